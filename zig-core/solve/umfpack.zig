//! Sparse LU by SuiteSparse's UMFPACK, loaded when it is asked for. It works in f64 or c128.
//! UMFPACK reads compressed columns, so it factors the transpose of our rows.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");
const memory = @import("../runtime/memory.zig");
const Array = @import("../storage/array.zig").Array;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Values = @import("../sparse/values.zig").Values;
const lu_factors = @import("lu_factors.zig");
const Error = errors.Error;

/// From umfpack.h.
const codes = struct {
    const singular = 1;
    const out_of_memory = -1;
};

const Routine = enum { symbolic, numeric, get_lunz, get_numeric, free_symbolic, free_numeric };

/// An argument of a routine. The complex routines take imaginary parts apart, and a null after an
/// array of values says that the parts alternate.
const Argument = union(enum) { count: usize, address: ?*const anyopaque, values: ?*const anyopaque };

const Umfpack = struct {
    routines: std.EnumArray(Routine, *anyopaque),
    is_complex: bool,

    const most_words = 15;
    const Function = *const @Fn(&@as([most_words]type, @splat(usize)), &@splat(.{}), i32, .{ .@"callconv" = .c });

    /// A library stays loaded, since its BLAS may have threads.
    fn load(library: [*:0]const u8, is_complex: bool) Error!Umfpack {
        const handle = system.loadLibrary(library) orelse
            return errors.fail(@src(), .unsupported, "{s}", .{system.loadFailure(library)});
        var loaded: Umfpack = .{ .routines = .initUndefined(), .is_complex = is_complex };
        inline for (comptime std.enums.values(Routine)) |routine| {
            const name = @tagName(routine);
            const symbol: [*:0]const u8 = if (is_complex) "umfpack_zl_" ++ name else "umfpack_dl_" ++ name;
            const found = system.findSymbol(handle, symbol) orelse
                return errors.fail(@src(), .unsupported, "{s} is not UMFPACK: it has no {s}", .{ library, symbol });
            loaded.routines.set(routine, found);
        }
        return loaded;
    }

    /// Arguments that are left out at the end are null.
    fn call(umfpack: Umfpack, routine: Routine, arguments: []const Argument) i32 {
        var words: [most_words]usize = @splat(0);
        var used: usize = 0;
        for (arguments) |argument| {
            words[used] = switch (argument) {
                .count => |count| count,
                .address, .values => |address| @intFromPtr(address),
            };
            used += if (argument == .values and umfpack.is_complex) 2 else 1;
        }
        var tuple: std.meta.ArgsTuple(std.meta.Child(Function)) = undefined;
        inline for (0..most_words) |at| tuple[at] = words[at];
        return @call(.auto, @as(Function, @ptrCast(@alignCast(umfpack.routines.get(routine)))), tuple);
    }

    fn run(umfpack: Umfpack, routine: Routine, arguments: []const Argument) Error!void {
        return switch (umfpack.call(routine, arguments)) {
            0 => {},
            codes.singular => refuseSingular(),
            codes.out_of_memory => errors.fail(
                @src(),
                .out_of_memory,
                "Not enough memory for UMFPACK's factors; the iterative solvers need far less",
                .{},
            ),
            else => |code| errors.fail(
                @src(),
                .unknown,
                "UMFPACK's {s} step failed with status {d}",
                .{ @tagName(routine), code },
            ),
        };
    }

    /// Leaves UMFPACK's own form of the factors in `numeric`, even when it fails on a zero pivot.
    fn factor(umfpack: Umfpack, a: *const SparseMatrix, values: Values, numeric: *?*anyopaque) Error!void {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const columns = try scratch.alloc(u64, a.nnz());
        for (columns, a.columns()) |*wide, column| wide.* = column;
        const matrix = [_]Argument{
            .{ .address = a.starts().ptr },
            .{ .address = columns.ptr },
            .{ .values = values.bytes },
        };
        var symbolic: ?*anyopaque = null;
        const handle: Argument = .{ .address = @ptrCast(&symbolic) };
        defer _ = umfpack.call(.free_symbolic, &.{handle});
        const order: Argument = .{ .count = a.rows };
        try umfpack.run(.symbolic, &([_]Argument{ order, order } ++ matrix ++ [_]Argument{handle}));
        const handles = [_]Argument{ .{ .address = symbolic }, .{ .address = @ptrCast(numeric) } };
        try umfpack.run(.numeric, &(matrix ++ handles));
    }

    /// One triangle at a time, so that both share the room for UMFPACK's wide indices.
    fn extract(umfpack: Umfpack, block: *Array, numeric: ?*anyopaque) Error!void {
        var counts: [5]u64 = undefined;
        var outputs: [counts.len]Argument = undefined;
        for (&outputs, &counts) |*output, *count| output.* = .{ .address = count };
        try umfpack.run(.get_lunz, &(outputs ++ [_]Argument{.{ .address = numeric }}));
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const wide = try scratch.alloc(u64, @max(counts[0], counts[1]));
        const factors: lu_factors.Factors = try .allocate(block, .{
            .order = counts[2],
            .entries = counts[0..2].*,
            .is_complex = @intFromBool(umfpack.is_complex),
        });
        var multiplies: u64 = 0;
        const absent = [_]Argument{ .{ .address = null }, .{ .address = null }, .{ .values = null } };
        const rest = [_]Argument{
            .{ .address = factors.orders[0].ptr },
            .{ .address = factors.orders[1].ptr },
            .{ .values = null },
            .{ .address = &multiplies },
            .{ .address = factors.scales.ptr },
            .{ .address = numeric },
        };
        for (factors.triangles, 0..) |triangle, side| {
            const wanted = [_]Argument{
                .{ .address = triangle.offsets.ptr },
                .{ .address = wide.ptr },
                .{ .values = triangle.values.ptr },
            };
            const both = if (side == 0) wanted ++ absent else absent ++ wanted;
            try umfpack.run(.get_numeric, &(both ++ rest));
            for (triangle.columns, wide.ptr) |*narrow, column| narrow.* = @intCast(column);
        }
        if (multiplies == 0) for (factors.scales) |*scale| {
            scale.* = 1 / scale.*;
        };
    }
};

pub fn refuseSingular() Error {
    return errors.fail(@src(), .singular, "The matrix is singular to working precision", .{});
}

/// Factors the pattern of `a` with `values`, which are finite and f64 or c128, into `block`, an
/// empty array of bytes. Only a pivot that is exactly zero fails as singular.
pub fn factor(block: *Array, a: *const SparseMatrix, values: Values, library: [*:0]const u8) Error!void {
    try a.checkCanonicalCsr();
    try a.checkSquare();
    std.debug.assert(values.dtype == .f64 or values.dtype == .c128);
    const umfpack: Umfpack = try .load(library, values.isComplex());
    errdefer block.deallocate();
    if (a.rows == 0) {
        const is_complex = @intFromBool(umfpack.is_complex);
        _ = try lu_factors.Factors.allocate(block, .{ .order = 0, .entries = .{ 0, 0 }, .is_complex = is_complex });
        return;
    }
    var numeric: ?*anyopaque = null;
    defer _ = umfpack.call(.free_numeric, &.{.{ .address = @ptrCast(&numeric) }});
    try umfpack.factor(a, values, &numeric);
    try umfpack.extract(block, numeric);
}

//! An installed LAPACK, for the eigenproblems and the SVD. Matrices here have contiguous columns.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const system = @import("../../runtime/system.zig");
const memory = @import("../../runtime/memory.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const refuseToConverge = @import("band_blocks.zig").refuseToConverge;
const Complex = scalar.Complex;
const Real = scalar.Real;
const Error = errors.Error;

const Routine = enum { hermitian, general, svd };
const types = .{ f32, f64, Complex(f32), Complex(f64) };

fn symbolOf(comptime T: type, comptime routine: Routine) [:0]const u8 {
    const letter = if (scalar.isComplex(T)) (if (Real(T) == f32) "c" else "z") else if (T == f32) "s" else "d";
    return letter ++ switch (routine) {
        .hermitian => if (scalar.isComplex(T)) "heevd_" else "syevd_",
        .general => "geev_",
        .svd => "gesdd_",
    };
}

var chosen: std.atomic.Value(?*anyopaque) = .init(null);

pub fn current() ?Library {
    return .{ .handle = chosen.load(.acquire) orelse return null };
}

/// An empty path returns to the built-in routines. A library stays loaded, since it may have threads.
pub fn use(path: [*:0]const u8) Error!void {
    if (path[0] == 0) return chosen.store(null, .release);
    const handle = system.loadLibrary(path) orelse return errors.fail(@src(), .unsupported, "{s}", .{system.loadFailure(path)});
    inline for (types) |T| inline for (comptime std.enums.values(Routine)) |routine| {
        _ = try find(handle, path, symbolOf(T, routine));
    };
    // A build with 64-bit integers overwrites the marks beside the version's numbers.
    var version: [3][2]i32 = @splat(.{ 0, -1 });
    const ask: *const fn (*i32, *i32, *i32) callconv(.c) void = @ptrCast(@alignCast(try find(handle, path, "ilaver_")));
    ask(&version[0][0], &version[1][0], &version[2][0]);
    if (version[0][1] != -1) return errors.fail(@src(), .unsupported, "{s} has 64-bit integers; Lacuna needs a build with 32-bit ones (LP64)", .{path});
    chosen.store(handle, .release);
}

fn find(handle: *anyopaque, path: [*:0]const u8, symbol: [*:0]const u8) Error!*anyopaque {
    return system.findSymbol(handle, symbol) orelse errors.fail(@src(), .unsupported, "{s} is not a LAPACK: it has no {s}", .{ path, symbol });
}

fn integer(count: usize) Error!i32 {
    return std.math.cast(i32, count) orelse errors.fail(@src(), .bad_length, "The matrix is too large for LAPACK's 32-bit integers", .{});
}

/// LAPACK's working space, which a first call with a length of −1 sizes.
fn Space(comptime T: type) type {
    return struct {
        items: []T,
        length: i32 = -1,

        fn init(scratch: *memory.Scratch) Error!@This() {
            return .{ .items = try scratch.zeros(T, 1) };
        }

        /// A float may have rounded the answer down.
        fn grow(space: *@This(), scratch: *memory.Scratch) Error!void {
            const answer: f64 = if (T == i32) @floatFromInt(space.items[0]) else scalar.re(space.items[0]);
            space.length = try integer(@intFromFloat(@max(0, answer) * 1.001 + 2));
            space.items = try scratch.alloc(T, @intCast(space.length));
        }
    };
}

pub const Library = struct {
    handle: *anyopaque,

    /// Fortran takes every argument by address, then `info`, then the lengths of the strings.
    fn call(library: Library, symbol: [*:0]const u8, arguments: anytype) Error!void {
        const word_count = 17;
        var info: i32 = 0;
        var words: @Tuple(&@as([word_count]type, @splat(usize))) = undefined;
        inline for (0..word_count) |at| words[at] = if (at < arguments.len) @intFromPtr(arguments[at]) else if (at == arguments.len) @intFromPtr(&info) else 1;
        const Function = *const fn (usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize) callconv(.c) void;
        @call(.auto, @as(Function, @ptrCast(@alignCast(system.findSymbol(library.handle, symbol).?))), words);
        if (info > 0) return refuseToConverge();
        if (info < 0) return errors.fail(@src(), .unknown, "LAPACK's {s} refused argument {d}", .{ symbol, -info });
    }

    /// From the lower triangle of `a`, which is overwritten.
    pub fn hermitian(library: Library, comptime T: type, values: []Real(T), vectors: ?View(T), a: View(T)) Error!void {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        if (vectors != null) _ = try integer(2 * a.rows * (a.rows + 4));
        var work: Space(T) = try .init(&scratch);
        var real_work: Space(Real(T)) = try .init(&scratch);
        var integer_work: Space(i32) = try .init(&scratch);
        const sizes: [2]i32 = .{ try integer(a.rows), try integer(a.step) };
        for (0..2) |pass| {
            if (pass == 1) inline for (.{ &work, &real_work, &integer_work }) |space| try space.grow(&scratch);
            const start = .{ if (vectors == null) "N" else "V", "L", &sizes[0], a.data, &sizes[1], values.ptr, work.items.ptr, &work.length };
            const middle = if (scalar.isComplex(T)) .{ real_work.items.ptr, &real_work.length } else .{};
            try library.call(symbolOf(T, .hermitian), start ++ middle ++ .{ integer_work.items.ptr, &integer_work.length });
        }
        if (vectors) |out| out.copyOnTeam(a);
    }

    /// Of a conjugate pair of a real matrix, only the first vector is written.
    pub fn general(library: Library, comptime T: type, values: []Complex(Real(T)), vectors: ?View(Complex(Real(T))), a: View(T)) Error!void {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        var work: Space(T) = try .init(&scratch);
        const reals = try scratch.alloc(Real(T), 2 * a.rows);
        const right: View(T) = if (scalar.isComplex(T) and vectors != null) vectors.? else try .allocColumns(&scratch, a.rows, if (vectors == null) 1 else a.rows);
        const sizes: [3]i32 = .{ try integer(a.rows), try integer(a.step), try integer(right.step) };
        for (0..2) |pass| {
            if (pass == 1) try work.grow(&scratch);
            const start = .{ "N", if (vectors == null) "N" else "V", &sizes[0], a.data, &sizes[1] };
            const middle = .{ right.data, &sizes[2], right.data, &sizes[2], work.items.ptr, &work.length };
            try library.call(symbolOf(T, .general), if (scalar.isComplex(T)) start ++ .{values.ptr} ++ middle ++ .{reals.ptr} else start ++ .{ reals.ptr, reals.ptr + a.rows } ++ middle);
        }
        if (!scalar.isComplex(T)) for (values, 0..) |*value, k| {
            value.* = .{ .re = reals[k], .im = reals[a.rows + k] };
            if (vectors) |out| for (out.column(k), 0..) |*item, i| {
                item.* = .{ .re = right.get(i, k), .im = if (value.im > 0) right.get(i, k + 1) else 0 };
            };
        };
    }

    /// For rows ≥ cols. `a` is overwritten.
    pub fn svd(library: Library, comptime T: type, values: []Real(T), vectors: ?[2]View(T), a: View(T)) Error!void {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const real_count = if (vectors == null) 7 * a.cols else a.cols * @max(5 * a.cols + 7, 2 * (a.rows + a.cols) + 1);
        _ = try integer(real_count);
        var work: Space(T) = try .init(&scratch);
        const real_work = try scratch.alloc(Real(T), if (scalar.isComplex(T)) real_count else 0);
        const integer_work = try scratch.alloc(i32, 8 * a.cols);
        const u: View(T) = try .allocColumns(&scratch, a.rows, if (vectors) |pair| pair[0].cols else 0);
        const v_adjoint: View(T) = try .allocColumns(&scratch, a.cols, if (vectors == null) 0 else a.cols);
        const sizes: [5]i32 = .{ try integer(a.rows), try integer(a.cols), try integer(a.step), try integer(u.step), try integer(v_adjoint.step) };
        for (0..2) |pass| {
            if (pass == 1) try work.grow(&scratch);
            const job = if (vectors == null) "N" else if (u.cols == a.cols) "S" else "A";
            const start = .{ job, &sizes[0], &sizes[1], a.data, &sizes[2], values.ptr, u.data, &sizes[3], v_adjoint.data, &sizes[4], work.items.ptr, &work.length };
            try library.call(symbolOf(T, .svd), start ++ (if (scalar.isComplex(T)) .{real_work.ptr} else .{}) ++ .{integer_work.ptr});
        }
        const pair = vectors orelse return;
        pair[0].copyOnTeam(u);
        pair[1].copyOnTeam(v_adjoint.adjoint());
    }
};

//! Sparse LU by SuiteSparse's UMFPACK, loaded when it is asked for. It works in f64 or c128.
//! UMFPACK reads compressed columns, so it factors the transpose of our rows and solves with that.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");
const memory = @import("../runtime/memory.zig");
const DType = @import("../storage/dtype.zig").DType;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const scalar = @import("../dense/scalar.zig");
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Values = @import("../sparse/values.zig").Values;
const Error = errors.Error;

/// From umfpack.h.
const codes = struct {
    const singular = 1;
    const out_of_memory = -1;
    const array_transpose = 2;
    const info_length = 90;
    const reciprocal_condition = 67;
};

const Routine = enum { symbolic, numeric, solve, free_symbolic, free_numeric };

const State = struct {
    scratch: memory.Scratch = .{},
    routines: std.EnumArray(Routine, *anyopaque),
    dtype: DType,
    numeric: ?*anyopaque = null,
    /// The matrix with its rows scaled by powers of two. Each solve refines its result with it.
    offsets: []u64 = &.{},
    columns: []u64 = &.{},
    values: Values = undefined,
    row_scales: []f64 = &.{},

    fn isComplex(state: *const State) bool {
        return state.dtype == .c64 or state.dtype == .c128;
    }

    /// Every argument is an integer or an address.
    fn call(state: *const State, routine: Routine, arguments: []const usize) i32 {
        var words: [13]usize = @splat(0);
        @memcpy(words[0..arguments.len], arguments);
        const Function = *const fn (usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize) callconv(.c) i32;
        const function: Function = @ptrCast(@alignCast(state.routines.get(routine)));
        return function(words[0], words[1], words[2], words[3], words[4], words[5], words[6], words[7], words[8], words[9], words[10], words[11], words[12]);
    }

    /// The complex routines take imaginary parts apart; null for each says that the parts alternate.
    fn run(state: *const State, routine: Routine, before: []const usize, arrays: []const Values, after: []const usize) Error!void {
        var buffer: [13]usize = undefined;
        var words: std.ArrayList(usize) = .initBuffer(&buffer);
        words.appendSliceAssumeCapacity(before);
        words.appendSliceAssumeCapacity(&.{ @intFromPtr(state.offsets.ptr), @intFromPtr(state.columns.ptr) });
        for (arrays) |array| words.appendSliceAssumeCapacity(([_]usize{ @intFromPtr(array.bytes), 0 })[0..if (state.isComplex()) 2 else 1]);
        words.appendSliceAssumeCapacity(after);
        return switch (state.call(routine, words.items)) {
            0 => {},
            codes.singular => refuseSingular(),
            codes.out_of_memory => errors.fail(@src(), .out_of_memory, "Not enough memory for UMFPACK's factors; the iterative solvers need far less", .{}),
            else => |code| errors.fail(@src(), .unknown, "UMFPACK's {s} step failed with status {d}", .{ @tagName(routine), code }),
        };
    }

    fn take(state: *State, a: *const SparseMatrix) Error!void {
        state.offsets = try state.scratch.alloc(u64, a.rows + 1);
        state.columns = try state.scratch.alloc(u64, a.nnz());
        state.row_scales = try state.scratch.alloc(f64, a.rows);
        state.values = try .alloc(&state.scratch, if (state.isComplex()) .c128 else .f64, a.nnz());
        @memcpy(state.offsets, a.starts());
        for (state.columns, a.columns()) |*wide, column| wide.* = column;
        const given: Values = .of(a.values);
        for (state.row_scales, 0..) |*scale, row| {
            var largest: f64 = 0;
            for (a.starts()[row]..a.starts()[row + 1]) |at| {
                if (!std.math.isFinite(given.magnitude(at))) return errors.fail(@src(), .bad_value, "Expected finite values, found NaN or infinity in row {d}, column {d}", .{ row, a.columns()[at] });
                largest = @max(largest, given.magnitude(at));
            }
            scale.* = std.math.ldexp(@as(f64, 1), std.math.clamp(-std.math.frexp(largest).exponent, -1000, 1000));
            for (a.starts()[row]..a.starts()[row + 1]) |at| state.values.set(at, scalar.scale(given.get(at), scale.*));
        }
    }

    fn factor(state: *State) Error!void {
        const order = state.row_scales.len;
        if (order == 0) return;
        var symbolic: ?*anyopaque = null;
        defer _ = state.call(.free_symbolic, &.{@intFromPtr(&symbolic)});
        var info: [codes.info_length]f64 = @splat(0);
        try state.run(.symbolic, &.{ order, order }, &.{state.values}, &.{@intFromPtr(&symbolic)});
        try state.run(.numeric, &.{}, &.{state.values}, &.{ @intFromPtr(symbolic), @intFromPtr(&state.numeric), 0, @intFromPtr(&info) });
        if (!(info[codes.reciprocal_condition] > 2 * std.math.floatEps(f64))) return refuseSingular();
    }

    fn release(state: *State) void {
        _ = state.call(.free_numeric, &.{@intFromPtr(&state.numeric)});
        var scratch = state.scratch;
        scratch.release();
    }
};

fn refuseSingular() Error {
    return errors.fail(@src(), .singular, "The matrix is singular to working precision", .{});
}

/// A library stays loaded, since its BLAS may have threads.
fn load(library: [*:0]const u8, is_complex: bool) Error!std.EnumArray(Routine, *anyopaque) {
    const handle = system.loadLibrary(library) orelse return errors.fail(@src(), .unsupported, "{s}", .{system.loadFailure(library)});
    var routines: std.EnumArray(Routine, *anyopaque) = .initUndefined();
    inline for (comptime std.enums.values(Routine)) |routine| {
        const symbol: [*:0]const u8 = if (is_complex) "umfpack_zl_" ++ @tagName(routine) else "umfpack_dl_" ++ @tagName(routine);
        routines.set(routine, system.findSymbol(handle, symbol) orelse return errors.fail(@src(), .unsupported, "{s} is not UMFPACK: it has no {s}", .{ library, symbol }));
    }
    return routines;
}

/// The LU factors of a sparse matrix, with a copy of the matrix.
pub const SparseLu = opaque {
    pub fn create(a: *const SparseMatrix, library: [*:0]const u8) Error!*SparseLu {
        try a.checkCanonicalCsr();
        try a.checkSquare();
        var state: State = .{ .routines = try load(library, Values.of(a.values).isComplex()), .dtype = a.values.dtype };
        errdefer state.release();
        try state.take(a);
        try state.factor();
        const kept = &(try state.scratch.alloc(State, 1))[0];
        kept.* = state;
        return @ptrCast(kept);
    }

    /// b ← a⁻¹ · b
    pub fn solve(lu: *SparseLu, b: MatrixData) Error!void {
        const state: *const State = @ptrCast(@alignCast(lu));
        try b.check(state.dtype);
        try b.checkShape(state.row_scales.len, b.cols, "the right side");
        if (b.rows == 0) return;
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const side: Values = try .alloc(&scratch, state.values.dtype, b.rows);
        const solutions: Values = try .alloc(&scratch, state.values.dtype, b.rows *| b.cols);
        const given: Values = .ofDense(b);
        for (0..b.cols) |column| {
            for (state.row_scales, 0..) |scale, row| side.set(row, scalar.scale(given.get(row * b.stride + column * b.column_stride), scale));
            try state.run(.solve, &.{codes.array_transpose}, &.{ state.values, solutions.from(column * b.rows), side }, &.{@intFromPtr(state.numeric)});
        }
        for (0..b.cols) |column| for (0..b.rows) |row| given.set(row * b.stride + column * b.column_stride, solutions.get(column * b.rows + row));
    }

    pub fn destroy(lu: *SparseLu) void {
        State.release(@ptrCast(@alignCast(lu)));
    }
};

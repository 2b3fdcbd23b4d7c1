//! The sparse LU of the C ABI: a matrix of any float dtype, equilibrated, factored by UMFPACK and
//! kept to refine each solution.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Array = @import("../storage/array.zig").Array;
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const scalar = @import("../dense/scalar.zig");
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Values = @import("../sparse/values.zig").Values;
const lu_factors = @import("lu_factors.zig");
const umfpack = @import("umfpack.zig");
const Error = errors.Error;

const refinements = 2;
/// A solution that leaves this part of its right side is made of rounding errors.
const most_residual = 1e-3;

const State = struct {
    scratch: memory.Scratch = .{},
    factors: Array = .{ .dtype = .u8 },
    dtype: DType,
    /// The matrix, with its rows and then its columns scaled by powers of two.
    offsets: []u64 = &.{},
    columns: []Index = &.{},
    values: Values = undefined,
    row_scales: []f64 = &.{},
    column_scales: []f64 = &.{},

    fn take(state: *State, a: *const SparseMatrix) Error!void {
        const given: Values = .of(a.values);
        state.offsets = try state.scratch.alloc(u64, a.rows + 1);
        state.columns = try state.scratch.alloc(Index, a.nnz());
        state.row_scales = try state.scratch.alloc(f64, a.rows);
        state.column_scales = try state.scratch.zeros(f64, a.rows);
        state.values = try .alloc(&state.scratch, if (given.isComplex()) .c128 else .f64, a.nnz());
        @memcpy(state.offsets, a.starts());
        @memcpy(state.columns, a.columns());
        for (state.row_scales, 0..) |*scale, row| {
            var largest: f64 = 0;
            for (a.starts()[row]..a.starts()[row + 1]) |at| {
                if (!std.math.isFinite(given.magnitude(at))) return errors.fail(
                    @src(),
                    .bad_value,
                    "Expected finite values, found NaN or infinity in row {d}, column {d}",
                    .{ row, a.columns()[at] },
                );
                largest = @max(largest, given.magnitude(at));
            }
            scale.* = scaleFor(largest);
            for (a.starts()[row]..a.starts()[row + 1]) |at| {
                state.values.set(at, scalar.scale(given.get(at), scale.*));
                const in_column = &state.column_scales[a.columns()[at]];
                in_column.* = @max(in_column.*, state.values.magnitude(at));
            }
        }
        for (state.column_scales) |*scale| scale.* = scaleFor(scale.*);
        for (state.columns, 0..) |column, at| {
            state.values.set(at, scalar.scale(state.values.get(at), state.column_scales[column]));
        }
    }

    /// Solves the scaled system from x = 0. `work` has room for one vector.
    fn refine(state: *const State, x: Values, side: Values, work: Values) Error!void {
        const order = state.row_scales.len;
        const step: MatrixData = .{ .data = work.bytes, .rows = order, .cols = 1, .stride = 1, .dtype = work.dtype };
        for (0..order) |row| x.set(row, .{ .re = 0, .im = 0 });
        const scale = state.residual(work, x, side);
        var left = scale;
        for (0..1 + refinements) |_| {
            if (left <= std.math.floatEps(f64) * scale) return;
            try lu_factors.solve(state.factors.map(), step, false);
            for (0..order) |row| x.set(row, scalar.add(x.get(row), work.get(row)));
            left = state.residual(work, x, side);
        }
        if (!(left <= most_residual * scale)) return umfpack.refuseSingular();
    }

    /// out ← side − A · x. Returns the sum of its magnitudes.
    fn residual(state: *const State, out: Values, x: Values, side: Values) f64 {
        var sum: f64 = 0;
        for (0..state.row_scales.len) |row| {
            var rest = side.get(row);
            for (state.offsets[row]..state.offsets[row + 1]) |at| {
                rest = scalar.sub(rest, scalar.mul(state.values.get(at), x.get(state.columns[at])));
            }
            out.set(row, rest);
            sum += scalar.roughAbs(rest);
        }
        return sum;
    }

    fn release(state: *State) void {
        state.factors.deallocate();
        var scratch = state.scratch;
        scratch.release();
    }
};

/// The power of two that brings `largest` near 1.
fn scaleFor(largest: f64) f64 {
    const exponent = std.math.clamp(-std.math.frexp(largest).exponent, -1000, 1000);
    return std.math.ldexp(@as(f64, 1), exponent);
}

/// The LU factors of a sparse matrix, with a copy of the matrix.
pub const SparseLu = opaque {
    pub fn create(a: *const SparseMatrix, library: [*:0]const u8) Error!*SparseLu {
        try a.checkCanonicalCsr();
        try a.checkSquare();
        var state: State = .{ .dtype = a.values.dtype };
        errdefer state.release();
        try state.take(a);
        try umfpack.factor(&state.factors, a, state.values, library);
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
        const side: Values = try .alloc(&scratch, state.values.dtype, 2 * b.rows);
        const solutions: Values = try .alloc(&scratch, state.values.dtype, b.rows *| b.cols);
        const given: Values = .ofDense(b);
        for (0..b.cols) |column| {
            for (state.row_scales, 0..) |scale, row| {
                side.set(row, scalar.scale(given.get(row * b.stride + column * b.column_stride), scale));
            }
            try state.refine(solutions.from(column * b.rows), side, side.from(b.rows));
        }
        for (0..b.cols) |column| for (state.column_scales, 0..) |scale, row| {
            const unknown = scalar.scale(solutions.get(column * b.rows + row), scale);
            given.set(row * b.stride + column * b.column_stride, unknown);
        };
    }

    pub fn destroy(lu: *SparseLu) void {
        State.release(@ptrCast(@alignCast(lu)));
    }
};

//! Extends an orthonormal basis by one vector, with classical Gram–Schmidt as two calls of gemv.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const blas = @import("../dense/blas/checked.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const norm = @import("../dense/norm.zig");
const scalar = @import("../dense/scalar.zig");
const value_form = @import("../sparse/values.zig");
const Values = value_form.Values;
const Error = errors.Error;

/// Which earlier vectors to take out. `neighbours` are the last two, as in Lanczos.
/// `neighbours_first` goes on to all, which then seldom needs repeating.
pub const BasisReach = enum(u32) { all, neighbours, neighbours_first, _ };

/// A pass that leaves less than this of a vector has lost digits, and is repeated.
const safe_fraction = 0.7;
const most_passes = 4;

/// Where each of several processes has some of the columns: how to join their sums and their lengths.
pub const Ranks = struct { sum: *const fn (DataMap) Error!void, length: *const fn (f64) Error!f64 };

pub const Step = struct { index: usize, reach: BasisReach, ranks: ?Ranks = null };

/// Takes the earlier rows of `basis` out of row `index`, and returns the length of the rest.
/// `parts` gets what it had along each of them.
pub fn orthogonalize(parts: []value_form.Wide, basis: MatrixData, step: Step) Error!f64 {
    const index = step.index;
    const reach = step.reach;
    _ = try basis.extent();
    if (index >= basis.rows or basis.column_stride != 1 or @backingInt(basis.dtype) > @backingInt(scalar.dtypeOf(value_form.Wide)))
        return errors.fail(@src(), .bad_value, "Expected a basis of floats with more than {d} contiguous rows", .{index});
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const rows: Values = .ofDense(basis);
    const found: Values = try .alloc(&scratch, basis.dtype, index);
    const own = rows.from(index * basis.stride);
    const vector: MatrixData = .{ .data = own.bytes, .rows = basis.cols, .cols = 1, .stride = 1, .dtype = basis.dtype };
    @memset(parts, value_form.zero);
    var rest: f64 = 0;
    for (0..most_passes) |pass| {
        const is_near = reach == .neighbours or reach == .neighbours_first and pass == 0;
        const first = if (is_near) index -| 2 else 0;
        const count = index - first;
        const earlier = rows.from(first * basis.stride).bytes;
        const overlaps: MatrixData = .{ .data = found.bytes, .rows = count, .cols = 1, .stride = 1, .dtype = basis.dtype };
        try blas.multiply(&overlaps, &.{ .data = earlier, .rows = count, .cols = basis.cols, .stride = basis.stride, .dtype = basis.dtype }, &vector, &.{ .conjugate_a = 1 });
        if (step.ranks) |ranks| try ranks.sum(found.map(count));
        try blas.multiply(&vector, &.{ .data = earlier, .rows = basis.cols, .cols = count, .stride = 1, .column_stride = basis.stride, .dtype = basis.dtype }, &overlaps, &.{ .alpha = -1, .beta = 1 });
        for (parts[first..], 0..) |*part, at| part.* = scalar.add(part.*, found.get(at));
        if (is_near and reach == .neighbours_first) continue;
        rest = lengthOf(own, basis.cols);
        if (step.ranks) |ranks| rest = try ranks.length(rest);
        if (!(rest < safe_fraction * scalar.length(rest, lengthOf(found, count)))) break;
    }
    return rest;
}

fn lengthOf(values: Values, count: usize) f64 {
    const reals = if (values.isComplex()) 2 * count else count;
    return if (values.dtype == .f32 or values.dtype == .c64) norm.euclidean(f32, values.items(f32)[0..reals]) else norm.euclidean(f64, values.items(f64)[0..reals]);
}

//! Copies rows between the parts of a factor.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const countBelow = @import("index_set.zig").countBelow;
const Error = errors.Error;

/// Row k of `matrix` is the factor's row `indices[k]`, and these ascend. Without any, it is row `first + k`.
pub const MpiFactorRows = extern struct {
    matrix: MatrixData,
    indices: DataMap,
    first: u64,

    fn check(part: *const MpiFactorRows) Error!void {
        _ = try part.matrix.extent();
        _ = try part.indices.bytes();
        if (part.matrix.column_stride != 1 or part.indices.size != 0 and (part.indices.size != part.matrix.rows or part.indices.dtype != index_dtype))
            return errors.fail(@src(), .shape_mismatch, "Expected contiguous rows, and no index or one for each", .{});
    }

    inline fn indexAt(part: *const MpiFactorRows, row: usize) u64 {
        return if (part.indices.size == 0) part.first + row else part.indices.items(Index)[row];
    }

    fn rowsBelow(part: *const MpiFactorRows, index: u64) usize {
        return if (part.indices.size == 0) @min(part.matrix.rows, index -| part.first) else countBelow(part.indices.items(Index), index);
    }
};

/// Copies the rows that both parts have.
pub fn copyCommon(to: *const MpiFactorRows, from: *const MpiFactorRows) Error!void {
    try to.check();
    try from.check();
    try from.matrix.check(to.matrix.dtype);
    try from.matrix.checkShape(from.matrix.rows, to.matrix.cols, "the rows");
    if (to.matrix.rows == 0 or from.matrix.rows == 0 or to.matrix.cols == 0) return;
    const size = try to.matrix.dtype.byteSize();
    const length = to.matrix.cols * size;
    var target = to.rowsBelow(from.indexAt(0));
    var source = from.rowsBelow(to.indexAt(0));
    while (target < to.matrix.rows and source < from.matrix.rows) {
        const order = std.math.order(to.indexAt(target), from.indexAt(source));
        if (order == .eq) @memmove(to.matrix.elements(u8)[target * to.matrix.stride * size ..][0..length], from.matrix.elements(u8)[source * from.matrix.stride * size ..][0..length]);
        target += @intFromBool(order != .gt);
        source += @intFromBool(order != .lt);
    }
}

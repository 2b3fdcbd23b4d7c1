//! A COO or semi-sparse tensor times a matrix. The mode becomes dense, and the fibres ascend.

const errors = @import("../runtime/errors.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const host = @import("../tensor/algebra/ttm.zig");
const mode_list = @import("../tensor/mode_list.zig");
const SemiSparseTensor = @import("../tensor/semi_tensor.zig").SemiSparseTensor;
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const arguments = @import("arguments.zig");
const arrays = @import("containers.zig").arrays;
const launch = @import("launch.zig");
const Scratch = @import("memory.zig").Scratch;
const mttkrp = @import("mttkrp.zig");
const operands = @import("operands.zig");
const sort = @import("sort.zig");
const Error = errors.Error;

/// `tensor` has been checked. With `is_canonical`, its fibres are known to ascend.
pub fn multiply(out: *SemiSparseTensor, tensor: *const SemiSparseTensor, matrix: MatrixData, mode: u32, is_canonical: bool) Error!void {
    try operands.checkResult(out);
    var result = try host.blankProduct(out, tensor, try operands.resident(matrix), mode);
    errdefer result.deallocate();
    var scratch: Scratch = .{};
    defer scratch.release();
    const staying = result.sparseModes();
    var keys: [max_order]sort.Key = undefined;
    var coordinates: arguments.Coordinates = .{ .count = tensor.fibres, .mode_count = staying.count };
    for (staying.items(), 0..) |other, at| {
        keys[at] = .{ .indices = tensor.indices[other].data, .size = tensor.shape[other] };
        coordinates.indices[at] = keys[at].indices;
    }
    const positions = try sort.order(&scratch, keys[0..if (is_canonical and mode + 1 == tensor.order) 0 else staying.count], tensor.fibres);
    const numbers = try sort.allocateMarks(&scratch, tensor.fibres);
    try launch.overItems(.mark_fibres, tensor.fibres, .{ .marks = numbers, .coordinates = coordinates, .positions = positions.list });
    const ends = try sort.listMarked(&scratch, numbers, tensor.fibres);
    const sources: sort.Positions = if (positions.list == null) ends else .{ .list = try sort.arranged(&scratch, positions.list, @sizeOf(Index), ends), .count = ends.count };
    for (staying.items()) |other| {
        try arrays.resizeUndefined(&result.indices[other], ends.count);
        try sort.gather(result.indices[other].data, tensor.indices[other].data, @sizeOf(Index), sources);
    }
    try arrays.resize(&result.values, ends.count *| result.stride);
    result.fibres = ends.count;

    const y = fibresOf(&result);
    const rows = if (mode_list.holds(tensor.dense_modes, mode)) null else tensor.indices[mode].data;
    if (tensor.dense_modes == 0) {
        const values = try sort.arranged(&scratch, tensor.values.data, try y.dtype.byteSize(), positions);
        var given: arguments.RowSumArguments = .{ .out = y, .count = tensor.fibres, .values = values, .rows = .{ .indices = numbers }, .is_sorted = 1, .factor_count = 1 };
        given.factors[0] = mttkrp.rowSource(matrix, .{ .indices = try sort.arranged(&scratch, rows, @sizeOf(Index), positions) });
        try mttkrp.addRowSums(given);
    } else try launch.overItems(.multiply_fibres, y.rows * y.cols, .{ .y = y, .x = fibresOf(tensor), .matrix = matrix, .ends = ends.list, .positions = positions.list, .rows = rows, .along = tensor.cellsBetween(mode, mode + 1), .after = tensor.cellsBetween(mode + 1, tensor.order) });
    out.* = result;
}

fn fibresOf(tensor: *const SemiSparseTensor) MatrixData {
    return .{ .data = tensor.values.data, .rows = tensor.fibres, .cols = tensor.cells(), .stride = tensor.stride, .dtype = tensor.values.dtype, .location = .device };
}

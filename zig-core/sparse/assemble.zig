//! Builds a canonical matrix of any format from triplets.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Index = @import("../storage/dtype.zig").Index;
const IndexPair = @import("../storage/dtype.zig").IndexPair;
const compress = @import("compress.zig").compress;
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const order = @import("order.zig");
const Triplets = @import("triplets.zig").Triplets;
const Error = errors.Error;

/// Overwrites `out`. Duplicates are summed, and zeros are kept.
pub fn assemble(out: *SparseMatrix, given: Triplets) Error!void {
    var result = try out.blank(given.shape[0], given.shape[1], given.values.dtype);
    errdefer result.deallocate();
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    switch (result.format) {
        .csr => try compress(&result, given, null),
        .coo => {
            const sorted = try order.canonical(&scratch, given);
            try result.row_indices.assign(.of(Index, sorted.rows));
            try result.column_indices.assign(.of(Index, sorted.columns));
            try result.values.assign(sorted.values.map(sorted.rows.len));
        },
        else => try groupInBlocks(&result, try order.canonical(&scratch, given), &scratch),
    }
    out.* = result;
}

pub fn convert(out: *SparseMatrix, a: *const SparseMatrix, transpose: bool) Error!void {
    try a.checkHeader();
    if (!transpose and a.canonical == 1 and a.format == out.format and (a.format != .hicoo or a.block_bits == out.block_bits)) return copy(out, a);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const triplets: Triplets = try .of(&scratch, a);
    return assemble(out, if (transpose) triplets.transposed() else triplets);
}

fn copy(out: *SparseMatrix, a: *const SparseMatrix) Error!void {
    var result = try out.blank(a.rows, a.cols, a.values.dtype);
    errdefer result.deallocate();
    inline for (.{ "offsets", "row_indices", "column_indices", "element_rows", "element_columns", "values" }) |name| {
        if (@field(a, name).size != 0) try @field(result, name).assign(@field(a, name).map());
    }
    out.* = result;
}

/// `a` itself when it is canonical CSR, and otherwise a copy in `spare`, which the caller deallocates.
pub fn asCsr(a: *const SparseMatrix, spare: *SparseMatrix) Error!*const SparseMatrix {
    try a.checkHeader();
    if (a.format == .csr and a.canonical == 1) return a;
    try convert(spare, a, false);
    return spare;
}

fn groupInBlocks(out: *SparseMatrix, by_rows: Triplets, scratch: *memory.Scratch) Error!void {
    const bits: u5 = @intCast(out.block_bits);
    const count = by_rows.rows.len;
    const keys: [2][]Index = .{ try scratch.alloc(Index, count), try scratch.alloc(Index, count) };
    for (keys, [_][]Index{ by_rows.rows, by_rows.columns }) |blocks, indices| {
        for (blocks, indices) |*block, index| block.* = index >> bits;
    }
    const sorted = try order.byKeys(scratch, by_rows, keys, .{ (out.rows >> bits) + 1, (out.cols >> bits) + 1 });
    const mask = (@as(Index, 1) << bits) - 1;
    const block_mask = ~(@as(IndexPair, mask) << @bitSizeOf(Index) | mask);
    var blocks: usize = @intFromBool(count > 0);
    for (1..@max(1, count)) |at| blocks += @intFromBool((sorted.key(at) ^ sorted.key(at - 1)) & block_mask != 0);

    try out.offsets.resizeUndefined(blocks + 1);
    inline for (.{ &out.row_indices, &out.column_indices }) |array| try array.resizeUndefined(blocks);
    inline for (.{ &out.element_rows, &out.element_columns }) |array| try array.resizeUndefined(count);
    try out.values.assign(sorted.values.map(count));
    var block: usize = 0;
    for (sorted.rows, sorted.columns, out.element_rows.items(u8), out.element_columns.items(u8), 0..) |row, column, *element_row, *element_column, at| {
        element_row.* = @intCast(row & mask);
        element_column.* = @intCast(column & mask);
        if (at > 0 and (sorted.key(at) ^ sorted.key(at - 1)) & block_mask == 0) continue;
        out.starts()[block] = at;
        out.row_indices.items(Index)[block] = row >> bits;
        out.columns()[block] = column >> bits;
        block += 1;
    }
    out.starts()[blocks] = count;
}

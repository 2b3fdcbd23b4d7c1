//! A tensor over the ranks: each has one block of a grid, numbered by the rows that it touches.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const sort = @import("../tensor/sort.zig");
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const collectives = @import("collectives.zig");
const Grid = @import("grid.zig").Grid;
const meeting = @import("meeting.zig");
const MpiRowShare = @import("row_share.zig").MpiRowShare;
const spread = @import("spread.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

/// What ties a rank's local tensor to the whole. `nnz` and `duplicates` count over all ranks.
pub const MpiTensorLayout = extern struct {
    order: u32 = 0,
    nnz: u64 = 0,
    duplicates: u64 = 0,
    modes: [max_order]MpiRowShare = @splat(.{}),

    pub fn deallocate(layout: *MpiTensorLayout) void {
        for (&layout.modes) |*share| share.deallocate();
    }
};

/// Replaces some entries of the whole by this rank's block.
pub fn spreadOverGrid(entries: *SparseTensor, layers: [*]u32) Error!void {
    try entries.validate();
    try meeting.meetFor("spreading a tensor of {s}, with the shape {any} and the grid {any}", .{ entries.values.dtype.name(), entries.sizes(), layers[0..entries.order] });
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    try spread.overGrid(entries, &try Grid.choose(&scratch, entries, layers[0..entries.order]));
}

/// Makes a block into the local tensor. `out` takes its allocator from its first mode's `rows`.
pub fn localize(out: *MpiTensorLayout, block: *SparseTensor) Error!void {
    try block.validate();
    var layout: MpiTensorLayout = .{ .order = block.order };
    errdefer layout.deallocate();
    for (layout.modes[0..block.order], 0..) |*share, mode| {
        share.* = try .init(out.modes[0].rows, block.coordinates(mode), block.shape[mode]);
        block.shape[mode] = share.rows.size - share.idle;
    }
    layout.duplicates = try collectives.reduced(u64, try sort.sumDuplicates(block), .sum);
    layout.nnz = try collectives.reduced(u64, block.nnz(), .sum);
    out.* = layout;
}

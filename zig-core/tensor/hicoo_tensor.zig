//! The hierarchical coordinate (HiCOO) tensor of Li, Sun and Vuduc (2018), with or without dense modes.

const errors = @import("../runtime/errors.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const lookahead = @import("entry_batch.zig").lookahead;
const Index = @import("../storage/dtype.zig").Index;
const index_dtype = @import("../storage/dtype.zig").index_dtype;
const BlockEdges = @import("arrangement.zig").BlockEdges;
const ModeList = @import("mode_list.zig").ModeList;
const semi_tensor = @import("semi_tensor.zig");
const sparse_tensor = @import("sparse_tensor.zig");
const max_order = sparse_tensor.max_order;
const checkArray = semi_tensor.checkArray;
const Error = errors.Error;

/// An array of element indices has room for this many more, so that it is read in whole registers.
pub const element_padding = 16;

/// Block b holds the entries from `block_offsets[b]` up to `block_offsets[b + 1]`, and entry p has the
/// index `(block_indices[m][b] << block_bits) + element_indices[m][p]` in mode m. Superblock s holds
/// the blocks from `superblock_offsets[s]` up to `superblock_offsets[s + 1]`. `schedules[m]` lists the
/// superblocks by their place in mode m; those at different places share no row of an MTTKRP.
/// With `dense_modes`, each of the `count` entries is a fibre, as in a semi-sparse tensor.
pub const HicooTensor = extern struct {
    order: u32 = 0,
    dense_modes: u32 = 0,
    edges: BlockEdges = .{},
    count: u64 = 0,
    stride: u64 = 1,
    shape: [max_order]u64 = @splat(0),
    superblock_offsets: Array = .{},
    block_offsets: Array = .{},
    block_indices: [max_order]Array = @splat(.{}),
    element_indices: [max_order]Array = @splat(.{}),
    schedules: [max_order]Array = @splat(.{}),
    values: Array = .{},

    pub fn sparseModes(tensor: *const HicooTensor) ModeList {
        return .outside(tensor.dense_modes, tensor.order);
    }

    /// A block's index in `mode`, in superblocks.
    fn bandOfBlock(tensor: *const HicooTensor, mode: usize, block: usize) u64 {
        return @as(u64, tensor.block_indices[mode].items(Index)[block]) >> @intCast(tensor.edges.superblock_bits - tensor.edges.block_bits);
    }

    pub fn bandOf(tensor: *const HicooTensor, mode: usize, superblock: usize) u64 {
        return tensor.bandOfBlock(mode, tensor.superblock_offsets.items(u64)[superblock]);
    }

    /// Where a superblock's entries start.
    pub fn startOf(tensor: *const HicooTensor, superblock: usize) usize {
        return tensor.block_offsets.items(u64)[tensor.superblock_offsets.items(u64)[superblock]];
    }

    /// It searches, so it is for messages only.
    pub fn coordinatesOf(tensor: *const HicooTensor, entry: usize) [max_order]Index {
        var tile: Tile = undefined;
        tile.init(tensor);
        _ = tile.append(0, entry, entry + 1);
        var found: [max_order]Index = undefined;
        for (0..tile.lane_count) |lane| found[lane] = tile.lanes[lane].indices[0];
        return found;
    }

    pub fn deallocate(tensor: *HicooTensor) void {
        inline for (.{ &tensor.block_indices, &tensor.element_indices, &tensor.schedules }) |arrays| for (arrays) |*array| array.deallocate();
        inline for (.{ &tensor.superblock_offsets, &tensor.block_offsets, &tensor.values }) |array| array.deallocate();
    }

    /// The checks that take constant time.
    pub fn checkHeader(tensor: *const HicooTensor) Error!void {
        try sparse_tensor.checkShape(tensor.order, &tensor.shape);
        if (tensor.block_offsets.size == 0 or tensor.superblock_offsets.size == 0 or tensor.edges.block_bits < 0 or tensor.edges.superblock_bits < 0)
            return errors.fail(@src(), .stale_object, "The HiCOO tensor has been freed, or was never built", .{});
        try tensor.edges.check();
        try checkArray(tensor.values, if (tensor.values.dtype == .f32) .f32 else .f64, tensor.count *| tensor.stride, "values");
        for (tensor.sparseModes().items()) |mode| {
            try checkArray(tensor.block_indices[mode], index_dtype, tensor.block_offsets.size - 1, "block indices");
            try checkArray(tensor.element_indices[mode], .u8, tensor.count, "element indices");
        }
    }

    pub fn refuseDenseModes(tensor: *const HicooTensor) Error!void {
        if (tensor.dense_modes != 0) return errors.fail(@src(), .unsupported, "Expected a HiCOO tensor without dense modes", .{});
    }

    /// Checks what may be edited: the block offsets, and the indices of blocks and elements.
    pub fn validate(tensor: *const HicooTensor) Error!void {
        try tensor.checkHeader();
        const offsets = tensor.block_offsets.items(u64);
        var is_ordered = offsets[0] == 0 and offsets[offsets.len - 1] == tensor.count;
        for (offsets[1..], 0..) |end, block| is_ordered &= offsets[block] < end;
        if (!is_ordered) return errors.fail(@src(), .bad_value, "Expected block offsets that rise from 0 to {d}", .{tensor.count});
        if (tensor.count > 0) for (tensor.sparseModes().items()) |mode| {
            try tensor.validateIndices(mode);
            try tensor.validateBands(mode);
        };
    }

    fn validateIndices(tensor: *const HicooTensor, mode: usize) Error!void {
        const bits: u4 = @intCast(tensor.edges.block_bits);
        const elements = tensor.element_indices[mode].items(u8);
        const widest: u64 = simd.largest(u8, elements);
        if (widest >> bits != 0) return errors.fail(@src(), .out_of_range, "Element index {d} in mode {d} is outside a block of edge {d}", .{ widest, mode, @as(u64, 1) << bits });
        const offsets = tensor.block_offsets.items(u64);
        for (tensor.block_indices[mode].items(Index), 0..) |index, block| {
            if (index < tensor.shape[mode] >> bits) continue;
            const largest = (@as(u64, index) <<| bits) +| simd.largest(u8, elements[offsets[block]..offsets[block + 1]]);
            if (largest >= tensor.shape[mode]) return errors.fail(@src(), .out_of_range, "Block {d} has index {d} in mode {d}, whose size is {d}", .{ block, largest, mode, tensor.shape[mode] });
        }
    }

    fn validateBands(tensor: *const HicooTensor, mode: usize) Error!void {
        const firsts = tensor.superblock_offsets.items(u64);
        var previous: u64 = 0;
        for (tensor.schedules[mode].items(u64)) |superblock| {
            const band = tensor.bandOf(mode, superblock);
            for (firsts[superblock]..firsts[superblock + 1]) |block| if (band < previous or tensor.bandOfBlock(mode, block) != band)
                return errors.fail(@src(), .bad_value, "Block {d} has left its superblock in mode {d}; edit a COO tensor and convert it again", .{ block, mode });
            previous = band;
        }
    }
};

/// The full indices of some entries, decoded into arrays that stay in L1.
pub const Tile = struct {
    tensor: *const HicooTensor,
    count: usize = 0,
    lane_count: usize = 0,
    lanes: [max_order]Lane = undefined,

    pub const capacity = 512;
    const step = element_padding;
    /// A kernel that prefetches reads indices past the last entry.
    const Lane = struct { blocks: [*]const Index, elements: [*]const u8, indices: [capacity + @max(step, lookahead)]Index align(64) };

    /// There is a lane for each sparse mode, ascending.
    pub fn init(tile: *Tile, tensor: *const HicooTensor) void {
        const modes = tensor.sparseModes();
        tile.tensor = tensor;
        tile.count = 0;
        tile.lane_count = modes.count;
        for (tile.lanes[0..modes.count], modes.items()) |*lane, mode| {
            lane.blocks = tensor.block_indices[mode].items(Index).ptr;
            lane.elements = tensor.element_indices[mode].items(u8).ptr;
        }
    }

    /// Adds the entries from `start` up to `end`, which fit. `first_block` is no later than that of
    /// `start`, and the result serves so for `end`. Each block is written in whole registers, and
    /// the next one overwrites the excess, so that small blocks take no branch.
    pub fn append(tile: *Tile, first_block: usize, start: usize, end: usize) usize {
        const offsets = tile.tensor.block_offsets.items(u64);
        const bits: u4 = @intCast(tile.tensor.edges.block_bits);
        const lanes = tile.lanes[0..tile.lane_count];
        var count = tile.count;
        var block = first_block;
        while (offsets[block + 1] <= start) block += 1;
        var entry = start;
        while (entry < end) {
            const block_end = offsets[block + 1];
            for (lanes) |*lane| {
                const elements: @Vector(step, Index) = simd.load(step, lane.elements + entry);
                lane.indices[count..][0..step].* = elements +% @as(@Vector(step, Index), @splat(lane.blocks[block] << bits));
            }
            const taken = @min(step, @min(block_end, end) - entry);
            entry += taken;
            count += taken;
            block += @intFromBool(entry == block_end);
        }
        tile.count = count;
        return block;
    }
};

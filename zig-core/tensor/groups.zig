//! Groups the entries that share their indices in some modes, within one tensor or across two.
//! Groups are numbered in lexicographic order, so a number can stand for indices of any total width.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const borrowed = @import("columns.zig").borrowed;
const ModeList = @import("mode_list.zig").ModeList;
const Sorter = @import("sparse_tensor.zig").Sorter;
const runs = @import("runs.zig");
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const Error = errors.Error;

/// Group g holds the entries `entry(rank)` for the ranks from `offsets[g]` up to `offsets[g + 1]`.
pub const Groups = struct {
    sorter: Sorter,
    offsets: []const u64,

    pub fn init(scratch: *memory.Scratch, tensor: *const SparseTensor, modes: []const u32) Error!Groups {
        var sorter: Sorter = try .init(scratch, tensor);
        var found: Array = .{ .dtype = .u64 };
        defer found.deallocate();
        try runs.sortIntoRuns(&sorter, modes, &found, &.{});
        const offsets = try scratch.alloc(u64, found.size);
        @memcpy(offsets, found.items(u64));
        return .{ .sorter = sorter, .offsets = offsets };
    }

    pub fn count(groups: *const Groups) usize {
        return groups.offsets.len - 1;
    }

    pub inline fn entry(groups: *const Groups, rank: usize) usize {
        return groups.sorter.source(rank);
    }

    pub inline fn firstEntry(groups: *const Groups, group: usize) usize {
        return groups.entry(groups.offsets[group]);
    }

    /// out[entry] ← the number of its group
    pub fn number(groups: *const Groups, comptime T: type, out: []T) void {
        const Job = struct {
            groups: *const Groups,
            out: []T,

            fn run(job: @This(), range: pool.Range) void {
                const offsets = job.groups.offsets;
                var group = runs.firstFrom(offsets, 0, range.start + 1) - 1;
                for (range.start..range.end) |rank| {
                    group += @intFromBool(rank == offsets[group + 1]);
                    job.out[job.groups.entry(rank)] = @intCast(group);
                }
            }
        };
        pool.forRanges(out.len, pool.streaming_grain, Job{ .groups = groups, .out = out }, Job.run);
    }
};

/// One tensor of a pair, and its modes that correspond to the other's.
pub const Side = struct { tensor: *const SparseTensor, modes: []const u32 };

/// A number below `count` for each entry of two tensors, equal where their indices are.
pub const SharedNumbers = struct {
    numbers: [2][]u64,
    count: usize,

    pub fn init(scratch: *memory.Scratch, a: Side, b: Side) Error!SharedNumbers {
        const split = a.tensor.nnz();
        const numbers = try scratch.alloc(u64, split + b.tensor.nnz());
        var own: memory.Scratch = .{};
        defer own.release();
        var both: SparseTensor = .{ .order = @intCast(a.modes.len), .values = .{ .size = numbers.len } };
        for (a.modes, b.modes, 0..) |left, right, mode| {
            const indices = try own.alloc(Index, numbers.len);
            @memcpy(indices[0..split], a.tensor.coordinates(left));
            @memcpy(indices[split..], b.tensor.coordinates(right));
            both.indices[mode] = borrowed(Index, indices);
            both.shape[mode] = a.tensor.shape[left];
        }
        const groups: Groups = try .init(&own, &both, ModeList.natural[0..both.order]);
        groups.number(u64, numbers);
        return .{ .numbers = .{ numbers[0..split], numbers[split..] }, .count = groups.count() };
    }
};

/// For each entry of a, the entries of b that have its indices in the paired modes.
pub const Matches = struct {
    numbers: []const u64,
    starts: []const u64,
    /// The entries of b, by group.
    partners: []const u64,

    pub fn init(scratch: *memory.Scratch, a: Side, b: Side) Error!Matches {
        try a.tensor.checkSameDType(b.tensor.values.dtype);
        for (a.modes, b.modes) |left, right| if (a.tensor.shape[left] != b.tensor.shape[right])
            return errors.fail(@src(), .shape_mismatch, "Cannot pair mode {d} of size {d} with mode {d} of size {d}", .{ left, a.tensor.shape[left], right, b.tensor.shape[right] });
        const shared: SharedNumbers = try .init(scratch, a, b);
        const starts = try scratch.zeros(u64, shared.count + 2);
        const partners = try scratch.alloc(u64, b.tensor.nnz());
        for (shared.numbers[1]) |group| starts[group + 2] += 1;
        for (2..starts.len) |group| starts[group] += starts[group - 1];
        for (shared.numbers[1], 0..) |group, partner| {
            partners[starts[group + 1]] = partner;
            starts[group + 1] += 1;
        }
        return .{ .numbers = shared.numbers[0], .starts = starts, .partners = partners };
    }

    /// Where an entry's partners start and end in `partners`.
    pub inline fn of(matches: Matches, entry: usize) [2]u64 {
        return matches.starts[matches.numbers[entry]..][0..2].*;
    }
};

//! A parallel, stable radix sort of a tensor's entries by any list of modes.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Index = @import("../storage/dtype.zig").Index;
const SparseTensor = @import("sparse_tensor.zig").SparseTensor;
const max_order = @import("sparse_tensor.zig").max_order;

const max_digit_bits = 11;

/// Each word holds an entry's position in its low bits and as much of its key as fits above them.
/// A longer key takes several rounds, least significant first, so any order and shape need 16 bytes
/// per entry.
pub const Sorter = struct {
    tensor: *const SparseTensor,
    team: pool.Team,
    words: []u64,
    /// Free for the caller between sorts.
    spare: []u64,
    counts: [][1 << max_digit_bits]usize,
    position_bits: u6,
    /// The entries are in order as they stand, and `words` holds nothing.
    is_identity: bool = true,

    pub fn init(scratch: *memory.Scratch, tensor: *const SparseTensor) errors.Error!Sorter {
        const team: pool.Team = .forWork(tensor.nnz());
        return .{
            .tensor = tensor,
            .team = team,
            .words = try scratch.alloc(u64, tensor.nnz()),
            .spare = try scratch.alloc(u64, tensor.nnz()),
            .counts = try scratch.alloc([1 << max_digit_bits]usize, team.size),
            .position_bits = @intCast(bitsBelow(tensor.nnz())),
        };
    }

    /// Where the entry that belongs at `rank` stands in the tensor.
    pub inline fn source(sorter: *const Sorter, rank: usize) usize {
        return if (sorter.is_identity) rank else sorter.words[rank] & sorter.positionMask();
    }

    /// out[k] ← items[source(first + k)]
    pub fn gather(sorter: *const Sorter, comptime T: type, out: []T, items: []const T, first: usize) void {
        if (sorter.is_identity) return @memcpy(out, items[first..][0..out.len]);
        const mask = sorter.positionMask();
        for (out, sorter.words[first..][0..out.len]) |*item, word| item.* = items[word & mask];
    }

    /// `gather` over all entries, on all threads.
    pub fn permute(sorter: *const Sorter, comptime T: type, out: []T, items: []const T) void {
        const Gather = struct {
            sorter: *const Sorter,
            out: []T,
            items: []const T,

            fn run(job: @This(), range: pool.Range) void {
                job.sorter.gather(T, job.out[range.start..range.end], job.items, range.start);
            }
        };
        pool.forRanges(items.len, pool.streaming_grain, Gather{ .sorter = sorter, .out = out, .items = items }, Gather.run);
    }

    /// Orders the entries by `modes`, the first most significant; ties keep the tensor's order.
    pub fn sort(sorter: *Sorter, modes: []const u32) void {
        sorter.is_identity = true;
        var round: Round = .{ .sorter = sorter };
        var remaining = leadingModesToSort(sorter.tensor, modes);
        while (remaining > 0) : (remaining -= 1) {
            const mode = modes[remaining - 1];
            const bits = bitsBelow(sorter.tensor.shape[mode]);
            var taken: usize = 0;
            while (taken < bits) {
                const width = @min(bits - taken, 64 - @as(usize, sorter.position_bits) - round.key_bits);
                round.add(sorter.tensor.coordinates(mode), taken, width);
                taken += width;
                if (round.key_bits + sorter.position_bits == 64) round.finish();
            }
        }
        if (round.key_bits > 0) round.finish();
    }

    fn positionMask(sorter: *const Sorter) u64 {
        return (@as(u64, 1) << sorter.position_bits) - 1;
    }
};

/// The bits needed for numbers below `limit`.
fn bitsBelow(limit: u64) usize {
    return 64 - @clz(limit -| 1);
}

/// A stable sort by the leading modes is enough when the tensor's own order supplies the rest.
fn leadingModesToSort(tensor: *const SparseTensor, modes: []const u32) usize {
    if (tensor.sorted == 0) return modes.len;
    for (0..modes.len) |leading| {
        var matched = leading;
        for (tensor.sort_order[0..tensor.order]) |mode| {
            if (std.mem.findScalar(u32, modes[0..leading], mode) != null) continue;
            if (matched == modes.len or modes[matched] != mode) break;
            matched += 1;
        }
        if (matched == modes.len) return leading;
    }
    return modes.len;
}

/// The part of the key that fits in one word.
const Round = struct {
    sorter: *Sorter,
    fields: [max_order + 1]Field = undefined,
    field_count: usize = 0,
    key_bits: usize = 0,

    const Field = struct { coordinates: []const Index, from: u6, to: u6, mask: u64 };

    fn add(round: *Round, coordinates: []const Index, first_bit: usize, width: usize) void {
        round.fields[round.field_count] = .{
            .coordinates = coordinates,
            .from = @intCast(first_bit),
            .to = @intCast(round.sorter.position_bits + round.key_bits),
            .mask = ~@as(u64, 0) >> @intCast(64 - width),
        };
        round.field_count += 1;
        round.key_bits += width;
    }

    fn finish(round: *Round) void {
        const sorter = round.sorter;
        pool.forRanges(sorter.words.len, pool.streaming_grain, round, packKeys);
        sorter.is_identity = false;
        const passes = pool.rangeCount(round.key_bits, max_digit_bits);
        for (0..passes) |number| {
            const bits: pool.Range = .part(round.key_bits, passes, number);
            const pass: Pass = .{ .sorter = sorter, .shift = @intCast(sorter.position_bits + bits.start), .mask = (@as(u64, 1) << @intCast(bits.end - bits.start)) - 1 };
            pass.run();
        }
        round.* = .{ .sorter = sorter };
    }

    fn packKeys(round: *Round, range: pool.Range) void {
        const sorter = round.sorter;
        const words = sorter.words[range.start..range.end];
        const mask = sorter.positionMask();
        if (sorter.is_identity) {
            for (words, range.start..) |*word, position| word.* = position;
        } else for (words) |*word| word.* &= mask;
        for (round.fields[0..round.field_count]) |field| {
            for (words) |*word| word.* |= (@as(u64, field.coordinates[word.* & mask]) >> field.from & field.mask) << field.to;
        }
    }
};

/// A counting sort by one digit. Each thread counts, then scatters, its own share of the words.
const Pass = struct {
    sorter: *Sorter,
    shift: u6,
    mask: u64,

    fn run(pass: Pass) void {
        const sorter = pass.sorter;
        sorter.team.run(sorter.counts.len, pass, count);
        var next: usize = 0;
        for (0..pass.mask + 1) |digit| for (sorter.counts) |*counts| {
            const found = counts[digit];
            counts[digit] = next;
            next += found;
        };
        sorter.team.run(sorter.counts.len, pass, scatter);
        std.mem.swap([]u64, &sorter.words, &sorter.spare);
    }

    fn share(pass: Pass, part: usize) []const u64 {
        const range: pool.Range = .part(pass.sorter.words.len, pass.sorter.counts.len, part);
        return pass.sorter.words[range.start..range.end];
    }

    fn count(pass: Pass, part: usize, _: usize) void {
        const counts = &pass.sorter.counts[part];
        @memset(counts[0 .. pass.mask + 1], 0);
        for (pass.share(part)) |word| counts[word >> pass.shift & pass.mask] += 1;
    }

    fn scatter(pass: Pass, part: usize, _: usize) void {
        const next = &pass.sorter.counts[part];
        const out = pass.sorter.spare;
        for (pass.share(part)) |word| {
            const slot = &next[word >> pass.shift & pass.mask];
            const position = slot.*;
            slot.* = position + 1;
            out[position] = word;
        }
    }
};

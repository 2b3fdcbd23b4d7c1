//! Finds the runs of sorted entries that share their indices in some modes: slices, or fibres.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const Index = @import("../storage/dtype.zig").Index;
const Sorter = @import("sparse_tensor.zig").Sorter;

const max_order = @import("sparse_tensor.zig").max_order;

const grain = 4096;

/// Sorts by `modes`. Then `offsets` ← where each run starts, and the end; and `keys[l]` ← each
/// run's index in `modes[l]`.
pub fn sortIntoRuns(sorter: *Sorter, modes: []const u32, offsets: *Array, keys: []Array) errors.Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    sorter.sort(modes);
    const nnz = sorter.tensor.nnz();
    const job: Job = .{
        .sorter = sorter,
        .modes = modes,
        .offsets = offsets,
        .keys = keys,
        .counts = try scratch.alloc(usize, pool.rangeCount(nnz, grain)),
        .starts = @ptrCast(sorter.spare),
    };
    pool.forRanges(nnz, grain, job, Job.mark);
    var total: usize = 0;
    for (job.counts) |*count| {
        const found = count.*;
        count.* = total;
        total += found;
    }
    for (keys) |*array| try array.resizeUndefined(total);
    try offsets.resizeUndefined(total + 1);
    offsets.items(u64)[total] = nnz;
    pool.forRanges(nnz, grain, job, Job.emit);
}

/// The first run that starts at or after `position`, where each earlier run adds `run_cost` to a start.
pub fn firstFrom(offsets: []const u64, run_cost: u64, position: u64) usize {
    var low: usize = 0;
    var high = offsets.len - 1;
    while (low < high) {
        const middle = (low + high) / 2;
        if (offsets[middle] + middle * run_cost < position) low = middle + 1 else high = middle;
    }
    return low;
}

/// The runs that start in `range`, so that ranges of equal length share out the work evenly.
pub fn startingIn(offsets: []const u64, run_cost: u64, range: pool.Range) pool.Range {
    return .{ .number = range.number, .start = firstFrom(offsets, run_cost, range.start), .end = firstFrom(offsets, run_cost, range.end) };
}

/// `sortIntoRuns` where `indices` has an array for every mode, of which those in `modes` are filled.
pub fn sortIntoFibres(sorter: *Sorter, modes: []const u32, offsets: *Array, indices: *[max_order]Array) errors.Error!void {
    var keys: [max_order]Array = undefined;
    for (modes, 0..) |mode, level| keys[level] = indices[mode];
    defer for (modes, 0..) |mode, level| {
        indices[mode] = keys[level];
    };
    try sortIntoRuns(sorter, modes, offsets, keys[0..modes.len]);
}

const Job = struct {
    sorter: *const Sorter,
    modes: []const u32,
    offsets: *Array,
    keys: []Array,
    /// For each range: the runs that start in it, and later, before it.
    counts: []usize,
    /// One bit for each entry.
    starts: []Word,

    const Word = u16;
    const word_bits = @bitSizeOf(Word);

    fn wordsOf(job: Job, range: pool.Range) []Word {
        return job.starts[range.start / word_bits .. pool.rangeCount(range.end, word_bits)];
    }

    fn mark(job: Job, range: pool.Range) void {
        const length = range.end - range.start;
        const words = job.wordsOf(range);
        @memset(words, 0);
        words[0] = @intFromBool(range.start == 0);
        for (job.modes) |mode| {
            const coordinates = job.sorter.tensor.coordinates(mode);
            var sorted: [grain + 1]Index = undefined;
            sorted[0] = coordinates[job.sorter.source(range.start -| 1)];
            job.sorter.gather(Index, sorted[1..][0..length], coordinates, range.start);
            @memset(sorted[1 + length .. 1 + words.len * word_bits], sorted[length]);
            for (words, 0..) |*word, at| word.* |= @bitCast(simd.load(word_bits, sorted[at * word_bits ..]) != simd.load(word_bits, sorted[at * word_bits + 1 ..]));
        }
        var count: usize = 0;
        for (words) |word| count += @popCount(word);
        job.counts[range.number] = count;
    }

    fn emit(job: Job, range: pool.Range) void {
        var run = job.counts[range.number];
        for (job.wordsOf(range), 0..) |word, at| {
            var left = word;
            while (left != 0) : (left &= left - 1) {
                const entry = range.start + at * word_bits + @ctz(left);
                job.offsets.items(u64)[run] = entry;
                for (job.keys, job.modes[0..job.keys.len]) |array, mode| array.items(Index)[run] = job.sorter.tensor.coordinates(mode)[job.sorter.source(entry)];
                run += 1;
            }
        }
    }
};

//! A parallel, stable radix sort of entries by any list of their index columns.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("dtype.zig").Index;

const max_digit_bits = 11;

/// Each word holds an entry's position in its low bits and as much of its key as fits above them.
/// A longer key takes several rounds, least significant first, so any order and shape need 16 bytes
/// per entry. `Tensor` has `shape`, `nnz`, `coordinates` and `leadingModesToSort`.
pub fn Sorter(comptime Tensor: type) type {
    return struct {
        tensor: *const Tensor,
        team: pool.Team,
        words: []u64,
        /// Free for the caller between sorts.
        spare: []u64,
        counts: [][1 << max_digit_bits]usize,
        position_bits: u6,
        /// The entries are in order as they stand, and `words` holds nothing.
        is_identity: bool = true,

        const Self = @This();

        pub fn init(scratch: *memory.Scratch, tensor: *const Tensor) errors.Error!Self {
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
        pub inline fn source(sorter: *const Self, rank: usize) usize {
            return if (sorter.is_identity) rank else sorter.words[rank] & sorter.positionMask();
        }

        /// out[k] ← items[source(first + k)]
        pub fn gather(sorter: *const Self, comptime T: type, out: []T, items: []const T, first: usize) void {
            if (sorter.is_identity) return @memcpy(out, items[first..][0..out.len]);
            const mask = sorter.positionMask();
            for (out, sorter.words[first..][0..out.len]) |*item, word| item.* = items[word & mask];
        }

        /// `gather` over all entries, on all threads.
        pub fn permute(sorter: *const Self, comptime T: type, out: []T, items: []const T) void {
            const Gather = struct {
                sorter: *const Self,
                out: []T,
                items: []const T,

                fn run(job: @This(), range: pool.Range) void {
                    job.sorter.gather(T, job.out[range.start..range.end], job.items, range.start);
                }
            };
            pool.forRanges(items.len, pool.streaming_grain, Gather{ .sorter = sorter, .out = out, .items = items }, Gather.run);
        }

        /// Orders the entries by `modes`, the first most significant; ties keep the tensor's order.
        pub fn sort(sorter: *Self, modes: []const u32) void {
            sorter.is_identity = true;
            var key: Key = .{ .sorter = sorter };
            var remaining = sorter.tensor.leadingModesToSort(modes);
            while (remaining > 0) : (remaining -= 1) key.addFrom(modes[remaining - 1], 0);
            key.apply();
        }

        fn positionMask(sorter: *const Self) u64 {
            return (@as(u64, 1) << sorter.position_bits) - 1;
        }

        /// A key made of bits of the indices, added least significant first. The sort by it is stable, and
        /// starts from the sorter's present order. It is applied in parts, as many bits as fit in a word.
        pub const Key = struct {
            sorter: *Self,
            fields: [64]Field = undefined,
            field_count: usize = 0,
            key_bits: usize = 0,

            const Field = struct { coordinates: []const Index, from: u6, to: u6, mask: u64 };

            /// The bits of a mode's indices from `first_bit` up.
            pub fn addFrom(key: *Key, mode: usize, first_bit: usize) void {
                key.add(mode, first_bit, 64);
            }

            pub fn add(key: *Key, mode: usize, first_bit: usize, end_bit: usize) void {
                const sorter = key.sorter;
                const end = @min(end_bit, bitsBelow(sorter.tensor.shape[mode]));
                var bit = first_bit;
                while (bit < end) {
                    const width = @min(end - bit, 64 - @as(usize, sorter.position_bits) - key.key_bits);
                    key.fields[key.field_count] = .{
                        .coordinates = sorter.tensor.coordinates(mode),
                        .from = @intCast(bit),
                        .to = @intCast(sorter.position_bits + key.key_bits),
                        .mask = ~@as(u64, 0) >> @intCast(64 - width),
                    };
                    key.field_count += 1;
                    key.key_bits += width;
                    bit += width;
                    if (key.key_bits + sorter.position_bits == 64) key.apply();
                }
            }

            pub fn apply(key: *Key) void {
                if (key.key_bits == 0) return;
                const sorter = key.sorter;
                pool.forRanges(sorter.words.len, pool.streaming_grain, key, packKeys);
                sorter.is_identity = false;
                const passes = pool.rangeCount(key.key_bits, max_digit_bits);
                for (0..passes) |number| {
                    const bits: pool.Range = .part(key.key_bits, passes, number);
                    const pass: Pass = .{ .sorter = sorter, .shift = @intCast(sorter.position_bits + bits.start), .mask = (@as(u64, 1) << @intCast(bits.end - bits.start)) - 1 };
                    pass.run();
                }
                key.* = .{ .sorter = sorter };
            }

            fn packKeys(key: *Key, range: pool.Range) void {
                const sorter = key.sorter;
                const words = sorter.words[range.start..range.end];
                const mask = sorter.positionMask();
                if (sorter.is_identity) {
                    for (words, range.start..) |*word, position| word.* = position;
                } else for (words) |*word| word.* &= mask;
                for (key.fields[0..key.field_count]) |field| {
                    var at: usize = 0;
                    const length = simd.lanes(u64);
                    if (sorter.is_identity) while (at + length <= words.len) : (at += length) {
                        const indices: simd.Vector(u64) = simd.load(length, field.coordinates[range.start + at ..]);
                        const bits = (indices >> @splat(field.from)) & @as(simd.Vector(u64), @splat(field.mask));
                        words[at..][0..length].* = simd.load(length, words[at..]) | (bits << @splat(field.to));
                    };
                    for (words[at..]) |*word| word.* |= (@as(u64, field.coordinates[word.* & mask]) >> field.from & field.mask) << field.to;
                }
            }
        };

        /// A counting sort by one digit. Each thread counts, then scatters, its own share of the words.
        const Pass = struct {
            sorter: *Self,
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
    };
}

/// The bits needed for numbers below `limit`.
pub fn bitsBelow(limit: u64) usize {
    return 64 - @clz(limit -| 1);
}

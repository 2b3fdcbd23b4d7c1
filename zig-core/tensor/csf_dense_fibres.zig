//! Fibres that are nearly half full or more, copied out with their zeros. A dense product keeps a tile
//! of sums in registers, and so passes over an element in under half the time of an indexed entry.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const borrowed = @import("columns.zig").borrowed;
const csf_tensor = @import("csf_tensor.zig");
const CsfTree = csf_tensor.CsfTree;

const least_fill_percent = 45;
/// Of a tile of sums, along the fibres or across them.
const side = 6;
const panel_registers = if (simd.register_count == 32) 4 else 2;
pub const block_fibres = 8 * side;

pub fn DenseFibres(comptime T: type) type {
    return struct {
        /// Their numbers among all the fibres.
        numbers: []const Index,
        /// Strips of `side` fibres. Strip s holds element k of its fibre f at (s · padded_length + k) · side + f.
        elements: []T,
        length: usize,
        padded_length: usize,
        /// The other fibres, under their own numbers.
        rest: *const CsfTree,

        const Self = @This();

        /// Null unless such fibres hold half of the entries, and so repay the copy.
        pub fn split(scratch: *memory.Scratch, team: pool.Team, fibres: *const CsfTree, length: usize) errors.Error!?Self {
            const offsets = fibres.offsets.items(u64);
            const padded_length = pool.rangeCount(length, side) * side;
            const least = padded_length * least_fill_percent / 100 + 1;
            var count: usize = 0;
            var entries: usize = 0;
            for (offsets[0 .. offsets.len - 1], offsets[1..]) |start, end| if (end - start >= least) {
                count += 1;
                entries += end - start;
            };
            if (count < block_fibres or 2 * entries < fibres.values.size) return null;

            const numbers = try scratch.alloc(Index, count);
            const rest = try emptyTree(scratch, fibres, offsets.len - 1 - count, fibres.values.size - entries);
            const rest_offsets = rest.offsets.items(u64);
            rest_offsets[0] = 0;
            var taken: usize = 0;
            for (offsets[0 .. offsets.len - 1], offsets[1..], 0..) |start, end, fibre| {
                if (end - start >= least) {
                    numbers[taken] = @intCast(fibre);
                    taken += 1;
                    continue;
                }
                rest.indices[0].items(Index)[fibre - taken] = @intCast(fibre);
                rest_offsets[fibre - taken + 1] = rest_offsets[fibre - taken] + end - start;
            }
            const blocks = pool.rangeCount(count, block_fibres);
            const self: Self = .{ .numbers = numbers, .elements = try scratch.alloc(T, blocks * block_fibres * padded_length), .length = length, .padded_length = padded_length, .rest = rest };
            team.runInStretches(blocks, Copy{ .self = &self, .fibres = fibres }, Copy.fillBlock);
            pool.forRanges(rest_offsets.len - 1, 1024, Copy{ .self = &self, .fibres = fibres }, Copy.fillRest);
            return self;
        }

        fn emptyTree(scratch: *memory.Scratch, like: *const CsfTree, fibres: usize, entries: usize) errors.Error!*CsfTree {
            const tree = &(try scratch.alloc(CsfTree, 1))[0];
            const indices = try scratch.alloc(Index, entries + csf_tensor.lookahead);
            @memset(indices[entries..], 0);
            tree.* = .{ .levels = like.levels, .modes = like.modes, .offsets = borrowed(u64, try scratch.alloc(u64, fibres + 1)), .values = borrowed(T, try scratch.alloc(T, entries)) };
            tree.indices[0..2].* = .{ borrowed(Index, try scratch.alloc(Index, fibres)), borrowed(Index, indices[0..entries]) };
            return tree;
        }

        const Copy = struct {
            self: *const Self,
            fibres: *const CsfTree,

            fn fillBlock(copy: Copy, block: usize, _: usize) void {
                const elements = copy.self.elementsOf(block);
                const offsets = copy.fibres.offsets.items(u64);
                simd.fill(T, elements, 0);
                for (copy.self.numbersOf(block), 0..) |fibre, place| {
                    const start, const end = offsets[fibre..][0..2].*;
                    for (copy.fibres.indices[1].items(Index)[start..end], copy.fibres.values.items(T)[start..end]) |index, value| elements[(place / side * copy.self.padded_length + index) * side + place % side] = value;
                }
            }

            fn fillRest(copy: Copy, range: pool.Range) void {
                const rest = copy.self.rest;
                for (rest.sliceIndices()[range.start..range.end], range.start..) |fibre, place| {
                    const from = copy.fibres.offsets.items(u64)[fibre];
                    const start, const end = rest.offsets.items(u64)[place..][0..2].*;
                    @memcpy(rest.indices[1].items(Index)[start..end], copy.fibres.indices[1].items(Index)[from..][0 .. end - start]);
                    @memcpy(rest.values.items(T)[start..end], copy.fibres.values.items(T)[from..][0 .. end - start]);
                }
            }
        };

        pub fn blockCount(self: *const Self) usize {
            return pool.rangeCount(self.numbers.len, block_fibres);
        }

        /// Only the last block has fewer than `block_fibres`, and zeros after them.
        pub fn numbersOf(self: *const Self, block: usize) []const Index {
            return self.numbers[block * block_fibres .. @min(self.numbers.len, (block + 1) * block_fibres)];
        }

        fn elementsOf(self: *const Self, block: usize) []T {
            return self.elements[block * block_fibres * self.padded_length ..][0 .. block_fibres * self.padded_length];
        }

        /// One block's part in a product.
        const Pass = struct {
            elements: [*]const T,
            padded_length: usize,
            depth: usize,
            out: [*]T,
            rows: [*]const T,
            width: usize,

            /// The elements a block later are asked for, evenly over the panels.
            fn ahead(pass: Pass, count: usize, column: usize) [*]const T {
                return pass.elements + block_fibres * pass.padded_length + count * column / pass.width;
            }
        };

        fn passOver(self: *const Self, block: usize, out: [*]T, rows: [*]const T, width: usize) Pass {
            return .{ .elements = self.elementsOf(block).ptr, .padded_length = self.padded_length, .depth = self.length, .out = out, .rows = rows, .width = width };
        }

        /// out[f, :] ← Σₖ x[f, k] · factor[k, :], for the `block_fibres` rows of a block.
        pub fn sumAlong(self: *const Self, block: usize, out: [*]T, factor: [*]const T, width: usize) void {
            var pass = self.passOver(block, out, factor, width);
            for (0..block_fibres / side) |_| {
                simd.forPanels(T, panel_registers, width, pass, sumStrip);
                pass.elements += side * pass.padded_length;
                pass.out += side * width;
            }
        }

        noinline fn sumStrip(comptime width: usize, column: usize, pass: Pass) void {
            var sums: [side]simd.Panel(T, width) = @splat(.splat(0));
            var ahead = @intFromPtr(pass.ahead(side * pass.padded_length, column));
            const step = pool.rangeCount(side * @sizeOf(T) * width, pass.width);
            for (0..pass.depth) |k| {
                @prefetch(@as([*]const u8, @ptrFromInt(ahead)), .{ .locality = 2 });
                ahead += step;
                const panel: simd.Panel(T, width) = .load(pass.rows + k * pass.width + column);
                inline for (&sums, 0..) |*sum, fibre| sum.* = sum.plusProduct(.splat(pass.elements[k * side + fibre]), panel);
            }
            inline for (sums, 0..) |sum, fibre| sum.store(pass.out + fibre * pass.width + column);
        }

        /// out[k, :] += Σ_f x[f, k] · rows[f, :], with `padded_length` and `block_fibres` rows.
        pub fn addAcross(self: *const Self, block: usize, out: [*]T, rows: [*]const T, width: usize) void {
            simd.forPanels(T, panel_registers, width, self.passOver(block, out, rows, width), addPanel);
        }

        noinline fn addPanel(comptime width: usize, column: usize, pass: Pass) void {
            @setEvalBranchQuota(20_000);
            var ahead = @intFromPtr(pass.ahead(block_fibres * pass.padded_length, column));
            const step = pool.rangeCount(side * @sizeOf(T) * width, pass.width);
            var first: usize = 0;
            while (first < pass.padded_length) : (first += side) {
                const out = pass.out + first * pass.width + column;
                var sums: [side]simd.Panel(T, width) = undefined;
                inline for (&sums, 0..) |*sum, k| sum.* = .load(out + k * pass.width);
                var rows = pass.rows + column;
                for (0..block_fibres / side) |strip| {
                    const square = pass.elements + (strip * pass.padded_length + first) * side;
                    for (0..side) |fibre| {
                        @prefetch(@as([*]const u8, @ptrFromInt(ahead)), .{ .locality = 2 });
                        ahead += step;
                        const panel: simd.Panel(T, width) = .load(rows);
                        rows += pass.width;
                        inline for (&sums, 0..) |*sum, k| sum.* = sum.plusProduct(.splat(square[k * side + fibre]), panel);
                    }
                }
                inline for (sums, 0..) |sum, k| sum.store(out + k * pass.width);
            }
        }
    };
}

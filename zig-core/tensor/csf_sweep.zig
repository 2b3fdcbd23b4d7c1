//! Runs MTTKRP over a scheduled tree, and hands the result to a consumer in blocks of rows that are
//! still in L1.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const DenseFibres = @import("csf_dense_fibres.zig").DenseFibres;
const Scatter = @import("csf_scatter.zig").Scatter;
const Costs = @import("csf_schedule.zig").Costs;
const Schedule = @import("csf_schedule.zig").Schedule;
const CsfTree = @import("csf_tensor.zig").CsfTree;
const Walk = @import("csf_walk.zig").Walk;

pub const block_rows = 48;

pub fn Sweep(comptime T: type) type {
    return struct {
        tree: *const CsfTree,
        schedule: Schedule,
        walk: Walk(T),
        scatter: ?Scatter(T),
        /// One row for each piece of a heavy slice.
        piece_sums: []T,
        flush_subnormals: bool,

        const Self = @This();

        pub const Inputs = struct { fibres: *const CsfTree, dense: ?*const DenseFibres(T), factors: []const []const T, width: usize, flush_subnormals: bool };

        pub fn init(scratch: *memory.Scratch, tree: *const CsfTree, inputs: Inputs, costs: Costs) errors.Error!Self {
            const walk: Walk(T) = .init(tree, inputs.factors, inputs.width);
            const scatter: ?Scatter(T) = if (tree.kind == .scatter) try .init(scratch, inputs.fibres, inputs.dense, walk, tree.sliceIndices().len) else null;
            const schedule: Schedule = try .init(scratch, tree, .{ .row = costs.row + if (scatter) |copies| 2 * copies.parts else 0, .task = costs.task });
            return .{
                .tree = tree,
                .schedule = schedule,
                .walk = walk,
                .scatter = scatter,
                .piece_sums = try scratch.alloc(T, schedule.pieces.len * inputs.width),
                .flush_subnormals = inputs.flush_subnormals,
            };
        }

        /// The first phase. After it, each task may take its `blocks`.
        pub fn sumPieces(sweep: *const Self, team: pool.Team) void {
            team.run(if (sweep.scatter) |*scatter| scatter.parts else sweep.schedule.pieces.len, sweep, sumPiece);
        }

        fn sumPiece(sweep: *const Self, piece: usize, _: usize) void {
            const mode: simd.SubnormalMode = .enter(sweep.flush_subnormals);
            defer mode.restore();
            if (sweep.scatter) |*scatter| return scatter.sumPart(piece);
            sweep.walk.sumRanges(&sweep.schedule.pieces[piece], sweep.piece_sums[piece * sweep.walk.width ..].ptr);
        }

        /// The second phase, for a caller that only wants the result, in a matrix of padded rows.
        pub fn store(sweep: *const Self, team: pool.Team, matrix: []T) void {
            team.run(sweep.schedule.taskCount(), Destination{ .sweep = sweep, .matrix = matrix }, storeTask);
        }

        const Destination = struct { sweep: *const Self, matrix: []T };

        /// A block is summed where its first row belongs, and then spread out, last row first.
        fn storeTask(destination: Destination, task: usize, _: usize) void {
            const sweep = destination.sweep;
            const mode: simd.SubnormalMode = .enter(sweep.flush_subnormals);
            defer mode.restore();
            const width = sweep.walk.width;
            var remaining = sweep.blocks(task);
            while (remaining.upcoming()) |indices| {
                const block = destination.matrix[indices[0] * width ..];
                remaining.take(block);
                if (indices[indices.len - 1] - indices[0] >= indices.len) placeRows(destination.matrix.ptr, indices, block, width);
            }
            sweep.zeroEmptyRows(task, destination.matrix);
        }

        pub fn blocks(sweep: *const Self, task: usize) Blocks {
            const tasks = sweep.schedule.tasks;
            return .{ .sweep = sweep, .slice = tasks[task].first_slice, .end = tasks[task + 1].first_slice, .heavy = tasks[task].first_heavy };
        }

        pub const Blocks = struct {
            sweep: *const Self,
            slice: usize,
            end: usize,
            heavy: usize,

            /// The indices of the next block: up to `block_rows` rows of the result.
            pub fn upcoming(self: *const Blocks) ?[]const Index {
                return if (self.slice == self.end) null else self.sweep.tree.sliceIndices()[self.slice..@min(self.end, self.slice + block_rows)];
            }

            /// Where the children of each slice in the upcoming block start, and their end.
            pub fn offsets(self: *const Blocks) []const u64 {
                return self.sweep.tree.offsets.items(u64)[self.slice..][0 .. self.upcoming().?.len + 1];
            }

            /// Fills `buffer` with the upcoming block, and moves past it.
            pub fn take(self: *Blocks, buffer: []T) void {
                const indices = self.upcoming().?;
                const sweep = self.sweep;
                const width = sweep.walk.width;
                const first = self.slice;
                const last = first + indices.len;
                if (sweep.scatter) |*scatter| {
                    scatter.addCopies(buffer[0 .. indices.len * width], first);
                    self.slice = last;
                }
                while (self.slice < last) {
                    const out = buffer[(self.slice - first) * width ..];
                    const heavy = sweep.schedule.heavy[self.heavy..];
                    if (self.slice < heavy[0].slice) {
                        const light_end = @min(last, heavy[0].slice);
                        sweep.walk.sumRanges(sweep.tree.offsets.items(u64)[self.slice .. light_end + 1], out.ptr);
                        self.slice = light_end;
                        continue;
                    }
                    @memset(out[0..width], 0);
                    for (heavy[0].first_piece..heavy[1].first_piece) |piece| simd.addScaled(T, out[0..width], 1, sweep.piece_sums[piece * width ..][0..width]);
                    self.slice += 1;
                    self.heavy += 1;
                }
            }
        };

        /// Copies a block's rows to their places in a matrix of padded rows.
        pub fn placeRows(matrix: [*]T, indices: []const Index, block: []const T, width: usize) void {
            for (0..indices.len) |from_last| {
                const row = indices.len - 1 - from_last;
                const index = indices[row];
                var column: usize = 0;
                while (column < width) : (column += simd.row_multiple) {
                    simd.Panel(T, simd.row_multiple).load(block.ptr + row * width + column).store(matrix + index * width + column);
                }
            }
        }

        /// Whether the rows are whole cache lines of a matrix too large to stay in L2.
        pub fn suitsStreaming(matrix: []const T, width: usize) bool {
            return matrix.len * @sizeOf(T) > 2 << 20 and (@intFromPtr(matrix.ptr) | width * @sizeOf(T)) % 64 == 0;
        }

        /// `placeRows` past the caches.
        pub fn streamRows(matrix: [*]T, indices: []const Index, block: []const T, width: usize) void {
            for (indices, 0..) |index, row| {
                var column: usize = 0;
                while (column < width) : (column += simd.lanes(T)) {
                    simd.storeStreaming(T, matrix + index * width + column, simd.load(simd.lanes(T), block[row * width + column ..]));
                }
            }
        }

        /// Asks for the cache lines of rows that are about to be placed.
        pub fn prefetchRows(matrix: [*]T, indices: []const Index, width: usize) void {
            for (indices) |index| {
                var column: usize = 0;
                while (column < width) : (column += 64 / @sizeOf(T)) @prefetch(matrix + index * width + column, .{ .rw = .write });
            }
        }

        /// Zeroes the rows of the empty slices that lie among, or just before, a task's own.
        pub fn zeroEmptyRows(sweep: *const Self, task: usize, matrix: []T) void {
            const indices = sweep.tree.sliceIndices();
            const width = sweep.walk.width;
            const range = sweep.blocks(task);
            var next: usize = if (range.slice == 0) 0 else @as(usize, indices[range.slice - 1]) + 1;
            for (indices[range.slice..range.end]) |index| {
                if (index > next) @memset(matrix[next * width .. index * width], 0);
                next = @as(usize, index) + 1;
            }
            if (range.end == indices.len) @memset(matrix[next * width ..], 0);
        }
    };
}

//! Runs MTTKRP over a scheduled tree, and hands the result to a consumer in blocks of rows that are
//! still in L1.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const Schedule = @import("csf_schedule.zig").Schedule;
const CsfTree = @import("csf_tensor.zig").CsfTree;
const Walk = @import("csf_walk.zig").Walk;

pub const block_rows = 32;

pub fn Sweep(comptime T: type) type {
    return struct {
        tree: *const CsfTree,
        schedule: Schedule,
        walk: Walk(T),
        /// One row for each piece of a heavy slice.
        piece_sums: []T,
        flush_subnormals: bool = false,

        const Self = @This();

        pub const Inputs = struct { shape: []const u64, factors: []const [*]const T, width: usize, row_cost: u64, task_cost: u64 = 0 };

        pub fn init(scratch: *memory.Scratch, tree: *const CsfTree, inputs: Inputs) errors.Error!Self {
            const schedule: Schedule = try .init(scratch, tree, inputs.row_cost, inputs.task_cost);
            const levels = try scratch.alloc(Walk(T).Level, tree.modes.len);
            return .{
                .tree = tree,
                .schedule = schedule,
                .walk = .init(levels[0..tree.modes.len], tree, inputs.shape, inputs.factors, inputs.width),
                .piece_sums = try scratch.alloc(T, schedule.pieces.len * inputs.width),
            };
        }

        /// The first phase. After it, each task may take its `blocks`.
        pub fn sumPieces(sweep: *const Self, team: pool.Team) void {
            team.run(sweep.schedule.pieces.len, sweep, sumPiece);
        }

        fn sumPiece(sweep: *const Self, piece: usize, _: usize) void {
            const mode: simd.SubnormalMode = .enter(sweep.flush_subnormals);
            defer mode.restore();
            sweep.walk.sumRanges(&sweep.schedule.pieces[piece], sweep.piece_sums[piece * sweep.walk.width ..].ptr);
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

            /// Fills `buffer` with up to `block_rows` rows of the result, and returns their indices.
            pub fn next(self: *Blocks, buffer: []T) ?[]const Index {
                if (self.slice == self.end) return null;
                const sweep = self.sweep;
                const width = sweep.walk.width;
                const first = self.slice;
                const last = @min(self.end, first + block_rows);
                while (self.slice < last) {
                    const out = buffer[(self.slice - first) * width ..];
                    const heavy = sweep.schedule.heavy[self.heavy..];
                    if (self.slice < heavy[0].slice) {
                        const light_end = @min(last, heavy[0].slice);
                        sweep.walk.sumRanges(sweep.tree.slice_offsets.items(u64)[self.slice .. light_end + 1], out.ptr);
                        self.slice = light_end;
                        continue;
                    }
                    @memset(out[0..width], 0);
                    for (heavy[0].first_piece..heavy[1].first_piece) |piece| simd.addScaled(T, out[0..width], 1, sweep.piece_sums[piece * width ..][0..width]);
                    self.slice += 1;
                    self.heavy += 1;
                }
                return sweep.tree.sliceIndices()[first..last];
            }
        };

        /// Copies a block's rows to their places in a matrix of padded rows.
        pub fn scatterRows(matrix: [*]T, indices: []const Index, block: []const T, width: usize) void {
            for (indices, 0..) |index, row| {
                var column: usize = 0;
                while (column < width) : (column += simd.row_multiple) {
                    simd.Panel(T, simd.row_multiple).load(block.ptr + row * width + column).store(matrix + index * width + column);
                }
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

//! One mode's update in CP-ALS: MTTKRP, the solve and the new Gram matrix, fused over blocks of rows.
//! On a long mode the dense steps cost more than MTTKRP, so each row is touched while it is in L1.
//! COO and HiCOO finish no row before the rest, so their whole MTTKRP comes first.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const row_block = @import("../dense/row_block.zig");
const Plan = @import("../tensor/csf_plan.zig").Plan;
const Rider = @import("../tensor/csf_rider.zig").Rider;
const csf_sweep = @import("../tensor/csf_sweep.zig");
const mttkrp = @import("../tensor/mttkrp.zig");
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const cp_arrange = @import("cp_arrange.zig");
const Descent = @import("cp_non_negative.zig").Descent;
const cp_problem = @import("cp_problem.zig");
const cp_residual = @import("cp_residual.zig");
const cp_start = @import("cp_start.zig");
const Shares = @import("cp_shares.zig").Shares;

const block_rows = csf_sweep.block_rows;

pub const Request = struct {
    /// Rows of empty slices become zero at the first update, and stay so.
    zero_empty_rows: bool,
    /// Also sums, for each column, the new factor times the MTTKRP.
    correlate: bool,
    /// Keeps the factor non-negative, by descent in place of the linear solve.
    descends: bool,
};

pub const Outcome = struct { mttkrp_seconds: f64, correlations: []const f64 };

pub fn Update(comptime T: type) type {
    return struct {
        factors: []const MatrixData,
        source: cp_problem.Source,
        /// For a CSF tensor.
        plan: ?Plan(T),
        /// By the mode whose update carries it.
        riders: []?Rider(T),
        /// The one that the last update carried, for the next to use.
        arrived: ?*const Rider(T) = null,
        team: pool.Team,
        flush_subnormals: bool,
        /// Holds a whole MTTKRP where the old factor is still needed. Otherwise the factor holds it.
        spare: []T = &.{},
        /// Takes the place of the linear solve, with `solve` as its couplings.
        descent_state: ?Descent(T) = null,
        rank: usize,
        width: usize,
        /// The caller's matrix: a new row is an MTTKRP row times this.
        solve: []T,
        /// Four blocks for each member of the team.
        buffers: []T,
        shares: Shares(T),
        clocks: []Clock,

        const Self = @This();
        const Sweep = csf_sweep.Sweep(T);
        const Clock = struct { total: u64, dense: u64 };

        pub fn init(scratch: *memory.Scratch, problem: *const cp_problem.CpProblem, factors: []const MatrixData, tensor_norm: f64) errors.Error!Self {
            const rank = factors[0].cols;
            const width = simd.paddedWidth(rank);
            const row_cost = 4 + rank / 2;
            // Rows outside a component decay toward zero; flushing them is safe far from underflow.
            const flush_subnormals = @abs(@log2(tensor_norm)) < std.math.floatExponentMax(T) / 3;
            const plan: ?Plan(T) = if (problem.csf != null and problem.csf.?.nnz > 0)
                try .init(scratch, problem.csf.?, rowsOf(factors)[0..factors.len], .{ .width = width, .costs = .{ .row = row_cost, .task = row_cost * rank / 4 }, .flush_subnormals = flush_subnormals })
            else
                null;
            var most_rows: usize = 0;
            var most_tasks: usize = 1;
            for (factors, 0..) |factor, mode| {
                most_rows = @max(most_rows, factor.rows);
                most_tasks = @max(most_tasks, if (plan) |*known| known.sweeps[mode].schedule.taskCount() else plainTaskCount(factor.rows, rank));
            }
            const team: pool.Team = if (plan) |*known| known.team else .forWork(most_rows * row_cost * width / simd.row_multiple);
            const own_factors = try scratch.alloc(MatrixData, factors.len);
            @memcpy(own_factors, factors);
            const solve = try scratch.zeros(T, rank * width);
            const riders = try scratch.alloc(?Rider(T), factors.len);
            @memset(riders, null);
            const free = problem.freeModes();
            if (plan != null) for (free.items(), 1..) |mode, next| {
                riders[mode] = try .init(scratch, &plan.?, mode, free.modes[next % free.count]);
            };
            return .{
                .factors = own_factors,
                .source = problem.source(),
                .plan = plan,
                .riders = riders,
                .team = team,
                .flush_subnormals = flush_subnormals,
                .rank = rank,
                .width = width,
                .solve = solve,
                .buffers = try scratch.alloc(T, team.size * 4 * block_rows * width),
                .shares = try .init(scratch, most_tasks, rank),
                .clocks = try scratch.alloc(Clock, most_tasks),
            };
        }

        pub fn deinit(_: *Self) void {}

        pub fn tensorNorm(problem: *const cp_problem.CpProblem) errors.Error!f64 {
            return problem.source().decomposableNorm();
        }

        pub fn allowDescent(self: *Self, scratch: *memory.Scratch) errors.Error!void {
            // A rider gives a whole MTTKRP, which would overwrite the rows to descend from.
            @memset(self.riders, null);
            if (self.plan == null) try self.allocateSpare(scratch);
            self.descent_state = .{
                .gains = try scratch.alloc(T, self.rank),
                .couplings = self.solve,
                .carries = try scratch.alloc(T, self.rank),
            };
        }

        pub fn descent(self: *Self) *Descent(T) {
            return &self.descent_state.?;
        }

        pub fn sizeOf(self: *const Self, mode: usize) u64 {
            return self.factors[mode].rows;
        }

        pub fn checkUnsigned(self: *Self, mode: usize) errors.Error!void {
            return cp_start.checkUnsigned(T, self.factors[mode], mode, null);
        }

        pub fn findPeaks(self: *Self, mode: usize, peaks: []T) errors.Error!void {
            cp_start.findPeaks(T, self.factors[mode], peaks);
        }

        pub fn scaleColumns(self: *Self, mode: usize, scales: []const T) errors.Error!void {
            cp_start.scaleColumns(T, self.factors[mode], scales);
            self.noteEdit(mode);
        }

        /// Fills the marked columns, or else all.
        pub fn randomise(
            self: *Self,
            mode: usize,
            seed: u64,
            columns: ?[]const bool,
        ) errors.Error!void {
            const part: cp_start.Part = .{
                .seed = seed,
                .mode = mode,
                .size = self.sizeOf(mode),
                .columns = columns,
            };
            cp_start.randomise(T, self.factors[mode], part);
            self.noteEdit(mode);
        }

        /// Drops the sums that were made from a factor which has changed outside an update.
        pub fn noteEdit(self: *Self, mode: usize) void {
            self.arrived = null;
            if (self.plan) |*plan| plan.noteChangedFactor(mode);
        }

        pub fn residualSquare(self: *Self, model: cp_arrange.Scaling) errors.Error!f64 {
            const operands: cp_residual.Operands = .{
                .source = self.source,
                .factors = self.factors,
                .owned = self.factors,
            };
            return cp_residual.relativeSquare(T, operands, model);
        }

        pub fn arrange(self: *Self, weights: []T, scaling: cp_arrange.Scaling) errors.Error!void {
            return cp_arrange.arrange(T, weights, self.factors, scaling);
        }

        fn rowsOf(factors: []const MatrixData) [max_order][*]const T {
            var rows: [max_order][*]const T = undefined;
            for (factors, 0..) |factor, mode| rows[mode] = factor.elements(T);
            return rows;
        }

        fn plainTaskCount(rows: usize, rank: usize) usize {
            return std.math.clamp(rows / @max(256, 4 * rank), 1, 128);
        }

        pub fn elementsOf(self: *const Self, mode: usize) []T {
            return self.factors[mode].elements(T)[0 .. self.factors[mode].rows * self.width];
        }

        fn wholeProduct(self: *const Self, mode: usize) []T {
            return if (self.spare.len == 0) self.elementsOf(mode) else self.spare[0..self.elementsOf(mode).len];
        }

        /// Lets descent follow a whole MTTKRP, as when `multiply` and `solveLeadingRows` run apart.
        pub fn allocateSpare(self: *Self, scratch: *memory.Scratch) errors.Error!void {
            if (self.spare.len > 0) return;
            var most_rows: usize = 0;
            for (self.factors) |factor| most_rows = @max(most_rows, factor.rows);
            self.spare = try scratch.alloc(T, most_rows * self.width);
        }

        /// The mode's whole MTTKRP, which may overwrite its factor.
        pub fn multiply(self: *Self, mode: usize) errors.Error![]T {
            const product = self.wholeProduct(mode);
            if (self.arrived) |rider| {
                std.debug.assert(rider.mode == mode);
                rider.total(product);
                self.arrived = null;
            } else if (self.plan) |*plan| {
                plan.begin(mode).store(self.team, product);
            } else if (self.source.values().size == 0) {
                simd.fill(T, product, 0);
            } else switch (self.source) {
                .csf => unreachable,
                inline else => |tensor| try mttkrp.accumulate(T, product, tensor, .{ .factors = rowsOf(self.factors)[0..self.factors.len], .mode = mode, .flush_subnormals = self.flush_subnormals }),
            }
            return product;
        }

        /// The rest of `run` after `multiply`, on the first `rows` of the factor.
        pub fn solveLeadingRows(self: *Self, mode: usize, rows: usize, gram: []f64, request: Request) void {
            self.runTasks(.{ .update = self, .mode = mode, .request = request, .plain_rows = rows, .task_count = @min(self.clocks.len, plainTaskCount(rows, self.rank)) }, gram);
        }

        fn runTasks(self: *Self, job: Job, gram: []f64) void {
            self.team.run(job.task_count, job, Job.run);
            if (self.plan) |*plan| plan.noteChangedFactor(job.mode);
            self.shares.total(job.task_count, gram);
        }

        /// Replaces the mode's factor, and writes the upper triangle of its Gram matrix to `gram`.
        /// The free modes come in turn, unless `noteEdit` is called between them.
        pub fn run(self: *Self, mode: usize, gram: []f64, request: Request) errors.Error!Outcome {
            const started = system.nanoseconds();
            if (self.plan == null or self.arrived != null) {
                _ = try self.multiply(mode);
                const nanoseconds: f64 = @floatFromInt(system.nanoseconds() - started);
                self.solveLeadingRows(mode, self.factors[mode].rows, gram, request);
                return .{ .mttkrp_seconds = nanoseconds / std.time.ns_per_s, .correlations = self.shares.correlations };
            }
            const task_count = self.plan.?.begin(mode).schedule.taskCount();
            const pieces_done = system.nanoseconds();
            self.runTasks(.{ .update = self, .mode = mode, .request = request, .task_count = task_count }, gram);
            if (self.riders[mode]) |*rider| self.arrived = rider;
            const tasks_done = system.nanoseconds();

            var total: Clock = .{ .total = 1, .dense = 0 };
            for (self.clocks[0..task_count]) |clock| total = .{ .total = total.total + clock.total, .dense = total.dense + clock.dense };
            const sparse_share = @as(f64, @floatFromInt(total.total -| total.dense)) / @as(f64, @floatFromInt(total.total));
            const nanoseconds = @as(f64, @floatFromInt(pieces_done - started)) + sparse_share * @as(f64, @floatFromInt(tasks_done - pieces_done));
            return .{ .mttkrp_seconds = nanoseconds / std.time.ns_per_s, .correlations = self.shares.correlations };
        }

        const Job = struct {
            update: *const Self,
            mode: usize,
            request: Request,
            task_count: usize,
            /// How many rows of a whole MTTKRP to solve for. Null sums the rows as it goes.
            plain_rows: ?usize = null,

            fn run(job: Job, task: usize, member: usize) void {
                const self = job.update;
                if (job.plain_rows == null) {
                    const sweep = &self.plan.?.sweeps[job.mode];
                    if (job.request.zero_empty_rows) sweep.zeroEmptyRows(task, self.elementsOf(job.mode));
                    if (self.riders[job.mode]) |*rider| rider.beginTask(task);
                    return job.solveBlocks(sweep.blocks(task), task, member);
                }
                const rows: pool.Range = .part(job.plain_rows.?, job.task_count, task);
                job.solveBlocks(PlainBlocks{ .matrix = self.wholeProduct(job.mode), .width = self.width, .row = rows.start, .end = rows.end }, task, member);
            }

            fn solveBlocks(job: Job, all_blocks: anytype, task: usize, member: usize) void {
                const self = job.update;
                const width = self.width;
                const subnormals: simd.SubnormalMode = .enter(self.flush_subnormals);
                defer subnormals.restore();
                const started = system.nanoseconds();
                const factor = self.elementsOf(job.mode);
                const streams = job.plain_rows == null and !job.request.descends and
                    Sweep.suitsStreaming(factor, width);
                defer simd.finishStreaming();
                const share = self.shares.cleared(task);
                const sums = self.buffers[member * 4 * block_rows * width ..];
                const solved = sums[block_rows * width ..];

                // Reading the clock costs as much as a row, so the dense steps are timed on a sample.
                var sampled: u64 = 0;
                var count: usize = 0;
                var blocks = all_blocks;
                while (blocks.upcoming()) |indices| : (count += 1) {
                    if (!streams) Sweep.prefetchRows(factor.ptr, indices, width);
                    const taken = blocks;
                    blocks.take(sums);
                    const dense_start = if (count % 8 == 0) system.nanoseconds() else 0;
                    const length = std.mem.alignForward(usize, indices.len, row_block.row_multiple) * width;
                    simd.fill(T, sums[indices.len * width .. length], 0);
                    if (job.request.descends) {
                        for (indices, 0..) |index, row| @memcpy(solved[row * width ..][0..width], factor[index * width ..][0..width]);
                        simd.fill(T, solved[indices.len * width .. length], 0);
                        const space = solved[block_rows * width ..];
                        self.descent_state.?.run(solved[0..length], sums, width, space);
                    } else row_block.multiply(T, solved[0..length], sums[0..length], self.solve, self.rank, width);
                    if (streams) Sweep.streamRows(factor.ptr, indices, solved, width) else Sweep.placeRows(factor.ptr, indices, solved, width);
                    row_block.addGram(T, share, solved[0..length], self.rank, width);
                    if (job.request.correlate) row_block.addColumnProducts(T, share[width * width ..][0..width], sums[0..length], solved[0..length]);
                    if (count % 8 == 0) sampled += system.nanoseconds() - dense_start;
                    if (@TypeOf(blocks) == Sweep.Blocks) if (self.riders[job.mode]) |*rider| rider.addBlock(task, taken.offsets(), solved.ptr);
                }
                self.clocks[task] = .{ .total = system.nanoseconds() - started, .dense = sampled * count / @max(1, pool.rangeCount(count, 8)) };
            }
        };

        /// The rows of a finished MTTKRP, in the form in which a sweep gives them.
        const PlainBlocks = struct {
            matrix: []const T,
            width: usize,
            row: usize,
            end: usize,
            indices: [block_rows]Index = undefined,

            fn upcoming(blocks: *PlainBlocks) ?[]const Index {
                const indices = blocks.indices[0..@min(block_rows, blocks.end - blocks.row)];
                for (indices, blocks.row..) |*index, row| index.* = @intCast(row);
                return if (indices.len == 0) null else indices;
            }

            fn take(blocks: *PlainBlocks, buffer: []T) void {
                const count: usize = @min(block_rows, blocks.end - blocks.row);
                @memcpy(buffer[0 .. count * blocks.width], blocks.matrix[blocks.row * blocks.width ..][0 .. count * blocks.width]);
                blocks.row += count;
            }
        };

        /// The upper triangle of the Gram matrix of the mode's factor as it stands.
        pub fn measureGram(self: *Self, mode: usize, gram: []f64) errors.Error!void {
            self.measureGramOf(self.factors[mode], gram);
        }

        pub fn measureGramOf(self: *Self, factor: MatrixData, gram: []f64) void {
            const Measure = struct {
                update: *const Self,
                factor: MatrixData,

                fn run(job: @This(), task: usize, _: usize) void {
                    const width = job.update.width;
                    const share = job.update.shares.cleared(task);
                    const range: pool.Range = .part(job.factor.rows, job.update.clocks.len, task);
                    var row = range.start;
                    while (row < range.end) : (row += block_rows) {
                        row_block.addGram(T, share, job.factor.elements(T)[row * width .. @min(range.end, row + block_rows) * width], job.update.rank, width);
                    }
                }
            };
            self.team.run(self.clocks.len, Measure{ .update = self, .factor = factor }, Measure.run);
            self.shares.total(self.clocks.len, gram);
        }
    };
}

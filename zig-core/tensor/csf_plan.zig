//! All that MTTKRP on a CSF tensor needs for one set of factors, fixed once and then reused.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const block_fibres = @import("csf_dense_fibres.zig").block_fibres;
const DenseFibres = @import("csf_dense_fibres.zig").DenseFibres;
const Costs = @import("csf_schedule.zig").Costs;
const csf_sweep = @import("csf_sweep.zig");
const CsfTensor = @import("csf_tensor.zig").CsfTensor;
const max_order = @import("sparse_tensor.zig").max_order;

pub fn Plan(comptime T: type) type {
    return struct {
        tensor: *const CsfTensor,
        team: pool.Team,
        /// By mode. Only those that were asked for are set.
        sweeps: []Sweep,
        /// Makes `fibre_sums`, which stand in for the fibre mode's factor in trees of fibres.
        fibre_sweep: ?Sweep = null,
        fibre_sums: []T = &.{},
        /// The fibres that `fibre_sweep` leaves out, and a block of their sums for each member.
        dense: ?*const DenseFibres(T) = null,
        dense_sums: []T = &.{},
        sums_are_current: bool = false,

        const Self = @This();
        const Sweep = csf_sweep.Sweep(T);

        pub const Options = struct {
            width: usize,
            /// Null plans every mode.
            only_mode: ?usize = null,
            costs: Costs = .{},
            flush_subnormals: bool = false,
        };

        /// `factors[m]` has padded rows of `width` elements.
        pub fn init(scratch: *memory.Scratch, tensor: *const CsfTensor, factors: []const [*]const T, options: Options) errors.Error!Self {
            const width = options.width;
            var rows: [max_order][]const T = undefined;
            var most_slices: usize = 0;
            for (factors, tensor.trees[0..factors.len], 0..) |factor, *tree, mode| {
                if (mode != options.only_mode) rows[mode] = factor[0 .. tensor.shape[mode] * width];
                most_slices = @max(most_slices, tree.sliceIndices().len);
            }
            var plan: Self = .{
                .tensor = tensor,
                .team = .forWork((2 * tensor.nnz + most_slices * options.costs.row) * width / simd.row_multiple),
                .sweeps = try scratch.alloc(Sweep, tensor.order),
            };
            // The copy pays only in a plan that is run many times.
            if (tensor.fibreMode()) |mode| if (options.only_mode == null and tensor.trees[mode].kind == .scatter) try plan.splitDense(scratch, tensor.shape[mode], width);
            const fibres = if (plan.dense) |dense| dense.rest else &tensor.fibres;
            const inputs: Sweep.Inputs = .{ .fibres = fibres, .dense = plan.dense, .factors = &rows, .width = width, .flush_subnormals = options.flush_subnormals };
            if (tensor.fibreMode()) |mode| if (mode != options.only_mode) {
                plan.fibre_sweep = try .init(scratch, fibres, inputs, .{});
                plan.fibre_sums = try scratch.alloc(T, tensor.fibres.sliceIndices().len * width);
                rows[mode] = plan.fibre_sums;
            };
            for (plan.sweeps, 0..) |*sweep, mode| {
                if (mode == options.only_mode orelse mode) sweep.* = try .init(scratch, &tensor.trees[mode], inputs, options.costs);
            }
            return plan;
        }

        fn splitDense(plan: *Self, scratch: *memory.Scratch, length: usize, width: usize) errors.Error!void {
            const found = try DenseFibres(T).split(scratch, plan.team, &plan.tensor.fibres, length) orelse return;
            const dense = &(try scratch.alloc(DenseFibres(T), 1))[0];
            dense.* = found;
            plan.dense = dense;
            plan.dense_sums = try scratch.alloc(T, plan.team.size * block_fibres * width);
        }

        fn sumDenseBlock(plan: *const Self, block: usize, member: usize) void {
            const sweep = &plan.fibre_sweep.?;
            const mode: simd.SubnormalMode = .enter(sweep.flush_subnormals);
            defer mode.restore();
            const width = sweep.walk.width;
            const sums = plan.dense_sums[member * block_fibres * width ..];
            Sweep.prefetchRows(plan.fibre_sums.ptr, plan.dense.?.numbersOf(block), width);
            plan.dense.?.sumAlong(block, sums.ptr, sweep.walk.levels[0].factor, width);
            Sweep.placeRows(plan.fibre_sums.ptr, plan.dense.?.numbersOf(block), sums, width);
        }

        /// Does the work that comes before the mode's tasks can take their blocks.
        pub fn begin(plan: *Self, mode: usize) *const Sweep {
            if (plan.tensor.trees[mode].kind == .fibres and !plan.sums_are_current) {
                plan.fibre_sweep.?.sumPieces(plan.team);
                plan.fibre_sweep.?.store(plan.team, plan.fibre_sums);
                if (plan.dense) |dense| plan.team.runInStretches(dense.blockCount(), @as(*const Self, plan), sumDenseBlock);
                plan.sums_are_current = true;
            }
            plan.sweeps[mode].sumPieces(plan.team);
            return &plan.sweeps[mode];
        }

        pub fn noteChangedFactor(plan: *Self, mode: usize) void {
            if (plan.tensor.fibreMode() == @as(u32, @intCast(mode))) plan.sums_are_current = false;
        }
    };
}

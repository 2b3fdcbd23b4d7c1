//! CP methods in which each row of a factor has a problem of its own: CP-APR, and completion.
//! Both work on the values divided by a unit, and take one iteration per call.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const Reals = @import("../tensor/columns.zig").Reals;
const CsfTensor = @import("../tensor/csf_tensor.zig").CsfTensor;
const runs = @import("../tensor/runs.zig");
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const completion_row = @import("completion_row.zig");
const cp_arrange = @import("cp_arrange.zig");
const cp_columns = @import("cp_columns.zig");
const cp_problem = @import("cp_problem.zig");
const poisson_row = @import("poisson_row.zig");
const slice_design = @import("slice_design.zig");
const Design = slice_design.Design;
const CpProblem = cp_problem.CpProblem;
const Error = errors.Error;

const max_tasks = 256;

/// `poisson` fits counts, where absent entries are zeros. `completion` fits the stored entries alone.
pub const CpRowMethod = enum(u32) { poisson, completion, _ };

/// For `poisson`, `unit` is the sum of the counts, and `fit` is (Σ x log m − Σ m) / unit.
/// For `completion`, `unit` is the root mean square of the values, `fit` is 1 − RMSE / unit, and
/// between steps the factors are a model whose weights are all `unit`.
pub const CpRowStep = extern struct { fit: f64, unit: f64 };

/// A decomposition in progress. The tensor and the factors must outlive it.
pub const CpRows = opaque {
    pub fn create(problem: *const CpProblem, factors: [*]const MatrixData, method: CpRowMethod) Error!*CpRows {
        if (method != .poisson and method != .completion) return errors.fail(@src(), .bad_value, "Unknown method {d}", .{@backingInt(method)});
        try problem.check(factors);
        const tensor = problem.csf orelse return errors.fail(@src(), .unsupported, "Expected a tensor from lacuna_csf_build_flat", .{});
        try tensor.checkFlat();
        var scratch: memory.Scratch = .{};
        errdefer scratch.release();
        const solver = &(try scratch.alloc(Solver, 1))[0];
        try solver.init(&scratch, problem, factors[0..tensor.order], method);
        solver.scratch = scratch;
        return @ptrCast(solver);
    }

    pub fn step(rows: *CpRows) Error!CpRowStep {
        return rows.state().step();
    }

    pub fn finish(rows: *CpRows, weights: DataMap) Error!void {
        return rows.state().finish(weights);
    }

    pub fn destroy(rows: *CpRows) void {
        var scratch = rows.state().scratch;
        scratch.release();
    }

    fn state(rows: *CpRows) *Solver {
        return @ptrCast(@alignCast(rows));
    }
};

const Solver = struct {
    scratch: memory.Scratch = .{},
    problem: CpProblem,
    method: CpRowMethod,
    tensor: *const CsfTensor,
    factors: []MatrixData,
    rank: usize,
    width: usize,
    unit: f64,
    team: pool.Team,
    /// The entries whose design rows a member holds at once.
    batch: usize,
    spaces: []f64,
    /// Padded rows. The weights are 1 in completion; in CP-APR every column sums to 1.
    weights: []f64,
    multipliers: []f64,
    lengths: [max_order][]f64 = undefined,
    measuring: []f64,
    phase: cp_problem.Phase = .started,

    fn init(self: *Solver, scratch: *memory.Scratch, problem: *const CpProblem, factors: []const MatrixData, method: CpRowMethod) Error!void {
        const tensor = problem.csf.?;
        const rank = factors[0].cols;
        const width = simd.paddedWidth(rank);
        const tensor_norm = try problem.source().decomposableNorm();
        // CP-APR returns to a slice's rows, so it keeps many in L2; completion streams them through L1.
        const batch = slice_design.rowsIn(if (method == .poisson) 64 << 10 else slice_design.streaming_elements, width);
        const team: pool.Team = .forWork(tensor.nnz * width);
        const space = (1 + batch) * width + batch + if (method == .poisson) poisson_row.spaceFor(width, batch) else completion_row.spaceFor(width);
        self.* = .{
            .problem = problem.*,
            .method = method,
            .tensor = tensor,
            .factors = try scratch.alloc(MatrixData, factors.len),
            .rank = rank,
            .width = width,
            .unit = if (method == .poisson) try totalCount(problem.source()) else tensor_norm / @sqrt(@as(f64, @floatFromInt(tensor.nnz))),
            .team = team,
            .batch = batch,
            .spaces = try scratch.alloc(f64, team.size * (space + 16)),
            .weights = try scratch.zeros(f64, width),
            .multipliers = try scratch.zeros(f64, width),
            .measuring = try scratch.alloc(f64, cp_columns.max_parts * width),
        };
        if (!std.math.isNormal(self.unit) or !std.math.isNormal(1 / self.unit)) return self.overflow();
        @memcpy(self.factors, factors);
        for (self.lengths[0..factors.len]) |*lengths| lengths.* = try scratch.alloc(f64, width);
        const unsigned: u32 = if (method == .poisson) ~@as(u32, 0) else if (problem.non_negative == 1) ~problem.fixed_modes else 0;
        if (tensor.dtype == .f32) try problem.start(f32, factors, ~@as(u32, 0), unsigned) else try problem.start(f64, factors, ~@as(u32, 0), unsigned);
        for (problem.freeModes().items()) |mode| self.clearEmptyRows(mode);

        // Either model starts at about the size of the data.
        const share = 1 / @as(f64, @floatFromInt(rank));
        @memset(self.weights[0..rank], if (method == .poisson) share else 1);
        for (0..factors.len) |mode| {
            const slices: f64 = @floatFromInt(tensor.trees[mode].sliceIndices().len);
            self.measure(mode);
            @memset(self.multipliers[0..rank], if (method == .poisson) 1 else @sqrt(slices) * @exp(@log(share) / @as(f64, @floatFromInt(factors.len))));
            self.scaleToMultipliers(mode);
        }
    }

    fn totalCount(source: cp_problem.Source) Error!f64 {
        const values: Reals = .of(source.values().map());
        var total: f64 = 0;
        for (0..source.values().size) |entry| {
            if (values.get(entry) < 0) return source.refuse(entry, "a negative count");
            total += values.get(entry);
        }
        return total;
    }

    fn overflow(self: *const Solver) Error {
        return errors.fail(@src(), .bad_value, "The decomposition left the range of {s} on values of size {e:.2}; scale them toward 1", .{ self.tensor.dtype.name(), self.unit });
    }

    fn clearEmptyRows(self: *Solver, mode: usize) void {
        const factor = &self.factors[mode];
        const slices = self.tensor.trees[mode].sliceIndices();
        var slice: usize = 0;
        for (0..factor.rows) |row| {
            if (slice < slices.len and slices[slice] == row) slice += 1 else for (0..self.width / 8) |chunk| cp_columns.store(factor, row * self.width + 8 * chunk, @splat(0));
        }
    }

    fn measure(self: *Solver, mode: usize) void {
        cp_columns.measure(self.lengths[mode], &self.factors[mode], if (self.method == .poisson) .sum else .euclidean, self.measuring);
    }

    /// Gives the columns of a measured factor the lengths in `multipliers`, which are overwritten.
    fn scaleToMultipliers(self: *Solver, mode: usize) void {
        for (self.multipliers, self.lengths[mode]) |*multiplier, length| multiplier.* = if (length > 1e-290) multiplier.* / length else 0;
        cp_columns.scale(&self.factors[mode], self.multipliers);
    }

    fn step(self: *Solver) Error!CpRowStep {
        _ = try self.phase.beginStep();
        const free = self.problem.freeModes();
        var objective: f64 = 0;
        for (free.items(), 1..) |mode, count| {
            objective = self.update(mode, count == free.count);
            if (self.method != .poisson) continue;
            self.measure(mode);
            @memcpy(self.weights, self.lengths[mode]);
            @memset(self.multipliers, 1);
            self.scaleToMultipliers(mode);
        }
        var fit = 1 - @sqrt(objective / @as(f64, @floatFromInt(self.tensor.nnz)));
        if (self.method == .poisson) {
            fit = objective + @log(self.unit);
            for (self.weights) |weight| fit -= weight;
        } else if (free.count > 1) self.balance(free.items());
        if (!std.math.isFinite(fit)) return self.overflow();
        self.phase = .iterating;
        return .{ .fit = fit, .unit = self.unit };
    }

    /// Equal lengths across the modes give the same model with the least penalty.
    fn balance(self: *Solver, modes: []const u32) void {
        for (modes) |mode| self.measure(mode);
        for (modes) |mode| {
            for (self.multipliers[0..self.rank], 0..) |*multiplier, column| {
                var logarithm: f64 = 0;
                for (modes) |other| logarithm += @log(self.lengths[other][column]);
                multiplier.* = if (std.math.isFinite(logarithm)) @exp(logarithm / @as(f64, @floatFromInt(modes.len))) else self.lengths[mode][column];
            }
            self.scaleToMultipliers(mode);
        }
    }

    /// Returns the sum of the rows' objectives.
    fn update(self: *const Solver, mode: usize, measures: bool) f64 {
        const tree = &self.tensor.trees[mode];
        const work = self.tensor.nnz + tree.sliceIndices().len * self.rank;
        var objectives: [max_tasks]f64 = undefined;
        const job: Job = .{ .solver = self, .mode = mode, .measures = measures, .work = work, .objectives = objectives[0..std.math.clamp(work >> 10, 1, max_tasks)] };
        self.team.run(job.objectives.len, job, Job.run);
        var total: f64 = 0;
        for (job.objectives) |objective| total += objective;
        return total;
    }

    fn finish(self: *Solver, weights: DataMap) Error!void {
        try self.phase.checkCanFinish();
        try cp_problem.checkWeights(weights, self.rank, self.tensor.dtype);
        const found = self.multipliers[0..self.rank];
        @memcpy(found, self.weights[0..self.rank]);
        for (0..self.factors.len) |mode| {
            self.measure(mode);
            simd.multiplyInto(f64, found, self.lengths[mode][0..self.rank]);
        }
        if (!(std.mem.max(f64, found) * self.unit <= @as(f64, if (weights.dtype == .f32) std.math.floatMax(f32) else std.math.floatMax(f64)))) return self.overflow();
        const scaling: cp_arrange.Scaling = .{ .weights = found, .scale = self.unit, .lengths = self.lengths[0..self.factors.len], .is_pinned = self.problem.fixed_modes != 0 };
        try if (weights.dtype == .f32) cp_arrange.arrange(f32, weights.items(f32), self.factors, scaling) else cp_arrange.arrange(f64, weights.items(f64), self.factors, scaling);
        self.phase = .ended;
    }
};

const Job = struct {
    solver: *const Solver,
    mode: usize,
    measures: bool,
    work: usize,
    objectives: []f64,

    fn run(job: Job, task: usize, member: usize) void {
        const self = job.solver;
        const width = self.width;
        // The values are near 1, so what is subnormal is an element on its way to zero.
        const subnormals: simd.SubnormalMode = .enter(@abs(@log2(self.unit)) < 40);
        defer subnormals.restore();
        const tree = &self.tensor.trees[job.mode];
        const factor = &self.factors[job.mode];
        const offsets = tree.offsets.items(u64);
        const space = self.spaces[member * (self.spaces.len / self.team.size) ..];
        const row = space[0..width];
        var design: Design = .{ .tree = tree, .factors = self.factors, .rank = self.rank, .width = width, .unit = self.unit, .row_space = space[width..][0 .. self.batch * width], .value_space = space[(1 + self.batch) * width ..][0..self.batch] };
        const rest = space[(1 + self.batch) * width + self.batch ..];
        const slices = runs.startingIn(offsets, self.rank, .part(job.work, job.objectives.len, task));
        var total: f64 = 0;
        for (slices.start..slices.end) |slice| {
            const first = tree.sliceIndices()[slice] * width;
            for (0..width / 8) |chunk| row[8 * chunk ..][0..8].* = cp_columns.load(factor, first + 8 * chunk) * simd.load(8, self.weights[8 * chunk ..]);
            total += if (self.method == .poisson)
                poisson_row.solve(row, &design, offsets[slice..][0..2].*, rest, job.measures)
            else
                completion_row.solve(row, &design, offsets[slice..][0..2].*, rest, .{ .penalty = self.problem.regularization, .non_negative = self.problem.non_negative == 1 });
            for (0..width / 8) |chunk| cp_columns.store(factor, first + 8 * chunk, simd.load(8, row[8 * chunk ..]));
        }
        job.objectives[task] = total;
    }
};

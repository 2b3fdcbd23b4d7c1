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
const mode_list = @import("../tensor/mode_list.zig");
const runs = @import("../tensor/runs.zig");
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const completion_row = @import("completion_row.zig");
const cp_arrange = @import("cp_arrange.zig");
const cp_columns = @import("cp_columns.zig");
const cp_problem = @import("cp_problem.zig");
const cp_start = @import("cp_start.zig");
const GivenStart = @import("cp_rows_start.zig").GivenStart;
const poisson_row = @import("poisson_row.zig");
const slice_design = @import("slice_design.zig");
const Design = slice_design.Design;
const CpProblem = cp_problem.CpProblem;
const Error = errors.Error;

const max_tasks = 256;
/// Completion starts from uniform numbers up to this order.
const uniform_order = 7;

/// `poisson` fits counts, where absent entries are zeros. `completion` fits the stored entries alone.
pub const CpRowMethod = enum(u32) { poisson, completion, _ };

/// For `poisson`, `unit` is the sum of the counts, and `fit` is (Σ x log m − Σ m) / unit,
/// which is −∞ when fixed factors give a count the mean 0.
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

    pub fn configure(rows: *CpRows, non_negative_modes: u32, weights: []const f64) Error!void {
        const solver = rows.state();
        try solver.phase.checkCanConfigure(weights, solver.rank);
        try solver.constrain(non_negative_modes & ~solver.problem.fixed_modes);
        solver.given.weigh(weights);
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

pub const Solver = struct {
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
    non_negative_modes: u32 = 0,
    given: GivenStart,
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
            .given = try .init(scratch, rank),
        };
        if (!std.math.isNormal(self.unit) or !std.math.isNormal(1 / self.unit)) return self.overflow();
        @memcpy(self.factors, factors);
        for (self.lengths[0..factors.len]) |*lengths| lengths.* = try scratch.alloc(f64, width);
        if (problem.non_negative == 1) try self.constrain(~problem.fixed_modes);
        if (method == .poisson) try self.constrain(~@as(u32, 0));
        if (tensor.dtype == .f32) try self.start(f32, scratch) else try self.start(f64, scratch);
    }

    fn constrain(self: *Solver, modes: u32) Error!void {
        const checked = modes & ~self.non_negative_modes & self.problem.given_modes;
        self.non_negative_modes |= modes;
        for (self.factors, 0..) |factor, mode| if (mode_list.holds(checked, mode)) {
            try factor.dtype.withReal(cp_start.checkUnsigned, .{ factor, mode, null });
        };
    }

    fn start(self: *Solver, comptime T: type, scratch: *memory.Scratch) Error!void {
        const scales = try scratch.alloc(T, self.rank);
        const given_modes = self.problem.given_modes;
        for (self.factors, 0..) |factor, mode| if (mode_list.holds(given_modes, mode)) {
            cp_start.findPeaks(T, factor, scales);
            try cp_start.checkPeaks(T, scales, mode);
        };
        for (self.factors, 0..) |factor, mode| {
            if (mode_list.holds(given_modes, mode)) {
                cp_start.findPeaks(T, factor, scales);
                cp_start.peaksToScales(T, scales, 0);
                cp_start.scaleColumns(T, factor, scales);
                for (self.given.log_sizes, scales) |*size, scale| size.* -= @log(@as(f64, scale));
            } else self.randomise(mode, self.problem.seed, null);
            if (!mode_list.holds(self.problem.fixed_modes, mode)) self.clearEmptyRows(mode);
            self.normalise(mode);
            for (self.given.log_sizes, self.lengths[mode][0..self.rank]) |*size, length| {
                size.* += @log(length / self.startingLength(mode));
            }
        }
        const share = 1 / @as(f64, @floatFromInt(self.rank));
        @memset(self.weights[0..self.rank], if (self.method == .poisson) share else 1);
    }

    /// Fills the marked columns, or else all.
    pub fn randomise(self: *Solver, mode: usize, seed: u64, columns: ?[]const bool) void {
        const factor = &self.factors[mode];
        const part: cp_start.Part = .{
            .seed = seed,
            .mode = mode,
            .size = factor.rows,
            .columns = columns,
        };
        if (factor.dtype == .f32) {
            cp_start.randomise(f32, factor.*, part);
        } else cp_start.randomise(f64, factor.*, part);
        // A product of many uniform numbers is nearly always tiny, and the penalty would then
        // shrink the model to zero. The higher the order, the nearer to 1 their roots are.
        if (self.method == .poisson or self.factors.len <= uniform_order) return;
        const power = uniform_order / @as(f64, @floatFromInt(self.factors.len)) / 2;
        for (0..factor.rows) |row| for (0..self.rank) |column| {
            const place = cp_columns.item(factor, row, column);
            if (columns == null or columns.?[column]) place.set(@exp(@log(place.get()) * power));
        };
    }

    /// The length of a column with which the model is about the size of the data.
    pub fn startingLength(self: *const Solver, mode: usize) f64 {
        if (self.method == .poisson) return 1;
        const share = 1 / @as(f64, @floatFromInt(self.rank));
        const order: f64 = @floatFromInt(self.factors.len);
        return @sqrt(self.sliceCount(mode)) * @exp(@log(share) / order);
    }

    pub fn sliceCount(self: *const Solver, mode: usize) f64 {
        return @floatFromInt(self.tensor.trees[mode].sliceIndices().len);
    }

    /// Gives the columns their starting length, and leaves the old ones in `lengths`.
    pub fn normalise(self: *Solver, mode: usize) void {
        self.measure(mode);
        @memset(self.multipliers[0..self.rank], self.startingLength(mode));
        self.scaleToMultipliers(mode);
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

    pub fn clearEmptyRows(self: *Solver, mode: usize) void {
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
        const is_given = try self.phase.beginStep() and self.problem.given_modes != 0;
        if (is_given) self.given.apply(self);
        const free = self.problem.freeModes();
        var objective: f64 = 0;
        for (free.items(), 1..) |mode, count| {
            const request: poisson_row.Request = .{
                .measures = count == free.count,
                .releases = is_given,
            };
            objective = self.update(mode, request);
            if (self.negateVanished(mode)) objective = self.update(mode, request);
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
        const is_impossible = self.method == .poisson and std.math.isNegativeInf(objective);
        if (!std.math.isFinite(fit) and !is_impossible) return self.overflow();
        self.phase = .iterating;
        return .{ .fit = fit, .unit = self.unit };
    }

    /// A component that only a negative column could fit takes that sign in a mode that may.
    /// Returns whether there was one.
    fn negateVanished(self: *Solver, mode: usize) bool {
        if (!mode_list.holds(self.non_negative_modes, mode)) return false;
        const signed = self.problem.signedMode(self.non_negative_modes) orelse return false;
        self.measure(mode);
        const lengths = self.lengths[mode][0..self.rank];
        if (std.mem.min(f64, lengths) > 0) return false;
        for (self.multipliers[0..self.rank], lengths) |*sign, length| {
            sign.* = if (length == 0) -1 else 1;
        }
        cp_columns.scale(&self.factors[signed], self.multipliers);
        return true;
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
    fn update(self: *const Solver, mode: usize, request: poisson_row.Request) f64 {
        const tree = &self.tensor.trees[mode];
        const work = self.tensor.nnz + tree.sliceIndices().len * self.rank;
        var objectives: [max_tasks]f64 = undefined;
        const job: Job = .{
            .solver = self,
            .mode = mode,
            .request = request,
            .work = work,
            .objectives = objectives[0..std.math.clamp(work >> 10, 1, max_tasks)],
        };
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
        const heaviest = std.mem.max(f64, found) * self.unit;
        const is_single = weights.dtype == .f32;
        const most: f64 = if (is_single) std.math.floatMax(f32) else std.math.floatMax(f64);
        if (!(heaviest <= most)) {
            const message = "The model has a weight of {e:.2}, beyond the range of {s}; " ++
                "use f64, or scale the values down";
            return errors.fail(@src(), .bad_value, message, .{ heaviest, weights.dtype.name() });
        }
        const scaling: cp_arrange.Scaling = .{
            .weights = found,
            .scale = self.unit,
            .lengths = self.lengths[0..self.factors.len],
            .is_pinned = self.problem.fixed_modes != 0,
            .sign_mode = self.problem.signedMode(self.non_negative_modes),
        };
        try if (weights.dtype == .f32) cp_arrange.arrange(f32, weights.items(f32), self.factors, scaling) else cp_arrange.arrange(f64, weights.items(f64), self.factors, scaling);
        self.phase = .ended;
    }
};

const Job = struct {
    solver: *const Solver,
    mode: usize,
    request: poisson_row.Request,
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
            const entries = offsets[slice..][0..2].*;
            total += if (self.method == .poisson)
                poisson_row.solve(row, &design, entries, rest, job.request)
            else
                completion_row.solve(row, &design, entries, rest, .{
                    .penalty = self.problem.regularization,
                    .non_negative = mode_list.holds(self.non_negative_modes, job.mode),
                    .measures = job.request.measures,
                });
            for (0..width / 8) |chunk| cp_columns.store(factor, first + 8 * chunk, simd.load(8, row[8 * chunk ..]));
        }
        job.objectives[task] = total;
    }
};

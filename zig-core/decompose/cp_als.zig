//! CP decomposition by alternating least squares, one iteration per call.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const cp_problem = @import("cp_problem.zig");
const Solver = @import("cp_solver.zig").Solver;
const cp_update = @import("cp_update.zig");
const CpProblem = cp_problem.CpProblem;
const Error = errors.Error;

/// With `random_start` 1 the factors are filled from `seed`; with 0 they hold the start.
/// `regularization` is added to the diagonal of each normal matrix, whose diagonal is 1.
pub const CpOptions = extern struct { seed: u64 = 0, regularization: f64 = 0, random_start: u32 = 1 };

/// `fit` is 1 - |X - model| / |X|. `mttkrp_seconds` is this iteration's time in MTTKRP.
pub const CpStep = extern struct { fit: f64, mttkrp_seconds: f64 };

/// A decomposition in progress. The tensor and the factors must outlive it.
pub const CpAls = opaque {
    const State = struct {
        scratch: memory.Scratch,
        /// What `configure` has taken.
        added: memory.Scratch = .{},
        solver: *anyopaque,
        configure: *const fn (*anyopaque, *memory.Scratch, u32, []const f64) Error!void,
        step: *const fn (*anyopaque) Error!CpStep,
        finish: *const fn (*anyopaque, DataMap) Error!void,
        deinit: *const fn (*anyopaque) void,
    };

    pub fn create(problem: *const CpProblem, factors: [*]const MatrixData) Error!*CpAls {
        try problem.check(factors);
        return createWith(cp_update.Update, problem, factors);
    }

    /// For a checked problem. `Update` does all the work on the tensor and the factors.
    pub fn createWith(comptime Update: fn (type) type, problem: *const CpProblem, factors: [*]const MatrixData) Error!*CpAls {
        return if (factors[0].dtype == .f64) createAs(Solver(f64, Update(f64)), problem, factors) else createAs(Solver(f32, Update(f32)), problem, factors);
    }

    fn createAs(comptime Chosen: type, problem: *const CpProblem, factors: [*]const MatrixData) Error!*CpAls {
        var scratch: memory.Scratch = .{};
        errdefer scratch.release();
        const self = &(try scratch.alloc(State, 1))[0];
        const solver = &(try scratch.alloc(Chosen, 1))[0];
        solver.* = try .init(&scratch, problem, factors);
        self.* = .{
            .scratch = scratch,
            .solver = solver,
            .configure = Chosen.configure,
            .step = Chosen.step,
            .finish = Chosen.finish,
            .deinit = Chosen.deinit,
        };
        return @ptrCast(self);
    }

    /// A failure ends the decomposition.
    pub fn configure(als: *CpAls, non_negative_modes: u32, weights: []const f64) Error!void {
        const own = als.state();
        errdefer own.added.release();
        return own.configure(own.solver, &own.added, non_negative_modes, weights);
    }

    pub fn step(als: *CpAls) Error!CpStep {
        return als.state().step(als.state().solver);
    }

    pub fn finish(als: *CpAls, weights: DataMap) Error!void {
        return als.state().finish(als.state().solver, weights);
    }

    pub fn destroy(als: *CpAls) void {
        var own = als.state().*;
        own.deinit(own.solver);
        own.added.release();
        own.scratch.release();
    }

    fn state(als: *CpAls) *State {
        return @ptrCast(@alignCast(als));
    }
};

//! What CP-APR and completion make of a start that the user gives: they free it from the traps that
//! no update could leave, and keep the sizes of its components.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const random = @import("../runtime/random.zig");
const Index = @import("../storage/dtype.zig").Index;
const entry_walk = @import("../tensor/entry_walk.zig");
const mode_list = @import("../tensor/mode_list.zig");
const cp_columns = @import("cp_columns.zig");
const Solver = @import("cp_rows.zig").Solver;

pub const GivenStart = struct {
    /// Component r of the start is `signs[r] · exp(log_sizes[r])` times the solver's columns.
    log_sizes: []f64,
    signs: []f64,
    /// The sizes over the largest.
    proportions: []f64,
    marks: []bool,

    pub fn init(scratch: *memory.Scratch, rank: usize) errors.Error!GivenStart {
        const signs = try scratch.alloc(f64, rank);
        @memset(signs, 1);
        return .{
            .log_sizes = try scratch.zeros(f64, rank),
            .signs = signs,
            .proportions = try scratch.alloc(f64, rank),
            .marks = try scratch.alloc(bool, rank),
        };
    }

    pub fn weigh(start: GivenStart, weights: []const f64) void {
        for (weights, 0..) |weight, column| {
            start.log_sizes[column] += @log(@abs(weight));
            start.signs[column] = if (weight < 0) -1 else 1;
        }
    }

    /// Comes before the first update.
    pub fn apply(start: GivenStart, solver: *Solver) void {
        const is_whole = mode_list.ModeList.outside(
            solver.problem.given_modes,
            solver.tensor.order,
        ).count == 0;
        start.redrawTrapped(solver);
        var lift: Lift = .{ .solver = solver };
        entry_walk.walk(solver.tensor, .{}, &lift);
        if (lift.count > 0) for (solver.problem.freeModes().items()) |mode| solver.normalise(mode);
        if (is_whole) start.keepSizes(solver);
    }

    /// A component that is zero on every entry stays zero, and one that repeats another stays equal
    /// to it. Both start again from random columns.
    fn redrawTrapped(start: GivenStart, solver: *Solver) void {
        const free = solver.problem.freeModes();
        @memset(start.marks, true);
        var presence: Presence = .{ .solver = solver, .is_absent = start.marks };
        entry_walk.walk(solver.tensor, .{}, &presence);
        for (start.marks, 0..) |*mark, column| for (0..column) |earlier| {
            mark.* = mark.* or isRepeat(solver, column, earlier);
        };
        if (std.mem.findScalar(bool, start.marks, true) == null) return;
        for (free.items()) |mode| {
            solver.randomise(mode, solver.problem.seed +% 1, start.marks);
            solver.clearEmptyRows(mode);
            solver.normalise(mode);
        }
    }

    fn isRepeat(solver: *const Solver, column: usize, earlier: usize) bool {
        const first = solver.problem.freeModes().modes[0];
        for (solver.factors, 0..) |*factor, mode| {
            // Completion solves the first free mode without a look at its start.
            if (solver.method == .completion and mode == first) continue;
            for (0..factor.rows) |row| {
                const own = cp_columns.item(factor, row, column).get();
                const other = cp_columns.item(factor, row, earlier).get();
                if (@abs(own - other) > 1e-6 * @abs(own)) return false;
            }
        }
        return true;
    }

    fn keepSizes(start: GivenStart, solver: *Solver) void {
        var largest = -std.math.inf(f64);
        for (start.log_sizes) |size| {
            if (std.math.isFinite(size)) largest = @max(largest, size);
        }
        if (!std.math.isFinite(largest)) return;
        // A component of no size could never grow, so it gets an equal share.
        const sizes = start.proportions;
        const share = 1 / @as(f64, @floatFromInt(sizes.len));
        for (sizes, start.log_sizes) |*size, log| {
            size.* = if (std.math.isFinite(log)) @max(@exp(log - largest), 1e-30) else share;
        }
        // An update of CP-APR depends on the proportions alone.
        if (solver.method == .poisson) return @memcpy(solver.weights[0..sizes.len], sizes);
        start.spreadOverModes(solver, @exp(largest - @log(solver.unit)));
    }

    /// Completion holds no weights: a component's columns have equal lengths, as the penalty wants.
    /// `scale` is the size of the largest component.
    fn spreadOverModes(start: GivenStart, solver: *Solver, scale: f64) void {
        var squares: Squares = .{ .solver = solver, .start = start };
        entry_walk.walk(solver.tensor, .{}, &squares);
        const mean_square = squares.total / @as(f64, @floatFromInt(solver.tensor.nnz));
        // The penalty would shrink a model that is much smaller than the data to zero.
        const fitted = if (mean_square > 0) 1 / @sqrt(mean_square) else 1;
        var log_scale = @log(if (scale > fitted / 4 and scale < 4 * fitted) scale else fitted);
        for (0..solver.factors.len) |mode| log_scale += @log(solver.startingLength(mode));
        const order: f64 = @floatFromInt(solver.factors.len);
        const signed = solver.problem.signedMode(solver.non_negative_modes);
        for (solver.factors, 0..) |*factor, mode| {
            const multipliers = solver.multipliers[0..solver.rank];
            for (multipliers, start.proportions, start.signs) |*multiplier, size, sign| {
                multiplier.* = @exp((log_scale + @log(size)) / order) / solver.startingLength(mode);
                if (signed == @as(u32, @intCast(mode))) multiplier.* *= sign;
            }
            cp_columns.scale(factor, solver.multipliers);
        }
    }
};

/// One component's value at a cell.
fn termAt(solver: *const Solver, cell: []const Index, column: usize) f64 {
    var term: f64 = 1;
    for (solver.factors, cell) |*factor, index| {
        term *= cp_columns.item(factor, index, column).get();
    }
    return term;
}

/// Finds the components that are zero on every entry.
const Presence = struct {
    solver: *const Solver,
    is_absent: []bool,

    pub fn visit(presence: *Presence, cell: []const Index, value: f64) void {
        if (value != 0) for (presence.is_absent, 0..) |*is_absent, column| {
            is_absent.* = is_absent.* and termAt(presence.solver, cell, column) == 0;
        };
    }
};

/// Lifts the zeros that keep the model at zero on an entry. With such a zero in two modes, neither
/// mode's update sees the entry (the inadmissible zeros of Chi and Kolda, 2012).
const Lift = struct {
    solver: *const Solver,
    count: usize = 0,

    pub fn visit(lift: *Lift, cell: []const Index, value: f64) void {
        const solver = lift.solver;
        // CP-APR recovers from any positive mean, but completion's penalty outweighs a tiny term.
        const least = if (solver.method == .poisson) 1e-250 else 1e-12 * @abs(value) / solver.unit;
        if (value == 0) return;
        for (0..solver.rank) |column| if (@abs(termAt(solver, cell, column)) > least) return;
        lift.count += 1;
        for (solver.problem.freeModes().items()) |mode| {
            const slices = solver.sliceCount(mode);
            const spread = if (solver.method == .poisson) slices else @sqrt(slices);
            const typical = solver.startingLength(mode) / spread;
            const stream = random.bitsAt(random.mix(solver.problem.seed), mode);
            for (0..solver.rank) |column| {
                const place = cp_columns.item(&solver.factors[mode], cell[mode], column);
                const draw = random.uniformAt(stream, @as(u64, cell[mode]) << 16 | column);
                if (@abs(place.get()) < 1e-2 * typical) place.set(typical * (1 + draw) / 2);
            }
        }
    }
};

/// Sums the squares of the start, in its proportions, over the entries.
const Squares = struct {
    solver: *const Solver,
    start: GivenStart,
    total: f64 = 0,

    pub fn visit(squares: *Squares, cell: []const Index, _: f64) void {
        var value: f64 = 0;
        for (squares.start.proportions, squares.start.signs, 0..) |size, sign, column| {
            value += sign * size * termAt(squares.solver, cell, column);
        }
        squares.total += value * value;
    }
};

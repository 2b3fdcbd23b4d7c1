//! The start of CP-ALS: random factors, or the user's, which keep their weights and are freed from
//! the traps that no update could leave.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const holds = @import("../tensor/mode_list.zig").holds;
const cp_start = @import("cp_start.zig");
const Error = errors.Error;

pub fn Start(comptime T: type, comptime Solver: type) type {
    return struct {
        /// The components to draw again.
        marks: []bool,
        /// log₂ of what each given component has been divided by.
        exponents: []f64,

        pub fn init(scratch: *memory.Scratch, rank: usize) Error!@This() {
            const marks = try scratch.alloc(bool, rank);
            return .{ .marks = marks, .exponents = try scratch.zeros(f64, rank) };
        }

        pub fn fill(solver: *Solver) Error!void {
            const started = solver.startedModes();
            for (started.items()) |mode| if (holds(solver.problem.given_modes, mode)) {
                try solver.update.findPeaks(mode, solver.scales);
                try cp_start.checkPeaks(T, solver.scales, mode);
            };
            for (started.items()) |mode| {
                if (holds(solver.problem.given_modes, mode)) {
                    try solver.update.findPeaks(mode, solver.scales);
                    try scaleGiven(solver, mode);
                } else {
                    try solver.update.randomise(mode, solver.problem.seed, null);
                    try solver.measure(mode);
                }
            }
        }

        /// `scales` has the peaks of the mode's given factor.
        fn scaleGiven(solver: *Solver, mode: usize) Error!void {
            try solver.scalePeaksTo(mode, 0);
            for (solver.start.exponents, solver.scales) |*sum, scale| sum.* -= @log2(scale);
        }

        /// Least squares needs neither the weights nor the first mode. Descent goes on from both.
        pub fn resumeFrom(solver: *Solver, weights: []const f64) Error!void {
            const first = solver.free_modes.modes[0];
            try solver.update.findPeaks(first, solver.scales);
            for (solver.scales) |peak| if (!std.math.isFinite(peak)) return;
            try scaleGiven(solver, first);
            // `solver.weights` holds logarithms until the last line.
            for (solver.weights, weights, 0..) |*size, weight, column| {
                size.* = @log2(@abs(weight)) - solver.range.log_norm;
                size.* += solver.start.exponents[column];
                for (0..solver.order) |mode| size.* += @log2(solver.grams.lengths[mode][column]);
                if (!std.math.isFinite(size.*)) size.* = -std.math.inf(f64);
            }
            // A model of quite another size than the tensor gives only its proportions.
            const largest = std.mem.max(f64, solver.weights);
            const is_plausible = largest > -20 and largest < 10;
            const excess = if (is_plausible or std.math.isInf(largest)) 0 else largest;
            for (solver.weights) |*size| size.* = @max(@exp2(size.* - excess), 1e-9);
        }

        /// The first update, which also frees the components that the user's start would trap.
        pub fn solveFirstMode(solver: *Solver, mode: usize) Error!f64 {
            if (markRepeats(solver)) try redrawMarked(solver);
            const inner_product = try solver.solveWithSigns(mode, true);
            for (solver.start.marks, solver.is_orthogonal, solver.weights) |*mark, misses, weight| {
                mark.* = misses or weight == 0;
            }
            if (!hasMarks(solver)) return inner_product;
            try redrawMarked(solver);
            return solver.solveWithSigns(mode, true);
        }

        /// Marks the components that repeat an earlier one in all modes but the first. No update
        /// could tell the two apart.
        fn markRepeats(solver: *Solver) bool {
            solver.grams.formNormalMatrix(solver.free_modes.modes[0], 0);
            const parallel = 1 - 8 * std.math.floatEps(T) * @as(f64, @floatFromInt(solver.order));
            for (solver.start.marks, 0..) |*mark, row| {
                mark.* = for (solver.grams.rowOf(solver.grams.normal, row)[0..row]) |cosine| {
                    if (@abs(cosine) > parallel) break true;
                } else false;
            }
            return hasMarks(solver);
        }

        fn hasMarks(solver: *const Solver) bool {
            return std.mem.findScalar(bool, solver.start.marks, true) != null;
        }

        /// Starts the marked components again from random columns.
        fn redrawMarked(solver: *Solver) Error!void {
            for (solver.free_modes.items()[1..]) |mode| {
                try solver.update.randomise(mode, solver.problem.seed +% 1, solver.start.marks);
                try solver.measure(mode);
            }
            const first = solver.free_modes.modes[0];
            for (solver.grams.lengths[first], solver.start.marks) |*length, is_marked| {
                if (is_marked) length.* = 0;
            }
            solver.guarded_modes = 0;
        }
    };
}

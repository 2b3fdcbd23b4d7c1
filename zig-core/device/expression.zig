//! Element-wise programs on the device: storing their values, and folding them.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const rangeCount = @import("../runtime/pool.zig").rangeCount;
const DType = @import("../storage/dtype.zig").DType;
const Operation = @import("../dense/expression/operations.zig").Operation;
const programs = @import("../dense/expression/program.zig");
const host = @import("../dense/expression/reduce.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const Formula = @import("arguments.zig").Formula;
const copy = @import("copy.zig");
const launch = @import("launch.zig");
const memory = @import("memory.zig");
const operands = @import("operands.zig");
const Error = errors.Error;

pub const Input = union(enum) { matrix: MatrixData, constant: f64 };

/// A checked program. The matrices are on the device, and each of their sizes is the program's or 1.
pub const Expression = struct {
    steps: []const Operation,
    inputs: []const Input,
    rows: u64,
    cols: u64,
    dtype: DType,

    /// With the shape and dtype of the first input.
    pub fn of(steps: []const Operation, inputs: []const Input) Expression {
        const first = inputs[0].matrix;
        return .{ .steps = steps, .inputs = inputs, .rows = first.rows, .cols = first.cols, .dtype = first.dtype };
    }

    /// An operand of one element on the host is a constant.
    fn ofProgram(program: *const programs.Program, inputs: *[programs.max_operands]Input) Error!Expression {
        var marked: [programs.max_operands]MatrixData = undefined;
        var header = program.*;
        if (program.operands != null and program.operand_count <= marked.len) {
            for (program.operands.?[0..program.operand_count], 0..) |operand, at| marked[at] = if (isConstant(operand)) operand else try operands.resident(operand);
            header.operands = &marked;
        }
        try header.check();
        const dtype = marked[0].dtype;
        try operands.checkDType(dtype);
        const steps = program.steps.?[0..program.step_count];
        for (steps) |step| if (std.enums.tagName(Operation, step) == null) return errors.fail(@src(), .bad_value, "Unknown operation {d}", .{@backingInt(step)});
        for (program.operands.?[0..program.operand_count], 0..) |operand, at| {
            inputs[at] = if (!isConstant(operand)) .{ .matrix = operand } else .{ .constant = if (dtype == .f64) operand.at(f64, 0, 0).* else operand.at(f32, 0, 0).* };
        }
        return .{ .steps = steps, .inputs = inputs[0..program.operand_count], .rows = program.rows, .cols = program.cols, .dtype = dtype };
    }

    fn isConstant(operand: MatrixData) bool {
        return operand.location == .host and operand.rows == 1 and operand.cols == 1;
    }

    /// out ← the value. `out` may overlap the inputs.
    pub fn store(expression: Expression, out: MatrixData) Error!void {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const target = for (expression.inputs) |input| {
            if (input == .matrix and operands.overlap(input.matrix, out) and !operands.coincide(input.matrix, out)) break try scratch.matrix(out.dtype, out.rows, out.cols);
        } else out;
        const flips = operands.prefersColumns(target);
        try launch.overTasks(.evaluate, launch.blocksFor(out.rows * out.cols), expression.stackBytes(), .{ .out = if (flips) operands.transposed(target) else target, .formula = expression.formula(flips) });
        if (target.data != out.data) try copy.move(out, target);
    }

    /// Folds everything, each row or each column, as the shape of `out` says.
    pub fn reduce(expression: Expression, out: MatrixData, fold: Operation) Error!void {
        if (operands.isEmpty(out)) return;
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const lines = out.rows * out.cols;
        const by_columns = expression.prefersColumns();
        const flips = if (lines == 1) by_columns else out.cols > 1;
        const length = expression.rows * expression.cols / lines;
        // Neighbouring threads share a line where it is contiguous, and otherwise take neighbouring lines.
        const sharing: u64 = if (flips == by_columns) @min(length, launch.block_threads) else launch.block_threads / @min(lines, launch.block_threads);
        const group = std.math.floorPowerOfTwo(u64, @max(1, sharing));
        const bands = rangeCount(lines, launch.block_threads / group);
        const parts = std.math.clamp(length / (8 * group), 1, rangeCount(launch.mostBlocks(), bands));
        const partials = try scratch.matrix(out.dtype, lines, parts);
        try launch.overTasks(.reduce, bands * parts, expression.stackBytes(), .{ .out = partials, .formula = expression.formula(flips), .fold = fold, .group = @intCast(group) });
        if (parts == 1) return copy.move(operands.asColumn(out), partials);
        try of(&.{.load}, &.{.{ .matrix = partials }}).reduce(operands.asColumn(out), fold);
    }

    /// The fold of everything, for the host.
    pub fn total(expression: Expression, fold: Operation) Error!f64 {
        var scratch: memory.Scratch = .{};
        defer scratch.release();
        const result = try scratch.matrix(expression.dtype, 1, 1);
        try expression.reduce(result, fold);
        return copy.readReal(result);
    }

    fn prefersColumns(expression: Expression) bool {
        for (expression.inputs) |input| {
            if (input == .matrix and input.matrix.rows == expression.rows and input.matrix.cols == expression.cols) return operands.prefersColumns(input.matrix);
        }
        return false;
    }

    fn formula(expression: Expression, flips: bool) Formula {
        var result: Formula = .{ .rows = if (flips) expression.cols else expression.rows, .cols = if (flips) expression.rows else expression.cols, .dtype = expression.dtype, .step_count = @intCast(expression.steps.len) };
        for (expression.steps, 0..) |step, at| result.steps[at] = @intCast(@backingInt(step));
        for (expression.inputs, 0..) |input, at| result.operands[at] = switch (input) {
            .constant => |value| .{ .constant = value },
            .matrix => |given| operand: {
                const matrix = if (flips) operands.transposed(given) else given;
                break :operand .{ .data = matrix.data, .stride = if (matrix.rows == 1) 0 else matrix.stride, .column_stride = if (matrix.cols == 1) 0 else matrix.column_stride };
            },
        };
        return result;
    }

    fn stackBytes(expression: Expression) u32 {
        var depth: u32 = 0;
        var deepest: u32 = 1;
        for (expression.steps) |step| {
            depth = depth + @intFromBool(step == .load) - @intFromBool(step.isBinary());
            deepest = @max(deepest, depth);
        }
        return (deepest - 1) * launch.block_threads * @as(u32, if (expression.dtype == .f64) 8 else 4);
    }
};

pub fn evaluate(out: MatrixData, program: *const programs.Program) Error!void {
    var inputs: [programs.max_operands]Input = undefined;
    const expression: Expression = try .ofProgram(program, &inputs);
    try operands.checkReal(out, expression.dtype);
    try out.checkShape(program.rows, program.cols, "the output");
    try expression.store(out);
}

pub fn reduce(out: MatrixData, program: *const programs.Program, fold: Operation) Error!void {
    var inputs: [programs.max_operands]Input = undefined;
    const expression: Expression = try .ofProgram(program, &inputs);
    try operands.checkReal(out, expression.dtype);
    try host.checkFold(out, program, fold);
    try expression.reduce(out, fold);
}

//! Norms, and searches for a value.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const checkOutput = @import("../dense/expression/reduce.zig").checkOutput;
const refuseEntry = @import("../dense/factor/screen.zig").refuseEntry;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const copy = @import("copy.zig");
const Expression = @import("expression.zig").Expression;
const launch = @import("launch.zig");
const memory = @import("memory.zig");
const operands = @import("operands.zig");
const Error = errors.Error;

/// NaN if there is one, and 0 if there are no elements.
pub fn largestMagnitude(a: MatrixData) Error!f64 {
    return if (operands.isEmpty(a)) 0 else Expression.of(&.{ .load, .abs }, &.{.{ .matrix = a }}).total(.max);
}

/// s · ‖a / s‖ₚ of all the elements, where s is the largest magnitude.
pub fn norm(a: MatrixData, power: f64) Error!f64 {
    const scale = try largestMagnitude(a);
    if (scale == 0 or !std.math.isFinite(scale) or std.math.isInf(power)) return scale;
    if (power == 2) return scale * @sqrt(try Expression.of(&.{ .load, .load, .divide, .square }, &.{ .{ .matrix = a }, .{ .constant = scale } }).total(.add));
    const sum = try Expression.of(&.{ .load, .load, .divide, .abs, .load, .pow }, &.{ .{ .matrix = a }, .{ .constant = scale }, .{ .constant = power } }).total(.add);
    return scale * @exp(@log(sum) / power);
}

pub fn locate(out: MatrixData, a: MatrixData, wanted: MatrixData) Error!void {
    for ([_]MatrixData{ a, wanted }) |operand| try operands.checkReal(operand, a.dtype);
    try (try operands.resident(out)).check(.i64);
    try checkOutput(out, a.rows, a.cols);
    try wanted.checkShape(out.rows, out.cols, "the values to find");
    try copy.fill(out, std.mem.asBytes(&@as(i64, -1)));
    try launch.overItems(.locate, a.rows * a.cols, .{ .out = operands.asColumn(out), .a = if (out.cols > 1) operands.transposed(a) else a, .wanted = operands.asColumn(wanted) });
}

/// The first position of `value`, or without one, of what is not finite.
pub fn find(a: MatrixData, value: ?f64) Error!?u64 {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const wanted = try scratch.matrix(a.dtype, @intFromBool(value != null), 1);
    if (value) |number| try copy.fillReal(wanted, number);
    const out = try scratch.least();
    try launch.overItems(.locate, a.rows * a.cols, .{ .out = operands.column(.{ .data = out, .size = 1, .dtype = .u64 }), .a = a, .wanted = wanted });
    const position = try memory.read(u64, out);
    return if (position == memory.none_found) null else position;
}

pub fn checkFinite(a: MatrixData) Error!void {
    try operands.checkReal(a, a.dtype);
    const position = try find(a, null) orelse return;
    const row = position / a.cols;
    return refuseEntry(std.math.isNan(try copy.readReal(operands.block(a, row, position % a.cols, 1, 1))), row, position % a.cols);
}

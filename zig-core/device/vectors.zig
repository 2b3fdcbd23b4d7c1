//! Dot products, axpy, and the fused vector work of an iteration.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const host = @import("../dense/blas/checked.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const vector_pass = @import("../solve/vector_pass.zig");
const Expression = @import("expression.zig").Expression;
const launch = @import("launch.zig");
const memory = @import("memory.zig");
const operands = @import("operands.zig");
const Error = errors.Error;

fn checkPair(x: MatrixData, y: MatrixData) Error!void {
    try host.checkVectors(&x, &y);
    for ([_]MatrixData{ x, y }) |operand| try operands.checkReal(operand, x.dtype);
}

pub fn dot(x: MatrixData, y: MatrixData) Error!f64 {
    try checkPair(x, y);
    return Expression.of(&.{ .load, .load, .multiply }, &.{ .{ .matrix = operands.asColumn(x) }, .{ .matrix = operands.asColumn(y) } }).total(.add);
}

pub fn axpy(y: MatrixData, x: MatrixData, alpha: f64, alpha_imaginary: f64) Error!void {
    try checkPair(x, y);
    const factor = try host.coefficient(f64, alpha, alpha_imaginary);
    try Expression.of(&.{ .load, .load, .multiply, .load, .add }, &.{ .{ .matrix = operands.asColumn(x) }, .{ .constant = factor }, .{ .matrix = operands.asColumn(y) } }).store(operands.asColumn(y));
}

/// Only the dot products come back to the host.
pub fn runPass(pass: *vector_pass.VectorPass) Error!void {
    try vector_pass.check(pass);
    try operands.checkDType(pass.dtype);
    // The kernel gets no address that is left from an earlier pass.
    var clean = std.mem.zeroInit(vector_pass.VectorPass, .{ .size = pass.size, .dtype = pass.dtype, .step_count = pass.step_count });
    var has_dots = false;
    for (pass.steps[0..pass.step_count], 0..) |step, number| {
        const own = &clean.steps[number];
        own.action = step.action;
        own.term_count = step.term_count;
        @memcpy(own.terms[0..step.term_count], step.terms[0..step.term_count]);
        if (step.action == .dot) has_dots = true else own.out = step.out;
        for (own.terms ++ [_]vector_pass.VectorTerm{own.out}) |term| _ = try operands.resident(operands.column(.{ .data = term.data, .size = pass.size, .dtype = pass.dtype, .location = .device }));
    }
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const partials = try scratch.matrix(.f64, if (has_dots) pass.step_count else 0, launch.blocksFor(pass.size));
    try launch.overItems(.vector_pass, pass.size, .{ .pass = clean, .dots = partials });
    if (!has_dots) return;
    const totals = try scratch.matrix(.f64, partials.rows, 1);
    try Expression.of(&.{.load}, &.{.{ .matrix = partials }}).reduce(totals, .add);
    var dots: [clean.steps.len]f64 = undefined;
    try memory.download(std.mem.sliceAsBytes(dots[0..pass.step_count]), totals.data);
    for (pass.steps[0..pass.step_count], 0..) |*step, number| if (step.action == .dot) {
        step.out.re = dots[number];
        step.out.im = 0;
    };
}

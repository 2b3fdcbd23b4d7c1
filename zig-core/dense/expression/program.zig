//! An element-wise expression as users give it, and the few passes over a tile that it comes to.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const MatrixData = @import("../matrix.zig").MatrixData;
const Operation = @import("operations.zig").Operation;
const Term = @import("terms.zig").Term;
const Error = errors.Error;

pub const max_operands = 32;
pub const max_steps = 256;

/// An expression in postfix form, whose value is `rows` × `cols`. The operands share a dtype, and each
/// of their sizes is the program's or 1. At most 32 operands and 256 steps.
pub const Program = extern struct {
    steps: ?[*]const Operation,
    step_count: u64,
    operands: ?[*]const MatrixData,
    operand_count: u64,
    rows: u64,
    cols: u64,

    pub fn check(program: *const Program) Error!void {
        if (program.steps == null or program.operands == null or program.operand_count -% 1 >= max_operands or program.step_count > max_steps)
            return errors.fail(@src(), .bad_value, "Expected a program with 1 to {d} operands and at most {d} steps", .{ max_operands, max_steps });
        var depth: usize = 0;
        var loads: usize = 0;
        for (program.steps.?[0..program.step_count], 0..) |step, position| {
            const taken: usize = if (step == .load) 0 else if (step.isBinary()) 2 else 1;
            if (depth < taken) return errors.fail(@src(), .bad_value, "Step {d} of the program lacks a value", .{position});
            depth = depth - taken + 1;
            loads += @intFromBool(step == .load);
        }
        if (depth != 1 or loads != program.operand_count) return errors.fail(@src(), .bad_value, "Expected the program to load each operand and leave one value", .{});
        for (program.operands.?[0..loads]) |operand| {
            try operand.check(program.operands.?[0].dtype);
            if ((operand.rows != program.rows and operand.rows != 1) or (operand.cols != program.cols and operand.cols != 1))
                return errors.fail(@src(), .shape_mismatch, "Cannot broadcast {d}×{d} to {d}×{d}", .{ operand.rows, operand.cols, program.rows, program.cols });
        }
    }
};

/// Each operand has a slot. A part of the expression leaves its value in that of its leftmost operand.
const Pass = struct {
    slot: u8,
    work: union(enum) {
        /// A range of `Passes.terms`.
        sum: [2]u16,
        /// Of the slot's own value, and that of `other`.
        apply: struct { operation: Operation, other: u8 },
    },
};

/// Additions and multiplications are put off, and gathered into sums of products.
pub const Passes = struct {
    list: [2 * max_steps]Pass,
    count: usize,
    terms: [2 * max_steps]Term,
    term_count: usize,

    /// The terms of a value that is not stored yet.
    const Pending = struct {
        terms: [max_operands]Term,
        count: usize,

        fn hold(value: *Pending, term: Term) void {
            value.terms[0] = term;
            value.count = 1;
        }
    };

    /// `steps` have been checked.
    pub fn compile(passes: *Passes, steps: []const Operation) void {
        passes.count = 0;
        passes.term_count = 0;
        var stack: [max_operands]Pending = undefined;
        var depth: usize = 0;
        var loaded: u8 = 0;
        for (steps) |step| {
            if (step == .load) {
                stack[depth].hold(.{ .first = loaded });
                depth += 1;
                loaded += 1;
                continue;
            }
            const right = &stack[depth - 1];
            depth -= @intFromBool(step.isBinary());
            passes.add(step, &stack[depth - 1], right);
        }
        _ = passes.store(&stack[0]);
    }

    /// The result replaces `left`. For a unary operation, `right` is the same.
    fn add(passes: *Passes, operation: Operation, left: *Pending, right: *Pending) void {
        switch (operation) {
            .identity => {},
            .add, .subtract, .negate => {
                // Regrouping a sum would change its rounding.
                if (right.count > 1) _ = passes.store(right);
                right.terms[0].is_negative = right.terms[0].is_negative != (operation != .add);
                if (operation == .negate) return;
                left.terms[left.count] = right.terms[0];
                left.count += 1;
            },
            .multiply, .square => {
                const factors = .{ passes.store(left), passes.store(right) };
                left.hold(.{ .first = factors[0], .second = factors[1] });
            },
            else => {
                const slots = .{ passes.store(left), passes.store(right) };
                passes.append(.{ .slot = slots[0], .work = .{ .apply = .{ .operation = operation, .other = slots[1] } } });
            },
        }
    }

    /// Returns the slot that holds the value from now on.
    fn store(passes: *Passes, value: *Pending) u8 {
        const head = value.terms[0];
        if (value.count == 1 and head.second == null and !head.is_negative) return head.first;
        @memcpy(passes.terms[passes.term_count..][0..value.count], value.terms[0..value.count]);
        passes.append(.{ .slot = head.first, .work = .{ .sum = .{ @intCast(passes.term_count), @intCast(passes.term_count + value.count) } } });
        passes.term_count += value.count;
        value.hold(.{ .first = head.first });
        return head.first;
    }

    fn append(passes: *Passes, pass: Pass) void {
        passes.list[passes.count] = pass;
        passes.count += 1;
    }
};

test "5x + y·z − w is one pass, and a function splits a sum in two" {
    var passes: Passes = undefined;
    passes.compile(&.{ .load, .load, .multiply, .load, .load, .multiply, .add, .load, .subtract });
    try std.testing.expectEqual(1, passes.count);
    try std.testing.expectEqualSlices(Term, &.{ .{ .first = 0, .second = 1 }, .{ .first = 2, .second = 3 }, .{ .first = 4, .is_negative = true } }, passes.terms[0..passes.term_count]);
    passes.compile(&.{ .load, .load, .load, .add, .exp, .add });
    try std.testing.expectEqual(3, passes.count);
}

test "a program that would leave its stack, or its operands, is refused" {
    var items = [_]f64{ 1, 2 };
    const operands: [2]MatrixData = @splat(.{ .data = &items, .rows = 2, .cols = 1, .stride = 1, .dtype = .f64 });
    var program: Program = .{ .steps = &[_]Operation{ .load, .load, .add }, .step_count = 3, .operands = &operands, .operand_count = 2, .rows = 2, .cols = 5 };
    try program.check();
    program.rows = 3;
    try std.testing.expectError(error.Failed, program.check());
    program.rows = 2;
    for ([_][3]Operation{ .{ .load, .add, .load }, .{ .load, .load, .exp }, .{ .load, .exp, .exp }, .{ .load, .load, .load } }) |steps| {
        program.steps = &steps;
        try std.testing.expectError(error.Failed, program.check());
    }
}

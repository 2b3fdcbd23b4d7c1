//! Element-wise arithmetic on two sparse matrices, as a merge of their sorted entries.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Index = @import("../storage/dtype.zig").Index;
const IndexPair = @import("../storage/dtype.zig").IndexPair;
const Operation = @import("../dense/expression/operations.zig").Operation;
const scalar = @import("../dense/scalar.zig");
const assemble = @import("assemble.zig").assemble;
const combine_rows = @import("combine_rows.zig");
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const merge_path = @import("merge_path.zig");
const order = @import("order.zig");
const triplet_form = @import("triplets.zig");
const Triplets = triplet_form.Triplets;
const value_form = @import("values.zig");
const Wide = value_form.Wide;
const Error = errors.Error;

/// add, subtract, min and max take the union of the patterns and drop exact zeros. multiply and
/// divide take the intersection.
pub fn combine(out: *SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix, operation: Operation) Error!void {
    if (a.rows != b.rows or a.cols != b.cols) return errors.fail(@src(), .shape_mismatch, "Cannot combine {d}×{d} with {d}×{d} by element", .{ a.rows, a.cols, b.rows, b.cols });
    try a.checkSameDType(b);
    switch (operation) {
        .add, .subtract, .multiply, .divide => {},
        .min, .max => try refuseComplex(a),
        else => return errors.fail(@src(), .bad_value, "Expected add, subtract, multiply, divide, min or max for sparse operands", .{}),
    }
    inline for (.{ a, b }) |operand| try operand.checkHeader();
    if (combine_rows.serves(out, a, b, operation)) return scalar.withFloat(a.values.dtype, combine_rows.combine, .{ out, a, b, operation });
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const job: Merge = .{ .a = try order.canonical(&scratch, try .of(&scratch, a)), .b = try order.canonical(&scratch, try .of(&scratch, b)), .operation = operation };
    return assemble(out, try triplet_form.produce(&scratch, .{ .shape = job.a.shape, .dtype = a.values.dtype, .items = job.a.rows.len + job.b.rows.len }, &job, Merge.run));
}

pub fn refuseComplex(a: *const SparseMatrix) Error!void {
    if (value_form.Values.of(a.values).isComplex()) return errors.fail(@src(), .dtype_mismatch, "Cannot take the least or greatest of dtype {s}", .{a.values.dtype.name()});
}

/// NaN wins in min and max.
pub inline fn apply(operation: Operation, x: Wide, y: Wide) Wide {
    return switch (operation) {
        .add => scalar.add(x, y),
        .subtract => scalar.sub(x, y),
        .multiply => if (x.im == 0 and y.im == 0) .{ .re = x.re * y.re, .im = 0 } else scalar.mul(x, y),
        .divide => scalar.div(x, y),
        .min => if (y.re < x.re or std.math.isNan(y.re)) y else x,
        else => if (y.re > x.re or std.math.isNan(y.re)) y else x,
    };
}

const Merge = struct {
    a: Triplets,
    b: Triplets,
    operation: Operation,

    fn cut(job: *const Merge, count: usize) [2]usize {
        return merge_path.cut(&job.a, &job.b, .{ job.a.rows.len, job.b.rows.len }, count);
    }

    fn run(job: *const Merge, range: pool.Range, sink: *triplet_form.Sink) void {
        const a = job.a;
        const b = job.b;
        const is_union = job.operation != .multiply and job.operation != .divide;
        var left, var right = job.cut(range.start);
        const ends = job.cut(range.end);
        while (left < ends[0] or right < ends[1]) {
            const left_key = if (left < ends[0]) a.key(left) else std.math.maxInt(IndexPair);
            const right_key = if (right < ends[1]) b.key(right) else std.math.maxInt(IndexPair);
            const key = @min(left_key, right_key);
            if (is_union or left_key == right_key) {
                const value = apply(job.operation, if (left_key == key) a.values.get(left) else value_form.zero, if (right_key == key) b.values.get(right) else value_form.zero);
                if (!is_union or !scalar.equals(value, 0)) sink.put(@intCast(key >> @bitSizeOf(Index)), @as(Index, @truncate(key)), value);
            }
            left += @intFromBool(left_key == key);
            right += @intFromBool(right_key == key);
        }
    }
};

//! Sums, differences and products by element of canonical CSR matrices, merged row by row.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Index = @import("../storage/dtype.zig").Index;
const Operation = @import("../dense/expression/operations.zig").Operation;
const scalar = @import("../dense/scalar.zig");
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const partitioning = @import("product/partition.zig");
const Error = errors.Error;

pub fn serves(out: *const SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix, operation: Operation) bool {
    for ([_]*const SparseMatrix{ a, b }) |operand| if (operand.format != .csr or operand.canonical != 1) return false;
    return out.format == .csr and (operation == .add or operation == .subtract or operation == .multiply);
}

/// Each task merges where it has room for both operands' entries, and then its share is moved up.
pub fn combine(comptime T: type, out: *SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix, operation: Operation) Error!void {
    var result = try out.blank(a.rows, a.cols, a.values.dtype);
    errdefer result.deallocate();
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var job: Job(T) = .{
        .a = a,
        .b = b,
        .out = &result,
        .operation = operation,
        .partition = .init((if (a.nnz() > b.nnz()) a else b).starts(), 4096, partitioning.max_tasks),
        .columns = try scratch.alloc(Index, a.nnz() + b.nnz()),
        .values = try scratch.alloc(T, a.nnz() + b.nnz()),
    };
    try result.offsets.resizeUndefined(a.rows + 1);
    result.starts()[0] = 0;
    const team: pool.Team = .forWork(a.nnz() + b.nnz() + a.rows);
    team.runInStretches(job.partition.tasks, &job, Job(T).merge);
    for (1..job.partition.tasks + 1) |task| job.firsts[task] += job.firsts[task - 1];
    try result.column_indices.resizeUndefined(job.firsts[job.partition.tasks]);
    try result.values.resizeUndefined(job.firsts[job.partition.tasks]);
    team.runInStretches(job.partition.tasks, &job, Job(T).move);
    out.* = result;
}

fn Job(comptime T: type) type {
    return struct {
        a: *const SparseMatrix,
        b: *const SparseMatrix,
        out: *const SparseMatrix,
        operation: Operation,
        partition: partitioning.Partition,
        columns: []Index,
        values: []T,
        /// Where each task's entries start in the result.
        firsts: [partitioning.max_tasks + 1]usize = @splat(0),

        fn merge(job: *@This(), task: usize, _: usize) void {
            const a = job.a.*;
            const b = job.b.*;
            const first_row = job.partition.cut(task).row;
            var left = a.starts()[first_row];
            var right = b.starts()[first_row];
            const columns = job.columns[left + right ..];
            const values = job.values[left + right ..];
            const is_union = job.operation != .multiply;
            const sign: scalar.Real(T) = if (job.operation == .subtract) -1 else 1;
            const zero = scalar.of(T, 0);
            var count: usize = 0;
            for (first_row..job.partition.cut(task + 1).row) |row| {
                const ends: [2]usize = .{ a.starts()[row + 1], b.starts()[row + 1] };
                while (left < ends[0] or right < ends[1]) {
                    const own = if (left < ends[0]) a.columns()[left] else ~@as(Index, 0);
                    const other = if (right < ends[1]) b.columns()[right] else ~@as(Index, 0);
                    const x = if (own <= other) a.values.items(T)[left] else zero;
                    const y = if (other <= own) b.values.items(T)[right] else zero;
                    const value = if (is_union) scalar.add(x, scalar.scale(y, sign)) else scalar.mul(x, y);
                    columns[count] = @min(own, other);
                    values[count] = value;
                    count += @intFromBool(if (is_union) !scalar.equals(value, 0) else own == other);
                    left += @intFromBool(own <= other);
                    right += @intFromBool(other <= own);
                }
                job.out.starts()[row + 1] = count;
            }
            job.firsts[task + 1] = count;
        }

        fn move(job: *@This(), task: usize, _: usize) void {
            const first_row = job.partition.cut(task).row;
            const from = job.a.starts()[first_row] + job.b.starts()[first_row];
            const start, const end = job.firsts[task..][0..2].*;
            @memcpy(job.out.columns()[start..end], job.columns[from..][0 .. end - start]);
            @memcpy(job.out.values.items(T)[start..end], job.values[from..][0 .. end - start]);
            for (job.out.starts()[first_row + 1 .. job.partition.cut(task + 1).row + 1]) |*offset| offset.* += start;
        }
    };
}

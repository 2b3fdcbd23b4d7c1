//! Moves entries between sparse and dense matrices.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const assign = @import("../dense/assign.zig").assign;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const scalar = @import("../dense/scalar.zig");
const assemble = @import("assemble.zig").assemble;
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const Tiles = @import("tiles.zig").Tiles;
const triplet_form = @import("triplets.zig");
const value_form = @import("values.zig");
const Values = value_form.Values;
const Error = errors.Error;

/// Overwrites `out` with the elements that are not zero.
pub fn fromDense(out: *SparseMatrix, dense: *const MatrixData) Error!void {
    _ = try out.blank(dense.rows, dense.cols, dense.dtype);
    try dense.check(dense.dtype);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const plan: triplet_form.Production = .{ .shape = .{ dense.rows, dense.cols }, .dtype = dense.dtype, .items = if (dense.cols == 0) 0 else dense.rows, .grain = pool.streaming_grain / @max(1, dense.cols) + 1 };
    return assemble(out, try triplet_form.produce(&scratch, plan, dense, takeNonzeros));
}

fn takeNonzeros(dense: *const MatrixData, range: pool.Range, sink: *triplet_form.Sink) void {
    const values: Values = .ofDense(dense.*);
    for (range.start..range.end) |row| for (0..dense.cols) |column| {
        const at = row * dense.stride + column * dense.column_stride;
        if (!scalar.equals(values.get(at), 0)) sink.copy(row, column, values, at);
    };
}

/// What `visit` does with the dense element of each stored entry.
const Action = enum { add_to_dense, add_to_diagonal, read_dense };

const Visit = struct {
    a: *const SparseMatrix,
    dense: MatrixData,
    values: Values,
    action: Action,
    diagonal: i64 = 0,

    /// Duplicates would race for one element.
    fn start(job: Visit) void {
        pool.forRanges(job.a.nnz(), if (job.a.canonical == 1) pool.streaming_grain else job.a.nnz() + 1, &job, run);
    }

    fn run(job: *const Visit, range: pool.Range) void {
        const dense: Values = .ofDense(job.dense);
        var tiles: Tiles = undefined;
        tiles.begin(job.a, range.start, range.end);
        while (tiles.next()) |tile| for (tile.rows, tile.columns, tile.first..) |row, column, entry| {
            if (job.action == .add_to_diagonal and @as(i64, @intCast(column)) - @as(i64, @intCast(row)) != job.diagonal) continue;
            const at = if (job.action == .add_to_diagonal) @min(row, column) * job.dense.stride else row * job.dense.stride + column * job.dense.column_stride;
            if (job.action == .read_dense) {
                job.values.move(entry, dense, at);
            } else if (job.a.canonical == 1) {
                dense.move(at, job.values, entry);
            } else dense.set(at, scalar.add(dense.get(at), job.values.get(entry)));
        };
    }
};

pub fn toDense(out: MatrixData, a: *const SparseMatrix) Error!void {
    try out.checkShape(a.rows, a.cols, "the output");
    return spread(out, a, .add_to_dense, 0);
}

/// `out` is a column. A positive `offset` lies above the main diagonal.
pub fn diagonal(out: MatrixData, a: *const SparseMatrix, offset: i64) Error!void {
    try out.checkShape(diagonalLength(a, offset), 1, "the diagonal");
    return spread(out, a, .add_to_diagonal, offset);
}

pub fn diagonalLength(a: *const SparseMatrix, offset: i64) u64 {
    return if (offset < 0) @min(a.rows -| @abs(offset), a.cols) else @min(a.rows, a.cols -| @abs(offset));
}

fn spread(out: MatrixData, a: *const SparseMatrix, action: Action, offset: i64) Error!void {
    try a.checkHeader();
    try out.check(a.values.dtype);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var target = out;
    if (a.overlaps(try out.extent())) target = .{ .data = (try Values.alloc(&scratch, out.dtype, out.rows * out.cols)).bytes, .rows = out.rows, .cols = out.cols, .stride = out.cols, .dtype = out.dtype };
    var zero = value_form.zero;
    try assign(target, .{ .data = &zero, .rows = out.rows, .cols = out.cols, .stride = 0, .column_stride = 0, .dtype = out.dtype });
    Visit.start(.{ .a = a, .dense = target, .values = .of(a.values), .action = action, .diagonal = offset });
    if (target.data != out.data) try assign(out, target);
}

/// out[p] ← the element of `dense` where entry p of `a` lies. A size of 1 in `dense` is repeated.
pub fn gather(out: DataMap, a: *const SparseMatrix, dense: MatrixData) Error!void {
    try a.checkHeader();
    try dense.check(a.values.dtype);
    try dense.checkShape(if (dense.rows == 1) 1 else a.rows, if (dense.cols == 1) 1 else a.cols, "the dense operand");
    if (out.size != a.nnz() or out.dtype != dense.dtype or a.overlaps(try out.bytes()))
        return errors.fail(@src(), .bad_value, "Expected separate room for {d} values of dtype {s}", .{ a.nnz(), dense.dtype.name() });
    var repeated = dense;
    if (dense.rows == 1) repeated.stride = 0;
    if (dense.cols == 1) repeated.column_stride = 0;
    Visit.start(.{ .a = a, .dense = repeated, .values = .of(.{ .data = out.data, .dtype = out.dtype }), .action = .read_dense });
}

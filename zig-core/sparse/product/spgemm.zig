//! c[i, :] = Σ a[i, k] · b[k, :] for sparse a and b (Gustavson, 1978). One pass counts each row of c,
//! and one sums it. Where a row of a and all the rows of b that it calls for repeat those above them,
//! the row of c does too, and its products go straight to the places that they had in the row above.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const Index = @import("../../storage/dtype.zig").Index;
const scalar = @import("../../dense/scalar.zig");
const assemble = @import("../assemble.zig");
const SparseMatrix = @import("../matrix.zig").SparseMatrix;
const accumulate = @import("../triplets.zig").accumulate;
const Accumulator = @import("accumulator.zig").Accumulator;
const Partition = @import("partition.zig").Partition;
const Rows = @import("row_sums.zig").Rows;
const stencil = @import("stencil.zig");
const Error = errors.Error;

/// Overwrites `out`. A sum that cancels stays as a stored zero.
pub fn multiply(out: *SparseMatrix, left: *const SparseMatrix, right: *const SparseMatrix) Error!void {
    if (left.cols != right.rows) return errors.fail(@src(), .shape_mismatch, "Cannot multiply matrices: {d}×{d} by {d}×{d}", .{ left.rows, left.cols, right.rows, right.cols });
    try left.checkSameDType(right);
    var copies: [2]SparseMatrix = @splat(.{});
    defer for (&copies) |*copy| copy.deallocate();
    const a = try assemble.asCsr(left, &copies[0]);
    const b = try assemble.asCsr(right, &copies[1]);
    var c = try (if (out.format == .csr) out else &SparseMatrix{}).blank(a.rows, b.cols, a.values.dtype);
    defer c.deallocate();
    try fill(&c, a, b);
    if (out.format != .csr) return assemble.convert(out, &c, false);
    out.* = c;
    c = .{};
}

fn fill(c: *SparseMatrix, a: *const SparseMatrix, b: *const SparseMatrix) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const element_size = try c.values.dtype.byteSize();
    const team: pool.Team = .forWork(a.nnz() *| (b.nnz() / @max(1, b.rows) + 1));
    const job: Job = .{
        .a = a,
        .b = b,
        .c = c,
        .partition = .init(a.starts(), 256, 2048),
        .accumulators = try scratch.alloc(Accumulator, team.size),
        .repeats_in_b = try scratch.alloc(bool, b.rows),
        .repeats_in_c = try scratch.alloc(bool, a.rows),
    };
    for (job.accumulators) |*accumulator| accumulator.* = try .init(&scratch, b.cols, element_size, b.nnz());
    try c.offsets.resizeUndefined(a.rows + 1);
    c.starts()[a.rows] = 0;
    pool.forRanges(b.rows, pool.streaming_grain, &job, Job.surveyB);
    team.runInStretches(job.partition.tasks, &job, Job.count);
    const total = accumulate(c.starts());
    try memory.checkFits(total *| (@sizeOf(Index) + element_size), "the product");
    try c.column_indices.resizeUndefined(total);
    try c.values.resizeUndefined(total);
    return scalar.withFloat(c.values.dtype, sumRows, .{ team, &job });
}

/// The most products in a row whose places are remembered.
const most_places = 4096;

const Job = struct {
    a: *const SparseMatrix,
    b: *const SparseMatrix,
    c: *const SparseMatrix,
    partition: Partition,
    accumulators: []Accumulator,
    repeats_in_b: []bool,
    repeats_in_c: []bool,

    fn surveyB(job: *const Job, range: pool.Range) void {
        const b = job.b.*;
        for (range.start..range.end) |row| job.repeats_in_b[row] = stencil.repeats(b.starts(), b.columns(), row);
    }

    fn count(job: *const Job, task: usize, member: usize) void {
        const a = job.a.*;
        const b = job.b.*;
        const counts = job.c.starts();
        const first = job.partition.cut(task).row;
        var products: usize = 0;
        for (first..job.partition.cut(task + 1).row) |row| {
            const inner = a.columns()[a.starts()[row]..a.starts()[row + 1]];
            var repeats = row > first and products <= most_places and stencil.repeats(a.starts(), a.columns(), row);
            if (repeats) for (inner) |source| {
                repeats &= job.repeats_in_b[source];
            };
            job.repeats_in_c[row] = repeats;
            if (!repeats) products = countProducts(inner, b.starts());
            counts[row] = if (repeats) counts[row - 1] else job.accumulators[member].count(.{ .inner = inner, .offsets = b.starts(), .columns = b.columns() }, products, row);
        }
    }
};

fn countProducts(inner: []const Index, offsets: []const u64) usize {
    var products: usize = 0;
    for (inner) |source| products += offsets[@as(usize, source) + 1] - offsets[source];
    return products;
}

/// For each product in turn, where its column stands in `columns`.
noinline fn findPlaces(places: *[most_places]u16, inner: []const Index, b: *const SparseMatrix, columns: []const Index) void {
    var next: usize = 0;
    for (inner) |source| for (b.columns()[b.starts()[source]..b.starts()[@as(usize, source) + 1]]) |column| {
        var low: usize = 0;
        var count = columns.len;
        while (count > 1) : (count -= count / 2) low += @intFromBool(columns[low + count / 2] <= column) * (count / 2);
        places[next] = @intCast(low);
        next += 1;
    };
}

fn sumRows(comptime T: type, team: pool.Team, whole: *const Job) Error!void {
    team.runInStretches(whole.partition.tasks, whole, struct {
        fn run(job: *const Job, task: usize, member: usize) void {
            const a = job.a.*;
            const b: Rows(T) = .{ .offsets = job.b.starts(), .columns = job.b.columns(), .values = job.b.values.items(T) };
            const c = job.c.*;
            var places: [most_places]u16 = undefined;
            for (job.partition.cut(task).row..job.partition.cut(task + 1).row) |row| {
                const inner = a.columns()[a.starts()[row]..a.starts()[row + 1]];
                const factors = a.values.items(T)[a.starts()[row]..a.starts()[row + 1]];
                const columns = c.columns()[c.starts()[row]..c.starts()[row + 1]];
                const values = c.values.items(T)[c.starts()[row]..c.starts()[row + 1]];
                if (!job.repeats_in_c[row]) {
                    job.accumulators[member].sum(T, inner, factors, b, countProducts(inner, b.offsets), columns.ptr, values.ptr);
                    continue;
                }
                stencil.shift(columns, columns.ptr - columns.len);
                if (!job.repeats_in_c[row - 1]) findPlaces(&places, inner, job.b, columns);
                // A new block is zeroed.
                var next: [*]const u16 = &places;
                for (inner, factors) |source, factor| {
                    const terms = b.values[b.offsets[source]..b.offsets[@as(usize, source) + 1]];
                    for (terms, next[0..terms.len]) |term, place| values[place] = scalar.add(values[place], scalar.mul(factor, term));
                    next += terms.len;
                }
            }
        }
    }.run);
}

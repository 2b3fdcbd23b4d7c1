//! The design matrix of one slice: for each of its entries, the product of the other modes' factor
//! rows. The model's values on the slice are this matrix times the slice's own row.

const simd = @import("../runtime/simd.zig");
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const Reals = @import("../tensor/columns.zig").Reals;
const CsfTree = @import("../tensor/csf_tensor.zig").CsfTree;
const cp_columns = @import("cp_columns.zig");
const Chunk = cp_columns.Chunk;

const length = simd.row_multiple;
const prefetch_distance = 8;

/// It holds a batch of entries at a time, in f64 for either dtype.
pub const Design = struct {
    tree: *const CsfTree,
    factors: []const MatrixData,
    rank: usize,
    width: usize,
    /// The values are divided by this.
    unit: f64,
    row_space: []f64,
    value_space: []f64,
    held: [2]usize = .{ 0, 0 },

    pub const Batch = struct { rows: []const f64, values: []const f64 };

    /// The first batch of the entries from `start` up to `end`. One that is already held costs nothing.
    pub fn batchFrom(design: *Design, start: usize, end: usize) Batch {
        const count = @min(end - start, design.value_space.len);
        if (design.held[0] != start or design.held[1] != count) design.gather(start, count);
        design.held = .{ start, count };
        return .{ .rows = design.row_space[0 .. count * design.width], .values = design.value_space[0..count] };
    }

    fn gather(design: *Design, start: usize, count: usize) void {
        const values: Reals = .of(design.tree.values.map());
        const reciprocal = 1 / design.unit;
        for (design.value_space[0..count], start..) |*value, entry| value.* = values.get(entry) * reciprocal;
        if (design.tree.levels == 1) for (0..count * design.width) |at| {
            design.row_space[at] = if (at % design.width < design.rank) 1 else 0;
        };
        for (1..design.tree.levels) |level| switch (level == 1) {
            inline else => |is_first| if (values.is_single) design.multiplyIn(f32, is_first, level, start, count) else design.multiplyIn(f64, is_first, level, start, count),
        };
    }

    fn multiplyIn(design: *const Design, comptime T: type, comptime is_first: bool, level: usize, start: usize, count: usize) void {
        const width = design.width;
        const factor = design.factors[design.tree.modes[level]].elements(T);
        const indices = design.tree.indices[level].items(Index).ptr + start;
        var out = design.row_space.ptr;
        for (0..count) |entry| {
            const row = factor + indices[entry] * width;
            const upcoming = factor + indices[entry + prefetch_distance] * width;
            var column: usize = 0;
            while (column < width) : (column += length) {
                @prefetch(upcoming + column, .{});
                const items: Chunk = @floatCast(simd.load(length, row + column));
                out[column..][0..length].* = if (is_first) items else items * simd.load(length, out + column);
            }
            out += width;
        }
    }
};

/// out[e] ← rows[e, :] · row
pub fn multiply(out: []f64, rows: []const f64, row: []const f64) void {
    for (out, 0..) |*item, entry| {
        var sums: Chunk = @splat(0);
        var column: usize = 0;
        while (column < row.len) : (column += length) sums = simd.multiplyAdd(simd.load(length, rows[entry * row.len + column ..]), simd.load(length, row[column..]), sums);
        item.* = simd.sum(sums);
    }
}

/// out ← out + Σ weights[e] · rows[e, :]
pub fn addWeighted(out: []f64, rows: []const f64, weights: []const f64) void {
    const Sum = struct {
        out: []f64,
        rows: [*]const f64,
        weights: []const f64,

        fn run(comptime width: usize, column: usize, job: @This()) void {
            var sum: simd.Panel(f64, width) = .load(job.out.ptr + column);
            for (job.weights, 0..) |weight, entry| sum = sum.plusProduct(.splat(weight), .load(job.rows + entry * job.out.len + column));
            sum.store(job.out.ptr + column);
        }
    };
    simd.forPanels(f64, 4, out.len, Sum{ .out = out, .rows = rows.ptr, .weights = weights }, Sum.run);
}

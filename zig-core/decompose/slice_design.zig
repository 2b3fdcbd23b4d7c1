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

pub const streaming_elements = 2 << 10;

pub fn rowsIn(elements: usize, width: usize) usize {
    return @max(16, elements / width) / 8 * 8;
}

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

    /// The batch of a slice's entries that begins at `start`. A slice that fits is one batch, which
    /// costs nothing when it is asked for again; a larger one is streamed through L1.
    pub fn batchFrom(design: *Design, start: usize, slice: [2]u64) Batch {
        const fits = slice[1] - slice[0] <= design.value_space.len;
        const count = @min(slice[1] - start, if (fits) design.value_space.len else rowsIn(streaming_elements, design.width));
        if (design.held[0] != start or design.held[1] != count) design.gather(start, count);
        design.held = .{ start, count };
        return .{ .rows = design.row_space[0 .. count * design.width], .values = design.value_space[0..count] };
    }

    /// The logarithm of one element, which does not underflow as the product may.
    pub fn logAt(design: *const Design, entry: usize, column: usize) f64 {
        var sum: f64 = 0;
        for (1..design.tree.levels) |level| {
            const factor = &design.factors[design.tree.modes[level]];
            const row = design.tree.indices[level].items(Index)[entry];
            sum += @log(cp_columns.item(factor, row, column).get());
        }
        return sum;
    }

    fn gather(design: *Design, start: usize, count: usize) void {
        const values: Reals = .of(design.tree.values.map());
        const reciprocal = 1 / design.unit;
        for (design.value_space[0..count], start..) |*value, entry| value.* = values.get(entry) * reciprocal;
        if (design.tree.levels == 1) for (0..count * design.width) |at| {
            design.row_space[at] = if (at % design.width < design.rank) 1 else 0;
        };
        var level: usize = 1;
        while (level < design.tree.levels) switch (@min(3, design.tree.levels - level)) {
            inline 1...3 => |taken| {
                if (values.is_single) design.multiplyIn(f32, taken, level, start, count) else design.multiplyIn(f64, taken, level, start, count);
                level += taken;
            },
            else => unreachable,
        };
    }

    /// Takes the factors of `taken` levels in one pass.
    fn multiplyIn(design: *const Design, comptime T: type, comptime taken: usize, first_level: usize, start: usize, count: usize) void {
        const width = design.width;
        var factors: [taken][*]const T = undefined;
        var indices: [taken][*]const Index = undefined;
        inline for (&factors, &indices, 0..) |*factor, *list, number| {
            factor.* = design.factors[design.tree.modes[first_level + number]].elements(T);
            list.* = design.tree.indices[first_level + number].items(Index).ptr + start;
        }
        var out = design.row_space.ptr;
        for (0..count) |entry| {
            var rows: [taken][*]const T = undefined;
            var upcoming: [taken][*]const T = undefined;
            inline for (&rows, &upcoming, factors, indices) |*row, *later, factor, list| {
                row.* = factor + list[entry] * width;
                later.* = factor + list[entry + prefetch_distance] * width;
            }
            var column: usize = 0;
            while (column < width) : (column += length) {
                var product: Chunk = if (first_level == 1) @splat(1) else simd.load(length, out + column);
                inline for (rows, upcoming) |row, later| {
                    @prefetch(later + column, .{});
                    product *= @as(Chunk, @floatCast(simd.load(length, row + column)));
                }
                out[column..][0..length].* = product;
            }
            out += width;
        }
    }
};

/// out[e] ← rows[e, :] · row
pub fn multiply(out: []f64, rows: []const f64, row: []const f64) void {
    const width = row.len;
    var entry: usize = 0;
    inline for (.{ 4, 1 }) |group| while (entry + group <= out.len) : (entry += group) {
        var sums: [group]Chunk = @splat(@splat(0));
        var column: usize = 0;
        while (column < width) : (column += length) {
            inline for (&sums, 0..) |*sum, member| sum.* = simd.multiplyAdd(simd.load(length, rows[(entry + member) * width + column ..]), simd.load(length, row[column..]), sum.*);
        }
        var totals: [group]f64 = undefined;
        inline for (&totals, sums) |*total, sum| total.* = simd.sum(sum);
        out[entry..][0..group].* = totals;
    };
}

/// out ← out + Σ weights[e] · rows[e, :]
pub fn addWeighted(out: []f64, rows: []const f64, weights: []const f64) void {
    const Sum = struct {
        out: []f64,
        rows: [*]const f64,
        weights: []const f64,

        fn run(comptime width: usize, column: usize, job: @This()) void {
            var sums: [2]simd.Panel(f64, width) = .{ .load(job.out.ptr + column), .splat(0) };
            var entry: usize = 0;
            inline for (.{ 2, 1 }) |chains| while (entry + chains <= job.weights.len) : (entry += chains) {
                inline for (sums[0..chains], 0..) |*sum, chain| sum.* = sum.plusProduct(.splat(job.weights[entry + chain]), .load(job.rows + (entry + chain) * job.out.len + column));
            };
            sums[0].plus(sums[1]).store(job.out.ptr + column);
        }
    };
    simd.forPanels(f64, 4, out.len, Sum{ .out = out, .rows = rows.ptr, .weights = weights }, Sum.run);
}

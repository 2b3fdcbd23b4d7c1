//! A tensor times a matrix: y[i, r, k] = Σⱼ x[i, j, k] · u[j, r]. The mode becomes dense.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const Array = @import("../../storage/array.zig").Array;
const Index = @import("../../storage/dtype.zig").Index;
const MatrixData = @import("../../dense/matrix.zig").MatrixData;
const lookahead = @import("../csf_tensor.zig").lookahead;
const Walk = @import("../csf_walk.zig").Walk;
const mode_list = @import("../mode_list.zig");
const mttkrp = @import("../mttkrp.zig");
const Sorter = @import("../sparse_tensor.zig").Sorter;
const runs = @import("../runs.zig");
const SemiSparseTensor = @import("../semi_tensor.zig").SemiSparseTensor;
const sparse_tensor = @import("../sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Error = errors.Error;

pub fn ofEntries(out: *SemiSparseTensor, tensor: *const SparseTensor, matrix: MatrixData, mode: u32) Error!void {
    try tensor.checkHeader();
    return multiply(out, &.over(tensor), tensor, matrix, mode);
}

pub fn ofFibres(out: *SemiSparseTensor, tensor: *const SemiSparseTensor, matrix: MatrixData, mode: u32) Error!void {
    try tensor.checkHeader();
    return multiply(out, tensor, &tensor.pattern(), matrix, mode);
}

/// The fibres of the result ascend. Fibre f sums the sorted input from `offsets[f]` up to `offsets[f + 1]`.
const Product = struct { out: *const SemiSparseTensor, tensor: *const SemiSparseTensor, sorter: *const Sorter, offsets: []const u64, matrix: MatrixData, mode: u32 };

/// Checks the operands, and gives a result without fibres.
pub fn blankProduct(out: *const SemiSparseTensor, tensor: *const SemiSparseTensor, matrix: MatrixData, mode: u32) Error!SemiSparseTensor {
    try sparse_tensor.checkMode(mode, tensor.order);
    try mttkrp.checkFactor(matrix, mode, tensor.shape[mode], matrix.cols, tensor.values.dtype);
    var shape = tensor.shape;
    shape[mode] = matrix.cols;
    return .blank(shape[0..tensor.order], tensor.dense_modes | mode_list.only(mode), out.values.sibling(tensor.values.dtype));
}

fn multiply(out: *SemiSparseTensor, tensor: *const SemiSparseTensor, pattern: *const SparseTensor, matrix: MatrixData, mode: u32) Error!void {
    var result = try blankProduct(out, tensor, matrix, mode);
    errdefer result.deallocate();
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var sorter: Sorter = try .init(&scratch, pattern);
    var offsets: Array = .{ .dtype = .u64 };
    defer offsets.deallocate();
    try runs.sortIntoFibres(&sorter, result.sparseModes().items(), &offsets, &result.indices);
    try result.allocateValues(offsets.size - 1);
    const product: Product = .{ .out = &result, .tensor = tensor, .sorter = &sorter, .offsets = offsets.items(u64), .matrix = matrix, .mode = mode };
    if (result.values.size > 0 and tensor.values.size > 0) try tensor.values.dtype.withReal(fill, .{ &scratch, &product });
    out.* = result;
}

fn fill(comptime T: type, scratch: *memory.Scratch, product: *const Product) Error!void {
    const rows = try mttkrp.panelRows(T, scratch, product.matrix, false);
    const count = product.tensor.fibres;
    const grain = @max(1, (1 << 17) / (product.out.stride + product.tensor.stride * product.matrix.cols));
    if (product.tensor.dense_modes != 0) return pool.forRanges(count, grain, &Blocks(T){ .product = product, .rows = rows }, Blocks(T).run);
    var indices: []const Index = product.sorter.tensor.coordinates(product.mode);
    var values: []const T = product.tensor.values.items(T);
    if (!product.sorter.is_identity) inline for (.{ Index, T }, .{ &indices, &values }) |Item, items| {
        const sorted = try scratch.alloc(Item, count);
        product.sorter.permute(Item, sorted, items.*);
        items.* = sorted;
    };
    var job: Rows(T) = .{ .product = product, .walk = .{ .level_count = 1, .values = values.ptr, .width = product.out.stride, .factor_rows = product.matrix.rows } };
    job.walk.levels[0] = .{ .indices = indices.ptr, .factor = rows };
    pool.forRanges(count, grain, &job, Rows(T).run);
}

/// On plain entries, a fibre is a sum of rows of the matrix, which is MTTKRP with one factor.
fn Rows(comptime T: type) type {
    return struct {
        product: *const Product,
        walk: Walk(T),

        fn run(job: *const @This(), range: pool.Range) void {
            const offsets = job.product.offsets;
            const fibres = runs.startingIn(offsets, 0, range);
            var walk = job.walk;
            // The indices have no padding to look ahead into, and a small factor is not prefetched.
            if (offsets[fibres.end] + lookahead >= job.product.tensor.fibres) walk.factor_rows = 0;
            walk.sumRanges(offsets[fibres.start .. fibres.end + 1], job.product.out.values.items(T)[fibres.start * walk.width ..].ptr);
        }
    };
}

/// With dense modes before and after the mode: y[a, r, b] += x[a, j, b] · u[j, r].
fn Blocks(comptime T: type) type {
    return struct {
        product: *const Product,
        rows: [*]const T,

        fn run(job: *const @This(), range: pool.Range) void {
            const product = job.product;
            const tensor = product.tensor;
            const mode = product.mode;
            const before = tensor.cellsBetween(0, mode);
            const along = tensor.cellsBetween(mode, mode + 1);
            const after = tensor.cellsBetween(mode + 1, tensor.order);
            const rank = product.matrix.cols;
            const is_dense = mode_list.holds(tensor.dense_modes, mode);
            const fibres = runs.startingIn(product.offsets, 0, range);
            for (fibres.start..fibres.end) |fibre| for (product.offsets[fibre]..product.offsets[fibre + 1]) |position| {
                const source = product.sorter.source(position);
                const x = tensor.values.items(T)[source * tensor.stride ..];
                const y = product.out.values.items(T)[fibre * product.out.stride ..];
                const first_row = if (is_dense) 0 else product.sorter.tensor.coordinates(mode)[source];
                for (0..before) |a| for (0..along) |j| {
                    const u = (job.rows + (first_row + j) * simd.paddedWidth(rank))[0..rank];
                    const cells = x[(a * along + j) * after ..][0..after];
                    if (after == 1) {
                        simd.addScaled(T, y[a * rank ..][0..rank], cells[0], u);
                    } else for (u, 0..) |weight, r| simd.addScaled(T, y[(a * rank + r) * after ..][0..after], weight, cells);
                };
            };
        }
    };
}

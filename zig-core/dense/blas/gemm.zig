//! The matrix product on any strides. The route depends on the shapes alone, so a result has the
//! same bits on any number of threads.

const pool = @import("../../runtime/pool.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const Blocked = @import("blocked_product.zig").Blocked;
const Gemv = @import("gemv.zig").Gemv;
const blend = @import("product.zig").blend;
const Product = @import("product.zig").Product;
const Buffers = @import("workspace.zig").Buffers;
const Workspace = @import("workspace.zig").Workspace;

pub noinline fn multiply(comptime T: type, work: Workspace, product: Product(T)) void {
    const c = product.c;
    if (c.isEmpty()) return;
    if (product.a.cols == 0 or scalar.equals(product.alpha, 0)) return blendInto(T, &product, null);
    const has_long_sums = product.a.cols >= 2 * least_part_terms and @max(c.rows, c.cols) <= 128 and c.rows * c.cols * @sizeOf(T) <= @sizeOf(@FieldType(Buffers, "partial"));
    if (has_long_sums) return SplitSum(T).multiply(work, &product);
    route(T, work, &product);
}

/// Takes a product that is so small and regular that it needs no workspace, and tells whether it did.
pub inline fn multiplyInPlace(comptime T: type, product: *const Product(T)) bool {
    return !scalar.isComplex(T) and Blocked(T).multiplyInPlace(product);
}

fn route(comptime T: type, work: Workspace, product: *const Product(T)) void {
    const c = product.c;
    if (product.part == .all and c.cols == 1) return Gemv(T).multiply(work, product);
    if (product.part == .all and c.rows == 1) return Gemv(T).multiply(work, &product.transposed());
    if (c.step <= c.stride and scalar.im(product.beta) == 0) return Blocked(T).multiply(work, product);
    var arranged = if (c.stride < c.step) product.transposed() else product.*;
    if (scalar.im(product.beta) != 0) {
        blendInto(T, &arranged, null);
        arranged.beta = scalar.of(T, 1);
    }
    Blocked(T).multiply(work, &arranged);
}

/// c ← beta · c + added
noinline fn blendInto(comptime T: type, product: *const Product(T), added: ?View(T)) void {
    for (0..product.c.rows) |i| {
        const kept = product.part.columns(i, 0, product.c.cols);
        for (kept[0]..kept[1]) |j| product.c.at(i, j).* = blend(T, product.beta, product.c.at(i, j), if (added) |view| view.at(i, j).* else scalar.of(T, 0));
    }
}

const least_part_terms = 1024;

/// A small c gives threads nothing to share, so its long sums are cut, and the parts added in order.
fn SplitSum(comptime T: type) type {
    return struct {
        product: *const Product(T),
        members: []Buffers,
        part_terms: usize,
        first_part: usize = 0,

        const Self = @This();

        noinline fn multiply(work: Workspace, product: *const Product(T)) void {
            const part_terms = @max(least_part_terms, (1 << 17) / (product.c.rows + product.c.cols));
            const count = pool.rangeCount(product.a.cols, part_terms);
            var job: Self = .{ .product = product, .members = work.members, .part_terms = part_terms };
            var adding = product.*;
            while (job.first_part < count) : (job.first_part += work.members.len) {
                const round = @min(work.members.len, count - job.first_part);
                work.run(round, @as(*const Self, &job), sumPart);
                for (0..round) |task| {
                    blendInto(T, &adding, job.partial(task));
                    adding.beta = scalar.of(T, 1);
                }
            }
        }

        fn partial(job: *const Self, task: usize) View(T) {
            const c = job.product.c;
            return .{ .data = job.members[task].get(T, .partial).ptr, .rows = c.rows, .cols = c.cols, .stride = c.cols };
        }

        fn sumPart(job: *const Self, task: usize, work: Workspace) void {
            const product = job.product;
            const start = (job.first_part + task) * job.part_terms;
            const end = @min(product.a.cols, start + job.part_terms);
            route(T, work, &.{ .c = job.partial(task), .a = product.a.columnRange(start, end), .b = product.b.rowRange(start, end), .alpha = product.alpha, .part = product.part });
        }
    };
}

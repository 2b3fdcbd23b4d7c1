//! Products of a block of padded rows, small enough to stay in L1, with a square matrix.

const std = @import("std");
const simd = @import("../runtime/simd.zig");

/// A block's row count is a multiple of this; the caller pads it with rows of zeros.
pub const row_multiple = 4;
const panel_registers = if (simd.register_count == 32) 4 else 2;

/// Six rows keep both FMA units busy; four finish a count that six does not divide.
inline fn tileHeight(rows_left: usize) usize {
    return if (rows_left >= 10 or rows_left == 6) 6 else 4;
}

/// out ← rows · square, where only the first `depth` rows of `square` are not zero.
/// All three have rows of `width` elements.
pub fn multiply(comptime T: type, out: []T, rows: []const T, square: []const T, depth: usize, width: usize) void {
    const Product = struct {
        out: [*]T,
        count: usize,
        rows: [*]const T,
        square: [*]const T,
        depth: usize,
        width: usize,

        fn run(comptime panel_width: usize, column: usize, job: @This()) void {
            var first: usize = 0;
            while (first < job.count) switch (tileHeight(job.count - first)) {
                inline 4, 6 => |height| {
                    const sums = tile(T, height, panel_width, .{ .first = job.rows + first * job.width, .across = job.width, .down = 1 }, job.square + column, job.width, job.depth);
                    inline for (0..height) |row| sums[row].store(job.out + (first + row) * job.width + column);
                    first += height;
                },
                else => unreachable,
            };
        }
    };
    simd.forPanels(T, panel_registers, width, Product{ .out = out.ptr, .count = out.len / width, .rows = rows.ptr, .square = square.ptr, .depth = depth, .width = width }, Product.run);
}

/// gram ← gram + rowsᵀ · rows, on and above the diagonal of its first `depth` rows.
/// Entries below the diagonal hold nothing of use.
pub fn addGram(comptime T: type, gram: []T, rows: []const T, depth: usize, width: usize) void {
    const Strip = struct {
        gram: [*]T,
        rows: [*]const T,
        first_row: usize,
        first_column: usize,
        height: usize,
        count: usize,
        width: usize,

        fn run(comptime panel_width: usize, offset: usize, job: @This()) void {
            const column = job.first_column + offset;
            const corner = job.gram + job.first_row * job.width + column;
            switch (job.height) {
                inline 4, 6 => |height| {
                    const sums = tile(T, height, panel_width, .{ .first = job.rows + job.first_row, .across = 1, .down = job.width }, job.rows + column, job.width, job.count);
                    inline for (0..height) |row| sums[row].plus(.load(corner + row * job.width)).store(corner + row * job.width);
                },
                else => unreachable,
            }
        }
    };
    const count = rows.len / width;
    var first_row: usize = 0;
    while (first_row < depth) {
        const height = tileHeight(std.mem.alignForward(usize, depth, row_multiple) - first_row);
        const first_column = std.mem.alignBackward(usize, first_row, @max(simd.row_multiple, simd.lanes(T)));
        const strip: Strip = .{ .gram = gram.ptr, .rows = rows.ptr, .first_row = first_row, .first_column = first_column, .height = height, .count = count, .width = width };
        simd.forPanels(T, panel_registers, width - first_column, strip, Strip.run);
        first_row += height;
    }
}

/// sums[j] ← sums[j] + Σᵢ a[i, j] · b[i, j]
pub fn addColumnProducts(comptime T: type, sums: []T, a: []const T, b: []const T) void {
    const Products = struct {
        sums: []T,
        a: []const T,
        b: []const T,

        fn run(comptime panel_width: usize, column: usize, job: @This()) void {
            var sum: simd.Panel(T, panel_width) = .splat(0);
            var at = column;
            while (at < job.a.len) : (at += job.sums.len) sum = sum.plusProduct(.load(job.a.ptr + at), .load(job.b.ptr + at));
            sum.plus(.load(job.sums.ptr + column)).store(job.sums.ptr + column);
        }
    };
    simd.forPanels(T, panel_registers, sums.len, Products{ .sums = sums, .a = a, .b = b }, Products.run);
}

fn Scalars(comptime T: type) type {
    return struct { first: [*]const T, across: usize, down: usize };
}

/// Σₖ scalars[i, k] · panels[k, :] for `height` values of i.
inline fn tile(comptime T: type, comptime height: usize, comptime width: usize, scalars: Scalars(T), panels: [*]const T, stride: usize, count: usize) [height]simd.Panel(T, width) {
    var sums: [height]simd.Panel(T, width) = @splat(.splat(0));
    for (0..count) |k| {
        const panel: simd.Panel(T, width) = .load(panels + k * stride);
        inline for (0..height) |i| sums[i] = sums[i].plusProduct(.splat(scalars.first[i * scalars.across + k * scalars.down]), panel);
    }
    return sums;
}

test "block products equal their definitions at every width" {
    inline for (.{ f32, f64 }) |T| for ([_]usize{ 1, 8, 10, 24, 37, 72 }) |depth| {
        const width = simd.paddedWidth(depth);
        var rows: [20 * 72]T = undefined;
        var square: [72 * 72]T = undefined;
        var out: [20 * 72]T = undefined;
        var gram: [72 * 72]T = @splat(1);
        for (&rows, 0..) |*item, at| item.* = @floatFromInt(at * 7 % 11);
        for (&square, 0..) |*item, at| item.* = @floatFromInt(at * 5 % 13);
        multiply(T, out[0 .. 20 * width], rows[0 .. 20 * width], &square, depth, width);
        addGram(T, &gram, rows[0 .. 20 * width], depth, width);
        for (0..20) |i| for (0..width) |j| {
            var expected: T = 0;
            for (0..depth) |k| expected += rows[i * width + k] * square[k * width + j];
            try std.testing.expectEqual(expected, out[i * width + j]);
        };
        for (0..depth) |i| for (i..depth) |j| {
            var expected: T = 1;
            for (0..20) |k| expected += rows[k * width + i] * rows[k * width + j];
            try std.testing.expectEqual(expected, gram[i * width + j]);
        };
    };
}

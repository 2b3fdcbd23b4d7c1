//! Fails each allocation of the main job, and of the dense decompositions, in turn.

const std = @import("std");
const errors = @import("runtime/errors.zig");
const memory = @import("runtime/memory.zig");
const MatrixData = @import("dense/matrix.zig").MatrixData;
const Complex = @import("dense/scalar.zig").Complex;
const View = @import("dense/view.zig").View;
const csf_build = @import("tensor/csf_build.zig");
const CsfTensor = @import("tensor/csf_tensor.zig").CsfTensor;
const mttkrp = @import("tensor/mttkrp.zig").mttkrp;
const SparseTensor = @import("tensor/sparse_tensor.zig").SparseTensor;
const CpAls = @import("decompose/cp_als.zig").CpAls;
const TensorReader = @import("io/tensor_reader.zig").TensorReader;

fn decompose(text: []const u8) errors.Error!f64 {
    const reader = try TensorReader.create("text", .{});
    defer reader.destroy();
    _ = try reader.feed(text, true);
    var tensor: SparseTensor = .{};
    defer tensor.deallocate();
    _ = try reader.finish(&tensor);
    tensor.distinct = 0;
    var prepared: CsfTensor = .{};
    defer prepared.deallocate();
    try csf_build.build(&prepared, &tensor);

    var storage: [4][8 * 9]f64 = undefined;
    var factors: [3]MatrixData = undefined;
    for (&factors, 0..) |*factor, mode| factor.* = .ofPadded(f64, &storage[mode], tensor.shape[mode], 2);
    const solver = try CpAls.create(&prepared, &factors, .{});
    defer solver.destroy();
    const step = try solver.step();
    var weights: [2]f64 = undefined;
    try solver.finish(.of(f64, &weights));
    const out: MatrixData = .ofPadded(f64, &storage[3], tensor.shape[0], 2);
    try mttkrp(out, @as(*const CsfTensor, &prepared), &factors, 0);
    try mttkrp(out, @as(*const SparseTensor, &tensor), &factors, 0);
    return step.fit;
}

/// Returns how many allocations `job` makes.
fn failEach(comptime job: anytype, arguments: anytype) !usize {
    defer memory.faults.allocations_left = null;
    const expected = try @call(.auto, job, arguments);
    var allowed: usize = 0;
    while (true) : (allowed += 1) {
        memory.faults.allocations_left = allowed;
        const result = @call(.auto, job, arguments);
        try std.testing.expectEqual(0, memory.faults.held);
        const found = result catch {
            try std.testing.expectEqual(.out_of_memory, errors.last.code);
            continue;
        };
        try std.testing.expectEqual(expected, found);
        return allowed;
    }
}

test "each failed allocation gives an error and leaks nothing, in every layout" {
    const flat = "3 1 2 1\n1 2 3 2\n2 3 1 3\n2 3 1 4\n";
    const one_fibre = comptime text: {
        var text: []const u8 = "";
        for (0..9) |at| text = text ++ "2 " ++ [_]u8{'9' - at} ++ " 1 5\n";
        break :text text;
    };
    for ([_][]const u8{ flat, one_fibre }) |text| try std.testing.expect(try failEach(decompose, .{text}) > 40);
}

fn decomposeDense() errors.Error!f64 {
    var storage: [4][9]f64 = .{ .{ 4, 1, 0, 1, 3, 1, 0, 1, 2 }, undefined, undefined, undefined };
    var views: [4]View(f64) = undefined;
    for (&views, &storage) |*view, *items| view.* = .{ .data = items, .rows = 3, .cols = 3, .stride = 3 };
    const a, const u, const v, const root = views;
    var values: [3]f64 = undefined;
    var pivots: [3]u64 = undefined;
    var complex: [12]Complex(f64) = undefined;
    _ = try @import("dense/factor/lu.zig").factor(f64, u, a, &pivots);
    try @import("dense/factor/cholesky.zig").factor(f64, u, a, .all);
    try @import("dense/spectral/hermitian.zig").decompose(f64, &values, u, a, .all);
    try @import("dense/spectral/svd.zig").decompose(f64, values[0..2], .{ u, v.block(0, 0, 2, 2) }, a.columnRange(0, 2));
    try @import("dense/spectral/general.zig").decompose(f64, complex[0..3], .{ .data = complex[3..], .rows = 3, .cols = 3, .stride = 3 }, a);
    try @import("dense/spectral/square_root.zig").find(f64, root, a);
    return values[0] + complex[0].re + root.get(0, 0);
}

test "each failed allocation in the dense decompositions gives an error and leaks nothing" {
    try std.testing.expect(try failEach(decomposeDense, .{}) > 60);
}

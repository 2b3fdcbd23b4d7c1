//! Fails each allocation of the main job in turn.

const std = @import("std");
const errors = @import("runtime/errors.zig");
const memory = @import("runtime/memory.zig");
const MatrixData = @import("dense/matrix.zig").MatrixData;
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

test "each failed allocation gives an error and leaks nothing, in every layout" {
    defer memory.faults.allocations_left = null;
    const flat = "3 1 2 1\n1 2 3 2\n2 3 1 3\n2 3 1 4\n";
    const one_fibre = comptime text: {
        var text: []const u8 = "";
        for (0..9) |at| text = text ++ "2 " ++ [_]u8{'9' - at} ++ " 1 5\n";
        break :text text;
    };
    for ([_][]const u8{ flat, one_fibre }) |text| {
        memory.faults.allocations_left = null;
        const expected = try decompose(text);
        var allowed: usize = 0;
        const fit = while (true) : (allowed += 1) {
            memory.faults.allocations_left = allowed;
            const result = decompose(text);
            try std.testing.expectEqual(0, memory.faults.held);
            if (result) |found| break found else |_| try std.testing.expectEqual(.out_of_memory, errors.last.code);
        };
        try std.testing.expect(allowed > 40);
        try std.testing.expectEqual(expected, fit);
    }
}

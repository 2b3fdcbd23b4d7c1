//! Fails each allocation of the main job, the dense decompositions and the sparse matrix and tensor operations, in turn.

const std = @import("std");
const errors = @import("runtime/errors.zig");
const faults = @import("runtime/faults.zig");
const Array = @import("storage/array.zig").Array;
const DataMap = @import("storage/data_map.zig").DataMap;
const MatrixData = @import("dense/matrix.zig").MatrixData;
const Complex = @import("dense/scalar.zig").Complex;
const View = @import("dense/view.zig").View;
const compose = @import("sparse/compose.zig");
const SparseFormat = @import("sparse/matrix.zig").SparseFormat;
const SparseMatrix = @import("sparse/matrix.zig").SparseMatrix;
const select = @import("sparse/select.zig");
const csf_build = @import("tensor/csf_build.zig");
const CsfTensor = @import("tensor/csf_tensor.zig").CsfTensor;
const hicoo_convert = @import("tensor/hicoo_convert.zig");
const HicooTensor = @import("tensor/hicoo_tensor.zig").HicooTensor;
const relabel = @import("tensor/reorder/relabel.zig");
const semi_convert = @import("tensor/semi_convert.zig");
const SemiSparseTensor = @import("tensor/semi_tensor.zig").SemiSparseTensor;
const tensor_select = @import("tensor/algebra/select.zig");
const ttm = @import("tensor/algebra/ttm.zig");
const mttkrp = @import("tensor/mttkrp.zig").mttkrp;
const SparseTensor = @import("tensor/sparse_tensor.zig").SparseTensor;
const incomplete = @import("solve/incomplete.zig");
const CpRows = @import("decompose/cp_rows.zig").CpRows;
const CpAls = @import("decompose/cp_als.zig").CpAls;
const MarketReader = @import("io/matrix_reader.zig").MarketReader;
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
    const solver = try CpAls.create(&.{ .csf = &prepared }, &factors);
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
    defer faults.state().failures_left = 0;
    const expected = try @call(.auto, job, arguments);
    var allowed: usize = 0;
    while (true) : (allowed += 1) {
        faults.state().successes_left = @intCast(allowed);
        faults.state().failures_left = std.math.maxInt(i32);
        const result = @call(.auto, job, arguments);
        try std.testing.expectEqual(.{ 0, 0 }, .{ faults.state().blocks, faults.state().scratch });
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
    try @import("dense/spectral/hermitian.zig").decompose(f64, &values, u, a, .{ .part = .all, .keeps_small_values = true });
    try @import("dense/spectral/svd.zig").decompose(f64, values[0..2], .{ u, v.block(0, 0, 2, 2) }, a.columnRange(0, 2));
    try @import("dense/spectral/general.zig").decompose(f64, complex[0..3], .{ .data = complex[3..], .rows = 3, .cols = 3, .stride = 3 }, a);
    try @import("dense/spectral/square_root.zig").find(f64, root, a);
    return values[0] + complex[0].re + root.get(0, 0);
}

test "each failed allocation in the dense decompositions gives an error and leaks nothing" {
    try std.testing.expect(try failEach(decomposeDense, .{}) > 60);
}

fn rearrangeSparse(format: SparseFormat) errors.Error!f64 {
    const reader = try MarketReader.create("text", .{});
    defer reader.destroy();
    _ = try reader.feed("%%MatrixMarket matrix coordinate real symmetric\n3 3 6\n3 3 4\n2 2 5\n3 1 1\n1 1 3\n3 1 1\n2 1 -1\n", true);
    var made: [9]SparseMatrix = @splat(.{ .format = format });
    defer for (&made) |*matrix| matrix.deallocate();
    made[7].format = .csr;
    made[8].format = .csr;
    _ = try reader.finish(&made[0]);
    const whole: select.IndexRange = .{ .start = 0, .count = 3, .step = 1 };
    try select.select(&made[1], &made[0], .{ .rows = whole, .columns = whole, .highest_diagonal = 0 });
    try compose.permute(&made[2], &made[1], .of(u32, &.{ 2, 0, 1 }), .of(u32, &.{}));
    try @import("sparse/combine.zig").combine(&made[3], &made[2], &made[0], .add);
    try @import("sparse/product/spgemm.zig").multiply(&made[4], &made[3], &made[1]);
    try compose.kronecker(&made[5], &made[4], &made[1]);
    try compose.place(&made[6], .{ 9, 9 }, &.{ .{ .matrix = &made[5], .row = 0, .column = 0 }, .{ .matrix = &made[0], .row = 2, .column = 1 } });
    try incomplete.lu(&made[7], &made[0]);
    try incomplete.cholesky(&made[8], &made[0], 0);
    try @import("sparse/product/stencil.zig").inspect(&made[7]);
    var order: [9]u32 = undefined;
    try @import("sparse/cuthill_mckee.zig").reverseCuthillMcKee(.of(u32, &order), &made[6]);
    var numbers: [9]f64 = undefined;
    const column: MatrixData = .{ .data = &numbers, .rows = 9, .cols = 1, .stride = 1, .dtype = .f64 };
    try @import("sparse/reduce.zig").norms(column, &made[6], 2);
    try @import("sparse/product/checked.zig").multiply(&column, &made[6], &column, .{});
    try @import("solve/random_walks.zig").estimateDiagonal(.of(f64, numbers[0..3]), .of(f64, numbers[3..6]), &made[7], .{ .coefficients = .of(f64, &.{ 1, 1 }), .scale = 9, .cutoff = 0.1, .walks = 8, .seed = 1 });
    return numbers[0] + numbers[8];
}

test "each failed allocation in the sparse operations gives an error and leaks nothing, in every format" {
    for ([_]SparseFormat{ .csr, .coo, .hicoo }) |format| try std.testing.expect(try failEach(rearrangeSparse, .{format}) > 80);
}

fn generateTensor(out: *SparseTensor) errors.Error!void {
    return @import("tensor/generate.zig").generate(out, &.{ .order = 3, .dtype = .f64, .nnz = 20, .seed = 1, .exponent = 1, .shape = @splat(4) });
}

fn rearrangeTensors() errors.Error!f64 {
    var made: [15]SparseTensor = @splat(.{});
    var semi: [4]SemiSparseTensor = @splat(.{});
    var blocked: [2]HicooTensor = @splat(.{});
    var kept: [3]Array = @splat(.{ .dtype = .u32 });
    var unfolded: SparseMatrix = .{ .format = .csr };
    defer {
        inline for (.{ &made, &semi, &blocked, &kept }) |list| for (list) |*one| one.deallocate();
        unfolded.deallocate();
    }
    var ones: [4 * 8]f64 = @splat(1);
    const matrix: MatrixData = .ofPadded(f64, &ones, 4, 4);
    try generateTensor(&made[0]);
    try @import("tensor/sort.zig").permuteModes(&made[1], &made[0], &.{ 2, 0, 1 });
    _ = try @import("tensor/arrangement.zig").arrange(&made[1], .{ .arrangement = .morton }, true);
    try @import("tensor/algebra/combine.zig").combine(&made[2], &made[0], &made[1], .add);
    try hicoo_convert.fromEntries(&blocked[0], &made[2], .{ .block_bits = 1 });
    try hicoo_convert.toEntries(&made[3], &blocked[0]);
    try ttm.ofEntries(&semi[0], &made[3], matrix, 0);
    try ttm.ofFibres(&semi[1], &semi[0], matrix, 1);
    try hicoo_convert.fromFibres(&blocked[1], &semi[1], .{});
    try hicoo_convert.toFibres(&semi[2], &blocked[1]);
    try semi_convert.toEntries(&made[4], &semi[2]);
    try tensor_select.sample(&made[5], &made[4], .{ .count = 9, .seed = 1 });
    try semi_convert.fromEntries(&semi[3], &made[5], 0b010);
    var orders: [3][4]u32 = undefined;
    const maps: [3]DataMap = .{ .of(u32, &orders[0]), .of(u32, &orders[1]), .of(u32, &orders[2]) };
    try relabel.search(&maps, &made[5], .lexi_order, 1);
    try relabel.search(&maps, &made[5], .bfs_mcs, 1);
    try relabel.apply(&made[6], &made[5], &maps);
    try @import("tensor/algebra/kronecker.zig").multiply(&made[7], &made[6], &made[1], true);
    try tensor_select.slice(&made[8], &made[7], &.{ .ranges = @splat(.{ .start = 0, .count = 4, .step = 1 }), .end_entry = made[7].nnz() });
    try @import("tensor/algebra/contract.zig").contract(&made[9], &made[8], &made[1], &.{ .{ .count = 1 }, .{ .count = 1 } });
    try @import("tensor/algebra/mode_sums.zig").sum(&made[10], &made[9], 0b0001, false);
    try tensor_select.dropEmptySlices(&made[11], &kept, &made[10]);
    try @import("tensor/algebra/combine.zig").scale(&made[12], &made[1], 2, .multiply);
    try @import("tensor/algebra/mode_sums.zig").timesVector(&made[13], &made[12], .of(f64, ones[0..4]), 1, false);
    try semi_convert.fromDense(&made[14], .of(f64, &ones), &.{ 4, 8 });
    try @import("tensor/algebra/matricize.zig").matricize(&unfolded, &made[11], .{ .mode = 1, .compact = 1 });
    return made[11].values.items(f64)[0] + made[13].values.items(f64)[0];
}

test "each failed allocation in the tensor operations gives an error and leaks nothing" {
    try std.testing.expect(try failEach(rearrangeTensors, .{}) > 200);
}

fn decomposeInOtherWays() errors.Error!f64 {
    var tensor: SparseTensor = .{};
    var blocked: HicooTensor = .{};
    var flat: CsfTensor = .{};
    defer inline for (.{ &tensor, &blocked, &flat }) |one| one.deallocate();
    try generateTensor(&tensor);
    try hicoo_convert.fromEntries(&blocked, &tensor, .{});
    try csf_build.buildFlat(&flat, &tensor);
    var storage: [4][4 * 8]f64 = undefined;
    var factors: [3]MatrixData = undefined;
    for (&factors, storage[0..3]) |*factor, *items| factor.* = .ofPadded(f64, items, 4, 2);
    var weights: [2]f64 = undefined;
    var fits: f64 = 0;
    inline for (.{ .coo, .hicoo, .poisson, .completion }) |way| {
        const solver = try switch (way) {
            .coo => CpAls.create(&.{ .coo = &tensor, .non_negative = 1 }, &factors),
            .hicoo => CpAls.create(&.{ .hicoo = &blocked }, &factors),
            else => CpRows.create(&.{ .csf = &flat, .regularization = 0.01 }, &factors, way),
        };
        defer solver.destroy();
        fits += (try solver.step()).fit;
        try solver.finish(.of(f64, &weights));
    }
    try @import("tensor/algebra/ttm_chain.zig").multiply(.ofPadded(f64, &storage[3], 4, 4), &flat, &factors, 0, 0);
    return fits + storage[3][0];
}

test "each failed allocation in the other decompositions gives an error and leaks nothing" {
    try std.testing.expect(try failEach(decomposeInOtherWays, .{}) > 80);
}

//! A sparse matrix over the ranks, each of which has a stretch of its rows.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const random = @import("../runtime/random.zig");
const simd = @import("../runtime/simd.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Index = @import("../storage/dtype.zig").Index;
const assemble = @import("../sparse/assemble.zig").assemble;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const Triplets = @import("../sparse/triplets.zig").Triplets;
const Values = @import("../sparse/values.zig").Values;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const matrix_reader = @import("../io/matrix_reader.zig");
const mirror = @import("../io/mirror.zig");
const collectives = @import("collectives.zig");
const Grid = @import("grid.zig").Grid;
const MpiHalo = @import("halo.zig").MpiHalo;
const index_set = @import("index_set.zig");
const reading = @import("reading.zig");
const spread = @import("spread.zig");
const world = @import("world.zig");
const Error = errors.Error;

/// Overwrites `out` with this rank's rows of the file's matrix. The ranks get equal numbers of entries.
pub fn finishMatrix(reader: *matrix_reader.MarketReader, out: *SparseMatrix) Error!matrix_reader.MarketSummary {
    const table = reader.table();
    const banner = reader.banner();
    const entries = &table.columns;
    if (banner.is_array or banner.is_vector) return table.header.fail(table.header.line, "Expected a matrix in coordinate format to distribute, found {s}", .{if (banner.is_array) "an array" else "a vector"});
    _ = try reading.close(table);
    entries.shape = table.header.shape.?;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var duplicates: u64 = 0;
    if (banner.symmetry != .general) {
        try sendPairsTogether(entries);
        table.header.declared_entries = entries.nnz();
        const has_both_triangles = try mirror.append(&table.header, entries, banner.symmetry);
        duplicates = try mirror.countDuplicates(&table.header, tripletsOf(entries), has_both_triangles);
    }
    var layers = [2]u32{ @intCast(world.size), 1 };
    const grid: Grid = try .choose(&scratch, entries, &layers);
    try spread.overGrid(entries, &grid);
    const first, const end = grid.cuts[0][world.rank..][0..2].*;
    for (entries.coordinates(0)) |*row| row.* -= @intCast(first);
    entries.shape[0] = end - first;
    var result = try out.blank(entries.shape[0], entries.shape[1], entries.values.dtype);
    errdefer result.deallocate();
    try assemble(&result, tripletsOf(entries));
    if (banner.symmetry == .general) duplicates = entries.nnz() - result.nnz();
    duplicates = try collectives.reduced(u64, duplicates, .sum);
    out.* = result;
    return .{ .is_array = 0, .title_line = table.header.first_title_line, .title_count = table.header.title_lines, .duplicates = duplicates };
}

fn tripletsOf(entries: *const SparseTensor) Triplets {
    return .{ .shape = entries.shape[0..2].*, .rows = entries.coordinates(0), .columns = entries.coordinates(1), .values = .of(entries.values) };
}

/// (i, j) and (j, i) go to one rank, which can then tell whether the file has both.
fn sendPairsTogether(entries: *SparseTensor) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const destinations = try scratch.alloc(u32, entries.nnz());
    for (destinations, entries.coordinates(0), entries.coordinates(1)) |*peer, row, column| peer.* = @intCast((random.mix(@max(row, column)) >> 32) * world.size >> 32);
    try spread.send(entries, destinations);
}

/// Overwrites `out`, a COO matrix, with the entries of `rows` in the columns of other ranks, numbered as
/// the ghosts of `halo`. Rank r has the columns from `starts[r]`. `halo` takes the allocator of `out`.
pub fn splitBoundary(out: *SparseMatrix, halo: *MpiHalo, rows: *const SparseMatrix, starts: []const u64) Error!void {
    try rows.checkCanonicalCsr();
    if (out.format != .coo or starts[0] != 0 or starts[world.size] != rows.cols or !std.sort.isSorted(u64, starts, {}, std.sort.asc(u64)))
        return errors.fail(@src(), .bad_value, "Expected a COO output, and starts that ascend from 0 to the {d} columns", .{rows.cols});
    const first, const end = starts[world.rank..][0..2].*;
    var count: usize = 0;
    for (rows.columns()) |column| count += @intFromBool(column < first or column >= end);
    var result = try out.blank(rows.rows, rows.cols, rows.values.dtype);
    errdefer result.deallocate();
    inline for (.{ "row_indices", "column_indices", "values" }) |name| try @field(result, name).resizeUndefined(count);
    count = 0;
    for (0..rows.rows) |row| for (rows.starts()[row]..rows.starts()[row + 1]) |at| {
        const column = rows.columns()[at];
        if (column >= first and column < end) continue;
        result.row_indices.items(Index)[count] = @intCast(row);
        result.columns()[count] = column;
        Values.of(result.values).move(count, .of(rows.values), at);
        count += 1;
    };

    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const ghosts: index_set.IndexSet = try .init(&scratch, result.columns());
    ghosts.rename(result.columns(), null);
    result.cols = ghosts.members.len;
    const counts = try scratch.zeros(u64, world.size + 1);
    for (counts[0..world.size], 0..) |*owned, peer| owned.* = index_set.countBelow(ghosts.members, starts[peer + 1]) - index_set.countBelow(ghosts.members, starts[peer]);
    halo.* = try .init(&scratch, out.values, ghosts.members, counts);
    for (halo.lent.items(Index)) |*column| column.* -= @intCast(first);
    out.* = result;
}

/// `MpiHalo.expand` on the elements of a vector, or with `folds`, `MpiHalo.fold`.
pub fn exchangeElements(halo: *const MpiHalo, owned: DataMap, ghosts: DataMap, folds: bool) Error!void {
    try world.checkRunning();
    const own_bytes = try owned.bytes();
    const ghost_bytes = try ghosts.bytes();
    const lent = halo.lent.items(Index);
    if (halo.ghost_starts.size != world.size + 1 or ghosts.size != halo.ghostCount() or ghosts.dtype != owned.dtype or lent.len > 0 and simd.largest(Index, lent) >= owned.size)
        return errors.fail(@src(), .shape_mismatch, "Expected vectors of one dtype that fit the halo, found {d} owned elements and {d} ghosts", .{ owned.size, ghosts.size });
    switch (owned.dtype) {
        inline .f64, .f32, .c64, .c128 => |dtype| {
            const T = if (dtype == .f64 or dtype == .c128) f64 else f32;
            const width = @sizeOf(dtype.Element()) / @sizeOf(T);
            const own = (DataMap{ .data = owned.data, .size = own_bytes.len / @sizeOf(T), .dtype = .of(T) }).items(T);
            const others = (DataMap{ .data = ghosts.data, .size = ghost_bytes.len / @sizeOf(T), .dtype = .of(T) }).items(T);
            try if (folds) halo.fold(T, own, others, width) else halo.expand(T, others, own, width);
        },
        else => return errors.fail(@src(), .dtype_mismatch, "Expected a vector of floats, found {s}", .{owned.dtype.name()}),
    }
}

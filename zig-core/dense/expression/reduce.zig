//! Folds a program's value without storing it. Tiles are combined element by element, which keeps
//! hundreds of partial sums, and the tile that is left is folded by halves. The cuts follow the shape
//! alone, so the bits do not depend on the number of threads.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const MatrixData = @import("../matrix.zig").MatrixData;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const machines = @import("machine.zig");
const operations = @import("operations.zig");
const programs = @import("program.zig");
const Operation = operations.Operation;
const Error = errors.Error;

/// The shape of `out` says what is folded: 1×1 for all, rows×1 for each row, 1×cols for each column.
pub fn checkOutput(out: MatrixData, rows: u64, cols: u64) Error!void {
    if ((out.rows == 1 or out.rows == rows) and (out.cols == 1 or out.cols == cols) and (out.rows == 1 or out.cols == 1)) return;
    return errors.fail(@src(), .shape_mismatch, "Cannot reduce {d}×{d} to {d}×{d}", .{ rows, cols, out.rows, out.cols });
}

pub fn checkFold(out: MatrixData, program: *const programs.Program, fold: Operation) Error!void {
    try checkOutput(out, program.rows, program.cols);
    if (fold != .add and fold != .multiply and fold != .min and fold != .max) return errors.fail(@src(), .bad_value, "Expected add, multiply, min or max to reduce with", .{});
    if ((fold == .min or fold == .max) and program.rows * program.cols == 0 and out.rows * out.cols > 0)
        return errors.fail(@src(), .bad_length, "Cannot take the {s} of no elements", .{@tagName(fold)});
}

/// `fold` is add, multiply, min or max.
pub fn reduce(out: MatrixData, program: *const programs.Program, fold: Operation) Error!void {
    try program.check();
    try out.check(program.operands.?[0].dtype);
    try checkFold(out, program, fold);
    return scalar.withNumber(out.dtype, reduceAs, .{ out, program, fold });
}

fn identityOf(comptime T: type, fold: Operation) T {
    const largest = if (scalar.isInteger(T)) std.math.maxInt(T) else std.math.inf(scalar.Real(T));
    const smallest = if (scalar.isInteger(T)) std.math.minInt(T) else -largest;
    return scalar.of(T, if (fold == .add) 0 else if (fold == .multiply) 1 else if (fold == .min) largest else smallest);
}

fn reduceAs(comptime T: type, out: MatrixData, program: *const programs.Program, fold: Operation) Error!void {
    const Machine = machines.Machine(T);
    var machine: Machine = undefined;
    try machine.init(program);
    var job: Job(T) = .{ .machine = &machine, .kernel = try Machine.kernelFor(fold), .identity = identityOf(T, fold) };
    const target = if (out.cols == 1) View(T).of(out).transposed() else View(T).of(out);
    if (program.rows == 0 or program.cols == 0) return target.fill(job.identity);

    // From here on there is one result, or one for each column, unless rows are long and contiguous.
    if (out.rows > 1) machine.transpose();
    if (machine.prefersColumns() and (target.cols == 1 or machine.rows() >= 2 * Machine.long_row)) {
        machine.transpose();
        job.direction = .across;
    }
    if (target.cols == 1) {
        job.direction = .all;
        machine.flatten();
    }
    machine.chooseTiles();
    if (job.direction == .across) {
        machine.tile_rows = 1;
        machine.tile_cols = @min(machine.cols(), Machine.capacity);
    }
    job.groups, job.group_tiles = switch (job.direction) {
        .all => .{ 1, machine.tilesDown() * machine.tilesAcross() },
        .across => .{ machine.tilesDown(), machine.tilesAcross() },
        .down => .{ machine.tilesAcross(), machine.tilesDown() },
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    job.partials = try .alloc(&scratch, std.math.clamp(job.group_tiles / Machine.grain, 1, 256), target.cols);
    const unit_tiles = job.group_tiles / job.partials.rows;
    pool.forRanges(job.groups * job.partials.rows, pool.rangeCount(Machine.grain, unit_tiles), &job, Job(T).run);
    try machine.checkDivisions();
    job.foldRows(job.partials.data, job.partials.rows, job.partials.stride, target.cols);
    target.copy(job.partials.rowRange(0, 1));
}

fn Job(comptime T: type) type {
    return struct {
        machine: *Machine,
        kernel: operations.Kernel(T),
        identity: T,
        direction: enum { all, across, down } = .down,
        /// The tiles of a group feed the same results.
        groups: usize = undefined,
        group_tiles: usize = undefined,
        /// One row of results for each part of a group.
        partials: View(T) = undefined,

        const Self = @This();
        const Machine = machines.Machine(T);

        fn tileOf(job: *const Self, group: usize, number: usize) machines.Tile {
            const machine = job.machine;
            return switch (job.direction) {
                .all => machine.tileAt(number / machine.tilesAcross(), number % machine.tilesAcross()),
                .across => machine.tileAt(group, number),
                .down => machine.tileAt(number, group),
            };
        }

        fn run(job: *Self, range: pool.Range) void {
            var slots: Machine.Slots = undefined;
            var totals: Machine.Buffer align(64) = undefined;
            for (range.start..range.end) |unit| {
                const group = unit % job.groups;
                const tiles: pool.Range = .part(job.group_tiles, job.partials.rows, unit / job.groups);
                const largest = job.tileOf(group, 0);
                View(T).ofColumn(totals[0..largest.size()]).fill(job.identity);
                for (tiles.start..tiles.end) |number| {
                    const tile = job.tileOf(group, number);
                    _ = job.kernel.run(&totals, .{ .data = &totals }, job.machine.evaluate(tile, &slots, null), tile.size());
                }
                const width = if (job.direction == .down) largest.cols else 1;
                job.foldRows(&totals, largest.size() / width, width, width);
                @memcpy(job.partials.row(tiles.number)[if (job.direction == .down) largest.col else group..][0..width], totals[0..width]);
            }
        }

        /// Leaves the result in the first row.
        noinline fn foldRows(job: *const Self, data: [*]T, row_count: usize, stride: usize, width: usize) void {
            var rows = row_count;
            while (rows > 1) : (rows -= rows / 2) {
                const runs = if (stride == width) 1 else rows / 2;
                for (0..runs) |i| {
                    const kept = data + i * stride;
                    _ = job.kernel.run(kept, .{ .data = kept }, .{ .data = kept + (rows - rows / 2) * stride }, rows / 2 / runs * width);
                }
            }
        }
    };
}

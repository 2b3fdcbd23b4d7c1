//! out ← a program's value.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const MatrixData = @import("../matrix.zig").MatrixData;
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const machines = @import("machine.zig");
const Operation = @import("operations.zig").Operation;
const programs = @import("program.zig");
const Error = errors.Error;

/// An output this large would only push the operands out of the cache.
const streaming_bytes = 16 << 20;

/// `out` may overlap the operands. On failure it is as it was.
pub fn evaluate(out: MatrixData, program: *const programs.Program) Error!void {
    try program.check();
    try out.check(program.operands.?[0].dtype);
    try out.checkShape(program.rows, program.cols, "the output");
    return scalar.withNumber(out.dtype, evaluateAs, .{ out, program });
}

fn evaluateAs(comptime T: type, out: MatrixData, program: *const programs.Program) Error!void {
    var machine: machines.Machine(T) = undefined;
    try machine.init(program);
    const target: View(T) = .of(out);
    if (target.isEmpty()) return;
    var is_operand = false;
    var is_staged = scalar.isInteger(T) and std.mem.findAny(Operation, program.steps.?[0..program.step_count], &.{ .divide, .pow }) != null;
    for (machine.live()) |view| if (view.overlaps(target)) {
        is_operand = true;
        is_staged = is_staged or !view.coincides(target);
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const result = if (is_staged) try target.allocAlike(&scratch) else target;
    machine.views[machine.view_count] = result;
    machine.view_count += 1;
    if (machine.prefersColumns()) machine.transpose();
    machine.flatten();
    machine.chooseTiles();
    if (needsNoBuffers(T, &machine)) machine.tile_cols = @min(machine.cols(), pool.streaming_grain);
    const job: Job(T) = .{ .machine = &machine, .streams = !is_operand and out.rows * out.cols * @sizeOf(T) >= streaming_bytes };
    pool.forRanges(machine.tilesDown() * machine.tilesAcross(), pool.streaming_grain / (machine.tile_rows * machine.tile_cols), job, Job(T).run);
    try machine.checkDivisions();
    if (is_staged) target.copyOnTeam(result);
}

/// One pass between contiguous rows can take tiles of any length. The output is the last view.
fn needsNoBuffers(comptime T: type, machine: *machines.Machine(T)) bool {
    for (machine.live()) |view| if (view.step > 1) return false;
    return machine.passes.count == 1 and machine.tile_rows == 1 and machine.views[machine.view_count - 1].step == 1;
}

fn Job(comptime T: type) type {
    return struct {
        machine: *Machine,
        streams: bool,

        const Machine = machines.Machine(T);

        fn run(job: @This(), range: pool.Range) void {
            const machine = job.machine;
            const out = machine.views[machine.view_count - 1];
            const across = machine.tilesAcross();
            var slots: Machine.Slots = undefined;
            for (range.start..range.end) |number| {
                const tile = machine.tileAt(number / across, number % across);
                const place = out.block(tile.row, tile.col, tile.rows, tile.cols);
                const streams = job.streams and @intFromPtr(place.data) % 64 == 0;
                const value = machine.evaluate(tile, &slots, if (Machine.isContiguous(out, tile)) .{ .data = place.data, .streams = streams } else null);
                if (value.mask == 0) {
                    place.fill(value.data[0]);
                } else if (value.data != place.data) place.copy(Machine.inBuffer(value.data, tile));
            }
            if (job.streams) simd.finishStreaming();
        }
    };
}

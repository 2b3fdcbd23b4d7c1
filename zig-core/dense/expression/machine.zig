//! Runs an element-wise expression one tile at a time. Its intermediate values stay in L1, so memory
//! sees one pass.

const std = @import("std");
const cpu = @import("../../runtime/cpu.zig");
const errors = @import("../../runtime/errors.zig");
const pool = @import("../../runtime/pool.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const operations = @import("operations.zig");
const programs = @import("program.zig");
const terms = @import("terms.zig");
const Operation = operations.Operation;
const max_operands = programs.max_operands;
const Error = errors.Error;

const tile_bytes = 2048;
/// Operands of this size together come from memory, and not from a cache.
const uncached_bytes = 24 << 20;

/// A rectangle of the value. In a buffer, its rows follow each other without gaps.
pub const Tile = struct {
    row: usize,
    col: usize,
    rows: usize,
    cols: usize,

    pub fn size(tile: Tile) usize {
        return tile.rows * tile.cols;
    }
};

pub fn Machine(comptime T: type) type {
    return struct {
        passes: programs.Passes,
        operand_count: usize,
        /// Each has the value's shape. A caller may add its output as the last.
        views: [max_operands + 1]View(T),
        view_count: usize,
        tile_rows: usize,
        tile_cols: usize,
        prefetch: @FieldType(terms.Traffic, "prefetch"),
        divided_by_zero: std.atomic.Value(bool),

        const Self = @This();
        const Input = operations.Input(T);
        const Kernel = operations.Kernel(T);
        pub const capacity: usize = tile_bytes / @sizeOf(T);
        pub const Buffer = [capacity]T;
        /// Shorter rows share a tile.
        pub const long_row = capacity / 4;
        /// Tiles in a task.
        pub const grain = pool.streaming_grain / capacity;

        /// `program` has been checked.
        pub fn init(machine: *Self, program: *const programs.Program) Error!void {
            machine.passes.compile(program.steps.?[0..program.step_count]);
            machine.operand_count = program.operand_count;
            machine.view_count = program.operand_count;
            machine.divided_by_zero = .init(false);
            for (machine.passes.list[0..machine.passes.count]) |pass| if (pass.work == .apply) {
                _ = try kernelFor(pass.work.apply.operation);
            };
            for (machine.live(), program.operands.?) |*view, operand| {
                view.* = .of(operand);
                view.* = .{ .data = view.data, .rows = program.rows, .cols = program.cols, .stride = if (operand.rows == 1) 0 else view.stride, .step = if (operand.cols == 1) 0 else view.step };
            }
        }

        pub fn kernelFor(operation: Operation) Error!Kernel {
            return Kernel.of(operation) orelse errors.fail(@src(), .dtype_mismatch, "Cannot apply {s} to dtype {s}", .{ std.enums.tagName(Operation, operation) orelse "an unknown operation", scalar.dtypeOf(T).name() });
        }

        pub fn live(machine: *Self) []View(T) {
            return machine.views[0..machine.view_count];
        }

        pub fn rows(machine: *const Self) usize {
            return machine.views[0].rows;
        }

        pub fn cols(machine: *const Self) usize {
            return machine.views[0].cols;
        }

        /// Whether more of the views are read best along their columns.
        pub fn prefersColumns(machine: *Self) bool {
            var votes: isize = 0;
            for (machine.live()) |view| if (view.stride != 0 and view.step != 0) {
                votes += if (view.stride < view.step) 1 else -1;
            };
            return machine.cols() == 1 or (machine.rows() > 1 and votes > 0);
        }

        pub fn transpose(machine: *Self) void {
            for (machine.live()) |*view| view.* = view.transposed();
        }

        /// Makes one long row of views that have no gaps.
        pub fn flatten(machine: *Self) void {
            for (machine.live()) |view| if (view.stride != view.cols * view.step) return;
            const size = machine.rows() * machine.cols();
            for (machine.live()) |*view| view.* = .{ .data = view.data, .rows = 1, .cols = size, .stride = 0, .step = view.step };
        }

        /// A view that runs the other way is read in squares, which use its cache lines whole.
        pub fn chooseTiles(machine: *Self) void {
            var is_mixed = false;
            for (machine.live()) |view| is_mixed = is_mixed or (view.stride != 0 and view.stride < view.step);
            const is_uncached = machine.rows() * machine.cols() *| machine.view_count >= uncached_bytes / @sizeOf(T);
            machine.prefetch = if (!is_uncached or is_mixed or machine.cols() < 4 * capacity) .none else if (cpu.isAmdBeforeZen4()) .passing else .level_two;
            machine.tile_cols = @min(machine.cols(), if (is_mixed and machine.rows() > 1) capacity / 8 else capacity);
            machine.tile_rows = if (machine.tile_cols >= long_row) 1 else @min(machine.rows(), capacity / machine.tile_cols);
        }

        pub fn tilesDown(machine: *const Self) usize {
            return pool.rangeCount(machine.rows(), machine.tile_rows);
        }

        pub fn tilesAcross(machine: *const Self) usize {
            return pool.rangeCount(machine.cols(), machine.tile_cols);
        }

        pub fn tileAt(machine: *const Self, down: usize, across: usize) Tile {
            const row = down * machine.tile_rows;
            const col = across * machine.tile_cols;
            return .{ .row = row, .col = col, .rows = @min(machine.tile_rows, machine.rows() - row), .cols = @min(machine.tile_cols, machine.cols() - col) };
        }

        pub fn inBuffer(buffer: [*]const T, tile: Tile) View(T) {
            return .{ .data = @constCast(buffer), .rows = tile.rows, .cols = tile.cols, .stride = tile.cols };
        }

        pub fn isContiguous(view: View(T), tile: Tile) bool {
            return view.step == 1 and (tile.rows == 1 or view.stride == tile.cols);
        }

        /// One thread's memory for the slots.
        pub const Slots = struct {
            buffers: [max_operands]Buffer align(64),
            constants: [max_operands][terms.registers * packet.lanes(T)]T align(64),
            inputs: [max_operands]Input,
        };

        /// Where a caller would like the value, and whether it may be stored past the caches.
        pub const Target = struct { data: [*]T, streams: bool };

        /// The tile's value: in `target`, if there is one and a pass to write it, or else elsewhere.
        pub noinline fn evaluate(machine: *Self, tile: Tile, slots: *Slots, target: ?Target) Input {
            const inputs = &slots.inputs;
            for (machine.views[0..machine.operand_count], 0..) |*view, slot| inputs[slot] = fetch(view, tile, slots, slot);
            for (machine.passes.list[0..machine.passes.count], 1..) |*pass, done| {
                const place: Target = (if (done == machine.passes.count) target else null) orelse .{ .data = &slots.buffers[pass.slot], .streams = false };
                switch (pass.work) {
                    .sum => |range| terms.sum(T, place.data[0..tile.size()], inputs, machine.passes.terms[range[0]..range[1]], .{ .prefetch = machine.prefetch, .streams = place.streams }),
                    .apply => |work| if (!Kernel.of(work.operation).?.run(place.data, inputs[pass.slot], inputs[work.other], tile.size())) machine.divided_by_zero.store(true, .monotonic),
                }
                inputs[pass.slot] = .{ .data = place.data };
            }
            return inputs[0];
        }

        inline fn fetch(view: *const View(T), tile: Tile, slots: *Slots, slot: usize) Input {
            const first: [*]const T = @ptrCast(view.at(tile.row, tile.col));
            if (view.step == 0 and (view.stride == 0 or tile.rows == 1)) {
                slots.constants[slot] = @splat(first[0]);
                return .{ .data = &slots.constants[slot], .mask = 0 };
            }
            if (isContiguous(view.*, tile)) return .{ .data = first };
            inBuffer(&slots.buffers[slot], tile).copy(view.block(tile.row, tile.col, tile.rows, tile.cols));
            return .{ .data = &slots.buffers[slot] };
        }

        pub fn checkDivisions(machine: *const Self) Error!void {
            if (machine.divided_by_zero.raw) return errors.fail(@src(), .zero_division, "Cannot divide an integer by zero", .{});
        }
    };
}

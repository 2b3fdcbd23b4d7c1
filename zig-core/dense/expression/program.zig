//! Runs an element-wise expression one tile at a time. Its intermediate values stay in L1, so memory
//! sees one pass.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const pool = @import("../../runtime/pool.zig");
const prefetch = @import("../blas/runs.zig").prefetch;
const MatrixData = @import("../matrix.zig").MatrixData;
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const operations = @import("operations.zig");
const Operation = operations.Operation;
const Error = errors.Error;

pub const max_operands = 64;
pub const max_depth = 16;
const tile_bytes = 2048;

/// An expression in postfix form, whose value is `rows` × `cols`. An operand has the program's dtype,
/// and each of its sizes is the program's or 1. At most 64 operands, and 16 values on the stack.
pub const Program = extern struct {
    steps: ?[*]const Operation,
    step_count: u64,
    operands: ?[*]const MatrixData,
    operand_count: u64,
    rows: u64,
    cols: u64,

    pub fn check(program: *const Program) Error!void {
        if (program.steps == null or program.operands == null or program.operand_count -% 1 >= max_operands)
            return errors.fail(@src(), .bad_value, "Expected a program with steps and 1 to {d} operands", .{max_operands});
        var depth: usize = 0;
        var loads: usize = 0;
        for (program.steps.?[0..program.step_count], 0..) |step, position| {
            const taken: usize = if (step == .load) 0 else if (step.isBinary()) 2 else 1;
            if (depth < taken or depth - taken == max_depth) return errors.fail(@src(), .bad_value, "Step {d} of the program leaves its stack", .{position});
            depth = depth - taken + 1;
            loads += @intFromBool(step == .load);
        }
        if (depth != 1 or loads != program.operand_count) return errors.fail(@src(), .bad_value, "Expected the program to load each operand and leave one value", .{});
        for (program.operands.?[0..loads]) |operand| {
            try operand.check(program.operands.?[0].dtype);
            if ((operand.rows != program.rows and operand.rows != 1) or (operand.cols != program.cols and operand.cols != 1))
                return errors.fail(@src(), .shape_mismatch, "Cannot broadcast {d}×{d} to {d}×{d}", .{ operand.rows, operand.cols, program.rows, program.cols });
        }
    }
};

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
        steps: []const Operation,
        /// Each has the value's shape. A caller may add its output as the last.
        views: [max_operands + 1]View(T),
        view_count: usize,
        tile_rows: usize,
        tile_cols: usize,
        looks_ahead: bool,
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
        pub fn init(machine: *Self, program: *const Program) Error!void {
            machine.steps = program.steps.?[0..program.step_count];
            machine.view_count = program.operand_count;
            machine.divided_by_zero = .init(false);
            for (machine.steps) |step| if (step != .load) {
                _ = try kernelFor(step);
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
            // From memory, short tiles that each fetch the next keep all the operands' streams busy at once.
            machine.looks_ahead = machine.cols() >= 4 * capacity and machine.rows() * machine.cols() *| machine.view_count >= (24 << 20) / @sizeOf(T);
            machine.tile_cols = @min(machine.cols(), if (is_mixed and machine.rows() > 1) capacity / 8 else if (machine.looks_ahead) capacity / 8 * 3 else capacity);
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

        /// The tile's value: in `target` if one is given and there is a step to write it, or elsewhere.
        pub noinline fn evaluate(machine: *Self, tile: Tile, buffers: *[max_depth]Buffer, target: ?[*]T) Input {
            var stack: [max_depth]Input = undefined;
            var depth: usize = 0;
            var loaded: usize = 0;
            for (machine.steps, 1..) |step, done| {
                if (step == .load) {
                    stack[depth] = machine.fetch(machine.views[loaded], tile, &buffers[depth]);
                    depth += 1;
                    loaded += 1;
                    continue;
                }
                const y = stack[depth - 1];
                depth -= @intFromBool(step.isBinary());
                const out: [*]T = if (done == machine.steps.len and target != null) target.? else &buffers[depth - 1];
                var x = stack[depth - 1];
                // A constant must outlive the first register that is written over it.
                var constant: [packet.lanes(T)]T = undefined;
                if (x.mask == 0) {
                    constant = x.data[0..constant.len].*;
                    x.data = &constant;
                }
                if (!Kernel.of(step).?.run(out, x, if (step.isBinary()) y else x, tile.size())) machine.divided_by_zero.store(true, .monotonic);
                stack[depth - 1] = .{ .data = out };
            }
            return stack[0];
        }

        inline fn fetch(machine: *const Self, view: View(T), tile: Tile, buffer: *Buffer) Input {
            const part = view.block(tile.row, tile.col, tile.rows, tile.cols);
            if (view.step == 0 and (view.stride == 0 or tile.rows == 1)) {
                buffer[0..packet.lanes(T)].* = @splat(part.data[0]);
                return .{ .data = buffer, .mask = 0 };
            }
            if (isContiguous(view, tile)) {
                if (machine.looks_ahead) prefetch(T, part.data[tile.size()..][0..tile.size()]);
                return .{ .data = part.data };
            }
            inBuffer(buffer, tile).copy(part);
            return .{ .data = buffer };
        }

        pub fn checkDivisions(machine: *const Self) Error!void {
            if (machine.divided_by_zero.raw) return errors.fail(@src(), .zero_division, "Cannot divide an integer by zero", .{});
        }
    };
}

//! Accumulates the plane rotations of a QR iteration into an orthogonal matrix. They are logged, and
//! then applied in bulk to narrow panels, each of which stays in one thread's cache.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const simd = @import("../../runtime/simd.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;

/// (x, y) ← (c x + s y, c y − s x)
pub const Rotation = struct {
    c: f64,
    s: f64,
    /// What it makes of the pair that it was made for, which becomes (length, 0).
    length: f64,

    pub inline fn zeroing(x: f64, y: f64) Rotation {
        const length = scalar.length(x, y);
        if (length < 0x1p-1000) return .{ .c = 1, .s = 0, .length = x };
        return .{ .c = x / length, .s = y / length, .length = length };
    }
};

/// Rotates each pair of neighbouring rows in turn, from `first` to `last` or the other way.
pub const Sweep = struct { first: usize, last: usize, is_upward: bool };

/// Starts as the identity. Its rows become the vectors.
pub fn Basis(comptime R: type) type {
    return struct {
        order: usize,
        /// One panel after another, each with all the rows.
        panels: []Row,
        log: [][2]R,
        sweeps: []Sweep,
        logged: usize = 0,
        sweep_count: usize = 0,

        const Self = @This();
        const vectors = 4;
        const width = vectors * simd.lanes(R);
        const Row = [width]R;

        pub fn init(scratch: *memory.Scratch, order: usize) errors.Error!Self {
            const panels = try scratch.zeros(Row, pool.rangeCount(order, width) * order);
            for (0..order) |i| panels[i / width * order + i][i % width] = 1;
            return .{ .order = order, .panels = panels, .log = try scratch.alloc([2]R, 32 * order), .sweeps = try scratch.alloc(Sweep, 256) };
        }

        pub fn beginSweep(basis: *Self, sweep: Sweep) void {
            const is_log_full = basis.logged + sweep.last - sweep.first > basis.log.len;
            if (is_log_full or basis.sweep_count == basis.sweeps.len) basis.flush();
            basis.sweeps[basis.sweep_count] = sweep;
            basis.sweep_count += 1;
        }

        pub inline fn add(basis: *Self, rotation: Rotation) void {
            basis.log[basis.logged] = .{ @floatCast(rotation.c), @floatCast(rotation.s) };
            basis.logged += 1;
        }

        fn flush(basis: *Self) void {
            pool.Team.forWork(basis.logged * basis.order).run(basis.panels.len / basis.order, @as(*const Self, basis), rotatePanel);
            basis.logged = 0;
            basis.sweep_count = 0;
        }

        /// The row that two rotations share stays in registers.
        fn rotatePanel(basis: *const Self, number: usize, _: usize) void {
            const mode: simd.SubnormalMode = .enter(true);
            defer mode.restore();
            const Panel = simd.Panel(R, width);
            const rows = basis.panels[number * basis.order ..].ptr;
            var next = basis.log.ptr;
            for (basis.sweeps[0..basis.sweep_count]) |sweep| {
                const step: usize = if (sweep.is_upward) @bitCast(@as(isize, -1)) else 1;
                var row = if (sweep.is_upward) sweep.last else sweep.first;
                var shared: Panel = .load(&rows[row]);
                for (next[0 .. sweep.last - sweep.first]) |rotation| {
                    const c: Panel = .splat(rotation[0]);
                    const ahead: Panel = .load(&rows[row +% step]);
                    ahead.times(.splat(rotation[1])).plusProduct(c, shared).store(&rows[row]);
                    shared = ahead.times(c).plusProduct(.splat(-rotation[1]), shared);
                    row +%= step;
                }
                shared.store(&rows[row]);
                next += sweep.last - sweep.first;
            }
        }

        /// Column j of `out` becomes row `ranking[j]`, times the sign of `signs` there.
        pub fn deliver(basis: *Self, comptime T: type, out: View(T), ranking: []const usize, signs: ?[]const f64) void {
            basis.flush();
            for (0..basis.panels.len / basis.order) |panel| for (ranking, 0..) |row, j| {
                const sign: R = if (signs != null and signs.?[row] < 0) -1 else 1;
                const values = &basis.panels[panel * basis.order + row];
                for (panel * width..@min(basis.order, (panel + 1) * width), 0..) |i, at| out.at(i, j).* = scalar.of(T, sign * values[at]);
            };
        }
    };
}

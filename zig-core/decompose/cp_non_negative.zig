//! Non-negative least squares on a block of rows, by coordinate descent (HALS: Cichocki and Phan, 2009).
//! The block is transposed, so that a register holds one column of several rows.

const simd = @import("../runtime/simd.zig");
const block_rows = @import("../tensor/csf_sweep.zig").block_rows;

pub fn Descent(comptime T: type) type {
    return struct {
        /// a[r] ← max(0, gains[r] · m[r] + Σₛ couplings[r, s] · a[s]), where m is a row of the MTTKRP.
        gains: []T,
        couplings: []const T,
        /// Takes a column of the old factor to the scale of the new one. 0 starts it from zero.
        carries: []T,
        sweeps: usize = 0,

        const Self = @This();
        const Column = simd.Panel(T, block_rows);

        /// `rows` has the old rows, and gets the new ones. `space` has room for two blocks.
        pub fn run(descent: *const Self, rows: []T, sums: []const T, width: usize, space: []T) void {
            const rank = descent.gains.len;
            const count = rows.len / width;
            const unknowns = space[0 .. rank * block_rows];
            const targets = space[rank * block_rows ..][0 .. rank * block_rows];
            if (count < block_rows) @memset(space[0 .. 2 * rank * block_rows], 0);
            for (descent.gains, descent.carries, 0..) |gain, carry, column| for (0..count) |row| {
                unknowns[column * block_rows + row] = if (carry == 0) 0 else carry * rows[row * width + column];
                targets[column * block_rows + row] = gain * sums[row * width + column];
            };
            for (0..descent.sweeps) |_| for (0..rank) |column| {
                var found: Column = .load(targets[column * block_rows ..].ptr);
                for (descent.couplings[column * width ..][0..rank], 0..) |coupling, other| found = found.plusProduct(.splat(coupling), .load(unknowns[other * block_rows ..].ptr));
                inline for (&found.parts) |*part| part.* = @max(part.*, @as(@TypeOf(part.*), @splat(0)));
                found.store(unknowns[column * block_rows ..].ptr);
            };
            simd.fill(T, rows, 0);
            for (0..count) |row| for (0..rank) |column| {
                rows[row * width + column] = unknowns[column * block_rows + row];
            };
        }
    };
}

//! The loops that measure a core's peaks. They share no code with the kernels that they judge.

const builtin = @import("builtin");

const is_x86 = builtin.cpu.arch == .x86_64;
const lanes = if (!is_x86) 2 else if (builtin.cpu.has(.x86, .avx512f)) 8 else if (builtin.cpu.has(.x86, .avx2)) 4 else 2;
const has_fma = !is_x86 or builtin.cpu.has(.x86, .fma);
/// Enough independent sums to hide the latency of every unit, and few enough for the registers.
const chains = if (is_x86 and lanes < 8) 12 else 24;
const Vector = @Vector(lanes, f64);

/// Returns the floating-point operations that it did.
export fn multiplyAdd(rounds: u32, seeds: [*]f64) f64 {
    const factor: Vector = @splat(seeds[0]);
    var sums: [chains]Vector = undefined;
    inline for (&sums, 0..) |*sum, chain| sum.* = seeds[chain * lanes ..][0..lanes].*;
    for (0..rounds) |_| {
        inline for (&sums) |*sum| sum.* = if (has_fma) @mulAdd(Vector, sum.*, factor, factor) else sum.* * factor + factor;
    }
    inline for (sums, 0..) |sum, chain| seeds[chain * lanes ..][0..lanes].* = sum;
    return 2 * chains * lanes * @as(f64, @floatFromInt(rounds));
}

/// a ← b + 3c, on arrays of whole cache lines. A store that `streams` does not read its line first.
export fn triad(a: [*]Vector, b: [*]const Vector, c: [*]const Vector, count: u32, streams: bool) void {
    for (0..count / lanes) |at| {
        const value = b[at] + @as(Vector, @splat(3)) * c[at];
        if (is_x86 and streams) asm volatile ((if (lanes == 2) "" else "v") ++ "movntpd %[value], (%[address])"
            :
            : [value] "x" (value),
              [address] "r" (a + at),
            : .{ .memory = true }) else a[at] = value;
    }
    if (is_x86) asm volatile ("sfence" ::: .{ .memory = true });
}

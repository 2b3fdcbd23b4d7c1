//! Vector helpers. Zig does not vectorise plain loops, so every hot loop goes through these.

const std = @import("std");
const builtin = @import("builtin");

const is_x86 = builtin.cpu.arch == .x86_64;
const native_bytes = if (!is_x86) 16 else if (builtin.cpu.has(.x86, .avx512f)) 64 else if (builtin.cpu.has(.x86, .avx2)) 32 else 16;
/// With `-Dwide-registers`, kernels take their AVX-512 shapes on any CPU, so that those can be tested.
pub const register_bytes = if (@import("build_options").wide_registers) 64 else native_bytes;
pub const register_count = if (is_x86 and register_bytes < 64) 16 else 32;
const has_fma = !is_x86 or builtin.cpu.has(.x86, .fma);

pub fn lanes(comptime T: type) comptime_int {
    return register_bytes / @sizeOf(T);
}

pub fn Vector(comptime T: type) type {
    return @Vector(lanes(T), T);
}

pub inline fn load(comptime length: usize, source: anytype) @Vector(length, std.meta.Elem(@TypeOf(source))) {
    return source[0..length].*;
}

inline fn holdsIntegers(comptime T: type) bool {
    return @typeInfo(if (@typeInfo(T) == .vector) @typeInfo(T).vector.child else T) == .int;
}

/// a · b + c; integers wrap. Without FMA, `@mulAdd` would call libm for each lane.
pub inline fn multiplyAdd(a: anytype, b: @TypeOf(a), c: @TypeOf(a)) @TypeOf(a) {
    if (holdsIntegers(@TypeOf(a))) return a *% b +% c;
    return if (has_fma) @mulAdd(@TypeOf(a), a, b, c) else a * b + c;
}

/// The sum of the lanes, by halves. `@reduce` adds floats one after another.
pub inline fn sum(vector: anytype) @typeInfo(@TypeOf(vector)).vector.child {
    if (holdsIntegers(@TypeOf(vector))) return @reduce(.Add, vector);
    const info = @typeInfo(@TypeOf(vector)).vector;
    var items: [info.len]info.child = vector;
    comptime var half: usize = info.len / 2;
    inline while (half > 0) : (half /= 2) items[0..half].* = load(half, items[0..]) + load(half, items[half..]);
    return items[0];
}

/// `width` consecutive columns of a row, held in registers. One wide `@Vector` would be spilled.
pub fn Panel(comptime T: type, comptime width: usize) type {
    return struct {
        parts: [part_count]Part,

        const Self = @This();
        const part_lanes = std.math.gcd(width, @as(usize, lanes(T)));
        const Part = @Vector(part_lanes, T);
        pub const part_count = width / part_lanes;

        pub inline fn splat(value: T) Self {
            return .{ .parts = @splat(@splat(value)) };
        }

        pub inline fn load(source: [*]const T) Self {
            var result: Self = undefined;
            inline for (0..part_count) |part| result.parts[part] = source[part * part_lanes ..][0..part_lanes].*;
            return result;
        }

        pub inline fn store(self: Self, destination: [*]T) void {
            inline for (0..part_count) |part| destination[part * part_lanes ..][0..part_lanes].* = self.parts[part];
        }

        pub inline fn plus(self: Self, other: Self) Self {
            var result: Self = undefined;
            inline for (0..part_count) |part| result.parts[part] = self.parts[part] + other.parts[part];
            return result;
        }

        pub inline fn times(self: Self, other: Self) Self {
            var result: Self = undefined;
            inline for (0..part_count) |part| result.parts[part] = self.parts[part] * other.parts[part];
            return result;
        }

        /// self + a ∘ b
        pub inline fn plusProduct(self: Self, a: Self, b: Self) Self {
            var result: Self = undefined;
            inline for (0..part_count) |part| result.parts[part] = multiplyAdd(a.parts[part], b.parts[part], self.parts[part]);
            return result;
        }

        /// self + scale · (rows[0] ∘ rows[1] ∘ …), one register at a time, so that no other panel is held.
        pub inline fn plusProductOfRows(self: Self, scale: T, rows: anytype) Self {
            var result: Self = undefined;
            inline for (0..part_count) |part| {
                var term: Part = @splat(scale);
                inline for (rows[1..]) |row| term *= row[part * part_lanes ..][0..part_lanes].*;
                result.parts[part] = multiplyAdd(term, rows[0][part * part_lanes ..][0..part_lanes].*, self.parts[part]);
            }
            return result;
        }

        pub inline fn prefetch(source: [*]const T) void {
            comptime var offset = 0;
            inline while (offset < width) : (offset += 64 / @sizeOf(T)) @prefetch(source + offset, .{});
        }
    };
}

/// Rows are padded to a multiple of this many elements, so a panel never needs a mask.
pub const row_multiple = 8;

pub fn paddedWidth(columns: usize) usize {
    return std.mem.alignForward(usize, columns, row_multiple);
}

/// Covers a padded row with near-equal panels of at most `registers` registers, calling
/// `body(width, first_column, context)` on each.
pub inline fn forPanels(comptime T: type, comptime registers: usize, row_width: usize, context: anytype, comptime body: anytype) void {
    forPanelsOfRows(T, registers, .{ .width = row_width, .rows = 0 }, context, body);
}

/// What a level 1 data cache holds on most cores of this level.
const level_one_bytes = if (register_bytes == 64) 48 << 10 else 32 << 10;

/// `forPanels` for a kernel that returns to `rows` rows again and again. Where that lets them all
/// stay in L1, the panels are narrower.
pub inline fn forPanelsOfRows(comptime T: type, comptime registers: usize, matrix: struct { width: usize, rows: usize }, context: anytype, comptime body: anytype) void {
    const widest: usize = comptime @max(row_multiple, registers * lanes(T) / row_multiple * row_multiple);
    const unit: usize = comptime @max(row_multiple, lanes(T));
    const cached = level_one_bytes / @sizeOf(T) / @max(1, matrix.rows) / unit * unit;
    const limit = if (cached >= 3 * lanes(T)) @min(widest, cached) else widest;
    var column: usize = 0;
    while (column < matrix.width) {
        const left = matrix.width - column;
        const width = if (left <= limit) left else if (left >= 2 * limit) limit else std.mem.alignForward(usize, left / 2, unit);
        // A panel that ends in half a register is covered by whole registers first.
        const taken = if (width > unit) width / unit * unit else width;
        switch (taken / row_multiple) {
            inline 1...widest / row_multiple => |multiple| {
                if (comptime multiple > 1 and multiple * row_multiple % unit != 0) unreachable;
                body(multiple * row_multiple, column, context);
            },
            else => unreachable,
        }
        column += taken;
    }
}

/// y ← y + a · x
pub fn addScaled(comptime T: type, y: []T, a: T, x: []const T) void {
    const length = lanes(T);
    var at: usize = 0;
    while (at + length <= y.len) : (at += length) y[at..][0..length].* = multiplyAdd(@as(Vector(T), @splat(a)), load(length, x[at..]), load(length, y[at..]));
    while (at < y.len) : (at += 1) y[at] = multiplyAdd(a, x[at], y[at]);
}

/// y ← y ∘ x
pub fn multiplyInto(comptime T: type, y: []T, x: []const T) void {
    var at: usize = 0;
    inline for (.{ lanes(T), 1 }) |length| while (at + length <= y.len) : (at += length) {
        y[at..][0..length].* = load(length, y[at..]) * load(length, x[at..]);
    };
}

pub fn dot(comptime T: type, x: []const T, y: []const T) T {
    const length = lanes(T);
    var sums: Vector(T) = @splat(0);
    var at: usize = 0;
    while (at + length <= x.len) : (at += length) sums = multiplyAdd(load(length, x[at..]), load(length, y[at..]), sums);
    var total = sum(sums);
    while (at < x.len) : (at += 1) total = multiplyAdd(x[at], y[at], total);
    return total;
}

/// The largest of some unsigned integers; 0 when there are none.
pub fn largest(comptime T: type, items: []const T) T {
    const length = lanes(T);
    var bests: Vector(T) = @splat(0);
    var at: usize = 0;
    while (at + length <= items.len) : (at += length) bests = @max(bests, load(length, items[at..]));
    var best = @reduce(.Max, bests);
    for (items[at..]) |item| best = @max(best, item);
    return best;
}

pub fn smallest(comptime T: type, items: []const T) T {
    const length = lanes(T);
    var bests: Vector(T) = @splat(std.math.maxInt(T));
    var at: usize = 0;
    while (at + length <= items.len) : (at += length) bests = @min(bests, load(length, items[at..]));
    var best = @reduce(.Min, bests);
    for (items[at..]) |item| best = @min(best, item);
    return best;
}

/// Sets every item. `@memset` is as fast only when all the bytes of `value` are equal.
pub fn fill(comptime T: type, items: []T, value: T) void {
    const length = lanes(T);
    var at: usize = 0;
    while (at + length <= items.len) : (at += length) items[at..][0..length].* = @as(Vector(T), @splat(value));
    for (items[at..]) |*item| item.* = value;
}

/// Stores past the caches, which saves reading the line first. `destination` is aligned to a register,
/// and the thread calls `finishStreaming` before another may read.
pub inline fn storeStreaming(comptime T: type, destination: [*]T, value: Vector(T)) void {
    if (!is_x86 or register_bytes != native_bytes) {
        destination[0..lanes(T)].* = value;
    } else asm volatile ((if (register_bytes == 16) "" else "v") ++ "movntps %[value], (%[address])"
        :
        : [value] "x" (value),
          [address] "r" (destination),
        : .{ .memory = true });
}

pub inline fn finishStreaming() void {
    if (is_x86) asm volatile ("sfence" ::: .{ .memory = true });
}

/// Treats subnormal numbers as zero on this thread until `restore`; they can cost 100 cycles each.
pub const SubnormalMode = struct {
    saved: u32,

    const flush_bits = 0x8040; // MXCSR: FTZ and DAZ

    pub fn enter(flush: bool) SubnormalMode {
        if (!is_x86) return .{ .saved = 0 };
        var saved: u32 = undefined;
        asm volatile ("stmxcsr (%[address])"
            :
            : [address] "r" (&saved),
            : .{ .memory = true });
        if (flush) restore(.{ .saved = saved | flush_bits });
        return .{ .saved = saved };
    }

    pub fn restore(mode: SubnormalMode) void {
        if (is_x86) asm volatile ("ldmxcsr (%[address])"
            :
            : [address] "r" (&mode.saved),
            : .{ .memory = true });
    }
};

test "panels cover every padded width once" {
    inline for (.{ f32, f64 }) |T| for (0..40) |multiple| {
        var covered: usize = 0;
        forPanels(T, 6, multiple * row_multiple, &covered, struct {
            fn cover(comptime width: usize, column: usize, total: *usize) void {
                if (column == total.*) total.* += width;
            }
        }.cover);
        try std.testing.expectEqual(multiple * row_multiple, covered);
    };
}

test "the helpers agree with plain loops on both sides of a register" {
    inline for (.{ f32, f64 }) |T| for (0..40) |count| {
        var x: [40]T = undefined;
        var y: [41]T = @splat(-1);
        for (&x, 0..) |*item, at| item.* = @floatFromInt(at);
        fill(T, y[0..count], 3);
        addScaled(T, y[0..count], 2, x[0..count]);
        var expected: T = 0;
        for (x[0..count]) |item| expected += item * (3 + 2 * item);
        try std.testing.expectEqual(expected, dot(T, x[0..count], y[0..count]));
        try std.testing.expectEqual(-1, y[count]);
    };
}

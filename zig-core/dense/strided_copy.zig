//! Copies between any two layouts. Only the size of an element matters here.

const std = @import("std");
const simd = @import("../runtime/simd.zig");

/// Strides count elements. A source with a stride of 0 repeats itself.
pub const Side = struct {
    data: [*]u8,
    stride: usize,
    step: usize,

    inline fn at(side: Side, comptime size: usize, i: usize, j: usize) [*][size]u8 {
        return @ptrCast(side.data + (i * side.stride + j * side.step) * size);
    }

    inline fn transposed(side: Side) Side {
        return .{ .data = side.data, .stride = side.step, .step = side.stride };
    }
};

pub noinline fn copy(comptime size: usize, rows: usize, cols: usize, to: Side, from: Side) void {
    if (rows == 0 or cols == 0) return;
    const flips = rows > 1 and (cols == 1 or to.stride < to.step);
    copyRows(size, if (flips) cols else rows, if (flips) rows else cols, if (flips) to.transposed() else to, if (flips) from.transposed() else from);
}

inline fn copyRows(comptime size: usize, rows: usize, cols: usize, to: Side, from: Side) void {
    if (to.step == 1 and from.step <= 1) {
        for (0..rows) |i| if (from.step == 1) copyRun(size, to.at(size, i, 0), from.at(size, i, 0), cols) else fillRun(size, to.at(size, i, 0), from.at(size, i, 0)[0], cols);
        return;
    }
    // Eight rows at a time, so that a transposed source is read in whole cache lines.
    var first: usize = 0;
    while (first < rows) : (first += 8) {
        const end = @min(rows, first + 8);
        var j: usize = 0;
        if ((size == 4 or size == 8) and to.step == 1 and from.stride == 1 and (end - first) % 4 == 0) while (j + 4 <= cols) : (j += 4) {
            transposeTile(size, to, from, first, j);
            if (end - first == 8) transposeTile(size, to, from, first + 4, j);
        };
        while (j < cols) : (j += 32) for (first..end) |i| {
            for (j..@min(cols, j + 32)) |column| to.at(size, i, column)[0] = from.at(size, i, column)[0];
        };
    }
}

inline fn copyRun(comptime size: usize, to: [*][size]u8, from: [*]const [size]u8, count: usize) void {
    inline for (.{ simd.register_bytes / size, 16 / size }) |length| if (count >= length) {
        var at: usize = 0;
        while (at + length < count) : (at += length) to[at..][0..length].* = from[at..][0..length].*;
        to[count - length ..][0..length].* = from[count - length ..][0..length].*;
        return;
    };
    inline for (0..16 / size - 1) |at| if (at < count) {
        to[at] = from[at];
    };
}

inline fn fillRun(comptime size: usize, to: [*][size]u8, value: [size]u8, count: usize) void {
    const length = simd.register_bytes / size;
    const Word = @Int(.unsigned, if (size < 8) 8 * size else 64);
    const words = size / @sizeOf(Word);
    const one: @Vector(words, Word) = @as(*align(1) const [words]Word, @ptrCast(&value)).*;
    const pattern = std.simd.repeat(length * words, one);
    var at: usize = 0;
    while (at + length <= count) : (at += length) @as(*align(1) [length * words]Word, @ptrCast(to + at)).* = pattern;
    while (at < count) : (at += 1) to[at] = value;
}

inline fn transposeTile(comptime size: usize, to: Side, from: Side, i: usize, j: usize) void {
    const Word = if (size == 4) f32 else f64;
    var lines: [4]@Vector(4, Word) = undefined;
    inline for (&lines, 0..) |*line, k| line.* = @as(*align(1) const [4]Word, @ptrCast(from.at(size, i, j + k))).*;
    inline for (0..2) |odd| {
        const picks: [4]i32 = .{ odd, ~@as(i32, odd), odd + 2, ~@as(i32, odd + 2) };
        const left = @shuffle(Word, lines[0], lines[1], picks);
        const right = @shuffle(Word, lines[2], lines[3], picks);
        @as(*align(1) [4]Word, @ptrCast(to.at(size, i + odd, j))).* = @shuffle(Word, left, right, [4]i32{ 0, 1, -1, -2 });
        @as(*align(1) [4]Word, @ptrCast(to.at(size, i + odd + 2, j))).* = @shuffle(Word, left, right, [4]i32{ 2, 3, -3, -4 });
    }
}

test "a transposing copy is right on both sides of each tile" {
    inline for (.{ f32, f64 }) |T| for (0..14) |rows| for (0..11) |cols| {
        var source: [14 * 11]T = undefined;
        var copied: [14 * 11]T = @splat(-1);
        for (&source, 0..) |*item, at| item.* = @floatFromInt(at);
        copy(@sizeOf(T), rows, cols, .{ .data = @ptrCast(&copied), .stride = 11, .step = 1 }, .{ .data = @ptrCast(&source), .stride = 1, .step = 14 });
        for (0..14) |i| for (0..11) |j| try std.testing.expectEqual(if (i < rows and j < cols) source[j * 14 + i] else -1, copied[i * 11 + j]);
    };
}

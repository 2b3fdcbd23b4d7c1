//! Copying between dtypes. Rounding to a narrower float is allowed; any other loss is an error.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const data_map = @import("data_map.zig");
const DataMap = data_map.DataMap;
const DType = @import("dtype.zig").DType;
const Error = errors.Error;

/// destination ← source. They may overlap, and nothing is written unless every element fits.
pub fn copy(destination: DataMap, source: DataMap) Error!void {
    try checkSizes(destination, source);
    const to = try destination.bytes();
    const from = try source.bytes();
    if (destination.dtype == source.dtype) return data_map.copyBytes(to, from);

    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var input = source;
    if (data_map.overlaps(to, from)) {
        const spare = try scratch.alloc(u8, from.len);
        data_map.copyBytes(spare, from);
        input.data = spare.ptr;
    }
    var job: Job = .{ .destination = destination, .source = input, .kernel = kernelFor(destination.dtype, source.dtype) };
    pool.forRanges(source.size, pool.streaming_grain, &job, Job.check);
    if (job.first_misfit.raw != none) {
        const position = job.first_misfit.raw;
        return refuseMisfit(.{ .data = (try input.bytes())[position * try input.dtype.byteSize() ..].ptr, .size = 1, .dtype = input.dtype }, position, destination.dtype);
    }
    pool.forRanges(source.size, pool.streaming_grain, &job, Job.write);
}

pub fn checkSizes(destination: DataMap, source: DataMap) Error!void {
    if (destination.size != source.size) return errors.fail(@src(), .shape_mismatch, "Cannot copy {d} elements into {d}", .{ source.size, destination.size });
}

const none = std.math.maxInt(usize);
/// Converts a range, or only checks it; returns the first position that does not fit.
const Kernel = *const fn (*const Job, pool.Range, write: bool) usize;

const Job = struct {
    destination: DataMap,
    source: DataMap,
    kernel: Kernel,
    first_misfit: std.atomic.Value(usize) = .init(none),

    fn check(job: *Job, range: pool.Range) void {
        _ = job.first_misfit.fetchMin(job.kernel(job, range, false), .monotonic);
    }

    fn write(job: *Job, range: pool.Range) void {
        _ = job.kernel(job, range, true);
    }
};

fn kernelFor(to: DType, from: DType) Kernel {
    switch (to) {
        _ => unreachable,
        inline else => |target| switch (from) {
            _ => unreachable,
            inline else => |origin| return if (target == origin) unreachable else Conversion(target.Element(), origin.Element()).run,
        },
    }
}

fn Conversion(comptime To: type, comptime From: type) type {
    return struct {
        fn run(job: *const Job, range: pool.Range, write: bool) usize {
            const to = job.destination.items(To);
            const from = job.source.items(From);
            var at = range.start;
            if (@typeInfo(To) == .float and @typeInfo(From) == .float) {
                const length = simd.lanes(f64);
                while (at + length <= range.end) : (at += length) {
                    const converted: @Vector(length, To) = @floatCast(simd.load(length, from[at..]));
                    if (@reduce(.Or, @abs(converted) == @as(@Vector(length, To), @splat(std.math.inf(To))))) break;
                    if (write) to[at..][0..length].* = converted;
                }
            }
            while (at < range.end) : (at += 1) {
                const converted = cast(To, from[at]) orelse return at;
                if (write) to[at] = converted;
            }
            return none;
        }
    };
}

inline fn cast(comptime To: type, value: anytype) ?To {
    const From = @TypeOf(value);
    if (@typeInfo(To) == .array) {
        const parts = if (@typeInfo(From) == .array) value else [2]From{ value, 0 };
        return .{ cast(@typeInfo(To).array.child, parts[0]) orelse return null, cast(@typeInfo(To).array.child, parts[1]) orelse return null };
    }
    if (@typeInfo(From) == .array) return if (value[1] == 0) cast(To, value[0]) else null;
    if (@typeInfo(To) == .float) {
        if (@typeInfo(From) == .int) return @floatFromInt(value);
        const rounded: To = @floatCast(value);
        return if (std.math.isInf(rounded) and !std.math.isInf(value)) null else rounded;
    }
    if (@typeInfo(From) == .int) return std.math.cast(To, value);
    if (!(value >= std.math.minInt(To) and value < std.math.maxInt(To) + 1)) return null;
    const whole: To = @intFromFloat(value);
    return if (@as(From, @floatFromInt(whole)) == value) whole else null;
}

/// `source` is the one element that does not fit.
pub fn refuseMisfit(source: DataMap, position: usize, target: DType) Error {
    const format = "The value {s} at position {d} does not fit dtype {s}";
    var buffer: [128]u8 = undefined;
    const text = switch (source.dtype) {
        _ => unreachable,
        inline else => |dtype| text: {
            const value = source.items(dtype.Element())[0];
            break :text switch (@typeInfo(@TypeOf(value))) {
                .array => std.mem.print(&buffer, "({e}, {e})", .{ value[0], value[1] }),
                .float => if (@abs(value) < 1e21 and @abs(value) > 1e-7) std.mem.print(&buffer, "{d}", .{value}) else std.mem.print(&buffer, "{e}", .{value}),
                else => std.mem.print(&buffer, "{d}", .{value}),
            } catch unreachable;
        },
    };
    return errors.fail(@src(), .bad_value, format, .{ text, position, target.name() });
}

test "a value that does not fit is named, and nothing is written" {
    var destination = [_]u32{ 7, 7, 7 };
    for ([_]f64{ -1, 0.5, 0x1p32, std.math.nan(f64) }) |misfit| {
        try std.testing.expectError(error.Failed, copy(.of(u32, &destination), .of(f64, &.{ 1, 2, misfit })));
        try std.testing.expect(std.mem.find(u8, &errors.last.reason, "position 2") != null);
        try std.testing.expectEqualSlices(u32, &.{ 7, 7, 7 }, &destination);
    }
    try copy(.of(u32, &destination), .of(f64, &.{ 0, 2, 0x1p32 - 1.0 }));
    try std.testing.expectEqualSlices(u32, &.{ 0, 2, 0xffffffff }, &destination);
}

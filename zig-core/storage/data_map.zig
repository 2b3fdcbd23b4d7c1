//! A fixed number of elements in someone else's memory.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const DType = @import("dtype.zig").DType;
const Location = @import("dtype.zig").Location;
const Error = errors.Error;

/// `size` contiguous elements that this struct does not own.
pub const DataMap = extern struct {
    data: ?*anyopaque,
    size: u64,
    dtype: DType,
    location: Location = .host,

    pub fn of(comptime T: type, elements: []const T) DataMap {
        return .{ .data = @constCast(elements.ptr), .size = elements.len, .dtype = .of(T) };
    }

    pub fn items(map: DataMap, comptime T: type) []T {
        if (map.size == 0) return &.{};
        return @as([*]T, @ptrCast(@alignCast(map.data)))[0..map.size];
    }

    /// The elements' bytes, after checking the struct.
    pub fn bytes(map: DataMap) Error![]u8 {
        try map.location.requireHost();
        const element_size = try map.dtype.byteSize();
        if (map.size == 0) return &.{};
        const data = map.data orelse return errors.fail(@src(), .bad_value, "Expected memory for {d} elements, found a null pointer", .{map.size});
        return @as([*]u8, @ptrCast(data))[0 .. map.size * element_size];
    }

    /// Sets every element to the one at `value`.
    pub fn fill(map: DataMap, value: *const anyopaque) Error!void {
        _ = try map.bytes();
        switch (try map.dtype.byteSize()) {
            inline 1, 4, 8, 16 => |size| fillWords(size, map, @ptrCast(value)),
            else => unreachable,
        }
    }
};

fn fillWords(comptime size: usize, map: DataMap, value: *const [size]u8) void {
    const Fill = struct {
        elements: [][size]u8,
        pattern: [simd.register_bytes / size][size]u8,

        fn run(job: *const @This(), range: pool.Range) void {
            // The C library clears whole lines without reading them first.
            if (std.mem.allEqual(u8, &job.pattern[0], 0)) return @memset(std.mem.sliceAsBytes(job.elements[range.start..range.end]), 0);
            var at = range.start;
            while (at + job.pattern.len <= range.end) : (at += job.pattern.len) job.elements[at..][0..job.pattern.len].* = job.pattern;
            for (job.elements[at..range.end]) |*element| element.* = job.pattern[0];
        }
    };
    const job: Fill = .{ .elements = map.items([size]u8), .pattern = @splat(value.*) };
    pool.forRanges(map.size, (2 << 20) / size, &job, Fill.run);
}

pub fn overlaps(a: []const u8, b: []const u8) bool {
    return @intFromPtr(a.ptr) < @intFromPtr(b.ptr) + b.len and @intFromPtr(b.ptr) < @intFromPtr(a.ptr) + a.len;
}

extern "c" fn memmove(destination: [*]u8, source: [*]const u8, length: usize) [*]u8;

/// A threaded copy that also allows overlap.
pub fn copyBytes(destination: []u8, source: []const u8) void {
    if (source.len == 0) return;
    const grain = if (overlaps(destination, source)) source.len else 2 << 20;
    const Copy = struct {
        to: [*]u8,
        from: [*]const u8,

        fn run(copy: @This(), range: pool.Range) void {
            _ = memmove(copy.to + range.start, copy.from + range.start, range.end - range.start);
        }
    };
    pool.forRanges(source.len, grain, Copy{ .to = destination.ptr, .from = source.ptr }, Copy.run);
}

test "fill writes every element and none beyond" {
    var values: [40]f32 = @splat(0);
    try DataMap.of(f32, values[0..37]).fill(&@as(f32, 2.5));
    for (values, 0..) |value, at| try std.testing.expectEqual(@as(f32, if (at < 37) 2.5 else 0), value);
}

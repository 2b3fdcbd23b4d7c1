//! Element types and memory locations.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const Error = errors.Error;

/// The type of a coordinate. Positions among nonzeros are always u64.
pub const Index = @Int(.unsigned, @import("build_options").index_bits);
/// Two coordinates in one integer, the more significant first.
pub const IndexPair = @Int(.unsigned, 2 * @bitSizeOf(Index));
/// The largest size of a mode or a side. JavaScript counts exactly below 2^53.
pub const max_index_size: u64 = @min(std.math.maxInt(Index), (1 << 53) - 1);
pub const index_dtype = DType.of(Index);

/// The type of a container's elements. Complex numbers are stored as real part, imaginary part.
pub const DType = enum(u32) {
    f64,
    f32,
    c64,
    c128,
    i32,
    i64,
    u8,
    u32,
    u64,
    _,

    pub fn Element(comptime dtype: DType) type {
        return switch (dtype) {
            .f64 => f64,
            .f32 => f32,
            .c64 => [2]f32,
            .c128 => [2]f64,
            .i32 => i32,
            .i64 => i64,
            .u8 => u8,
            .u32 => u32,
            .u64 => u64,
            _ => comptime unreachable,
        };
    }

    pub fn of(comptime T: type) DType {
        return @field(DType, @typeName(T));
    }

    pub fn byteSize(dtype: DType) Error!usize {
        return switch (dtype) {
            _ => errors.fail(@src(), .bad_value, "Unknown dtype code {d}", .{@backingInt(dtype)}),
            inline else => |known| @sizeOf(known.Element()),
        };
    }

    pub fn name(dtype: DType) []const u8 {
        return std.enums.tagName(DType, dtype) orelse "unknown";
    }

    /// Calls `function(T, arguments...)` with T = f64 or f32.
    pub inline fn withReal(dtype: DType, comptime function: anytype, arguments: anytype) @TypeOf(@call(.auto, function, .{f64} ++ arguments)) {
        return switch (dtype) {
            .f64 => @call(.auto, function, .{f64} ++ arguments),
            .f32 => @call(.auto, function, .{f32} ++ arguments),
            else => errors.fail(@src(), .dtype_mismatch, "Expected dtype f64 or f32, found {s}", .{dtype.name()}),
        };
    }
};

/// Where a container's elements live.
pub const Location = enum(u32) {
    host,
    device,
    _,

    pub fn requireHost(location: Location) Error!void {
        if (location == .host) return;
        return errors.fail(@src(), .location_mismatch, "Expected host memory, found {s}", .{std.enums.tagName(Location, location) orelse "an unknown location"});
    }
};

//! Blocks of device memory, plain copies, and scratch for the length of one call.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const host = @import("../runtime/memory.zig");
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const Address = @import("arguments.zig").Address;
const context = @import("context.zig");
const driver = @import("driver.zig");
const constants = @import("nvidia.zig").constants;
const Error = errors.Error;

/// The driver's own.
const alignment = 256;

pub const DeviceMemory = extern struct { free_bytes: u64, total_bytes: u64 };

pub fn measure() Error!DeviceMemory {
    var found: DeviceMemory = undefined;
    try driver.call(@src(), "cuMemGetInfo_v2", .{ &found.free_bytes, &found.total_bytes });
    return found;
}

/// Uninitialised memory. No bytes give null.
pub fn allocate(bytes: u64) Error!Address {
    var address: u64 = 0;
    if (bytes > 0) driver.call(@src(), "cuMemAlloc_v2", .{ &address, bytes }) catch {
        return if (@backingInt(errors.last.code) & 0xffff == constants.CUDA_ERROR_OUT_OF_MEMORY) refuseSize(bytes) else error.Failed;
    };
    return @ptrFromInt(address);
}

fn refuseSize(bytes: u64) Error {
    const free_bytes = if (measure()) |found| found.free_bytes else |_| 0;
    return driver.fail(@src(), constants.CUDA_ERROR_OUT_OF_MEMORY, "Not enough memory on device {d}: {B:.1} needed, {B:.1} free", .{ context.selected, bytes, free_bytes });
}

/// Frees memory of any device, once the work that may use it has ended.
pub fn free(address: *anyopaque) Error!void {
    _ = try context.count();
    try context.enterDevice(try deviceOf(address));
    defer context.leave();
    const ended = context.synchronize();
    try driver.call(@src(), "cuMemFree_v2", .{@intFromPtr(address)});
    return ended;
}

/// For cleaning up, where the last error must stay that of the first failure.
fn freeQuietly(_: ?*anyopaque, block: *anyopaque) callconv(.c) void {
    const earlier = errors.last;
    free(block) catch {
        errors.last = earlier;
    };
}

pub fn deviceOf(address: *anyopaque) Error!u32 {
    var number: u32 = 0;
    driver.call(@src(), "cuPointerGetAttribute", .{ &number, constants.CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL, @intFromPtr(address) }) catch {
        if (@backingInt(errors.last.code) & 0xffff != constants.CUDA_ERROR_INVALID_VALUE) return error.Failed;
        return driver.fail(@src(), constants.CUDA_ERROR_INVALID_VALUE, "The address 0x{x} is not in device memory", .{@intFromPtr(address)});
    };
    return number;
}

/// What a device array without an allocator gets, so that it frees its block in the right place.
pub const allocator: host.Allocator = .{ .context = null, .allocate = null, .release = freeQuietly };

/// A zeroed block for an array. The array's own allocator need not zero it, but must align it.
pub fn allocateBlock(source: *const host.Allocator, bytes: u64) Error!host.Block {
    const earlier = errors.last;
    errors.last.code = .ok;
    const taken = if (source.allocate) |function| function(source.context, bytes) else try allocate(bytes);
    // An allocator that calls `lacuna_device_allocate` has said why it failed.
    const base = taken orelse return if (errors.last.code == .ok) refuseSize(bytes) else error.Failed;
    errors.last = earlier;
    errdefer if (source.release) |function| function(source.context, base);
    if (@intFromPtr(base) % host.alignment != 0) return errors.fail(@src(), .bad_value, "Expected the allocator to align device memory to 64 bytes", .{});
    try setBytes(base, 0, bytes);
    return .{ .base = base, .data = @ptrCast(@alignCast(base)) };
}

pub fn advanced(address: Address, bytes: u64) Address {
    return @ptrFromInt(@intFromPtr(address) + bytes);
}

pub fn setBytes(to: Address, value: u8, bytes: u64) Error!void {
    if (bytes > 0) try driver.call(@src(), "cuMemsetD8_v2", .{ @intFromPtr(to), value, bytes });
}

pub fn upload(to: Address, from: []const u8) Error!void {
    if (from.len > 0) try driver.call(@src(), "cuMemcpyHtoD_v2", .{ @intFromPtr(to), from.ptr, from.len });
}

pub fn download(to: []u8, from: Address) Error!void {
    if (to.len > 0) try driver.call(@src(), "cuMemcpyDtoH_v2", .{ to.ptr, @intFromPtr(from), to.len });
}

pub fn read(comptime T: type, from: Address) Error!T {
    var value: T = undefined;
    try download(std.mem.asBytes(&value), from);
    return value;
}

/// Allocating and freeing wait for the device, so small scratch comes from one block that is kept.
const Arena = struct {
    start: Address = null,
    used: u64 = 0,
    visit: u64 = 0,

    const bytes = 16 << 20;
};

var arenas: [context.max_devices]Arena = @splat(.{});

/// Uninitialised allocations that are all freed by one `release`.
pub const Scratch = struct {
    /// Whether it outlives the call, and so cannot use the arena.
    is_lasting: bool = false,
    on_host: host.Scratch = .{},
    newest: ?*Held = null,

    const Held = struct { older: ?*Held, address: *anyopaque };

    pub fn alloc(scratch: *Scratch, bytes: u64) Error!Address {
        if (bytes == 0) return null;
        const arena = &arenas[context.selected];
        if (arena.visit != context.visit) arena.* = .{ .start = arena.start, .visit = context.visit };
        if (!scratch.is_lasting and bytes <= (Arena.bytes - arena.used) / 2) {
            if (arena.start == null) arena.start = try allocate(Arena.bytes);
            defer arena.used += std.mem.alignForward(u64, bytes, alignment);
            return advanced(arena.start, arena.used);
        }
        const held = &(try scratch.on_host.alloc(Held, 1))[0];
        held.* = .{ .older = scratch.newest, .address = (try allocate(bytes)).? };
        scratch.newest = held;
        return held.address;
    }

    pub fn indices(scratch: *Scratch, count: u64) Error!Address {
        return scratch.alloc(count *| @sizeOf(Index));
    }

    /// Rows without gaps.
    pub fn matrix(scratch: *Scratch, dtype: DType, rows: u64, cols: u64) Error!MatrixData {
        return .{ .data = try scratch.alloc(rows *| cols *| try dtype.byteSize()), .rows = rows, .cols = cols, .stride = cols, .dtype = dtype, .location = .device };
    }

    /// A u64 for a kernel to lower, which starts at its greatest.
    pub fn least(scratch: *Scratch) Error!Address {
        const address = try scratch.alloc(8);
        try setBytes(address, 0xff, 8);
        return address;
    }

    pub fn release(scratch: *Scratch) void {
        while (scratch.newest) |held| : (scratch.newest = held.older) freeQuietly(null, held.address);
        scratch.on_host.release();
    }
};

pub const none_found = std.math.maxInt(u64);

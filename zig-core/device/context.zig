//! The devices, and which one this thread works on. All work goes to a device's primary context and
//! its default stream, so it runs in order, and other CUDA libraries can use the same memory.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");
const driver = @import("driver.zig");
const nvidia = @import("nvidia.zig");
const constants = nvidia.constants;
const Error = errors.Error;

pub const max_devices = 64;

/// `major` and `minor` are the compute capability. The name ends in a zero byte.
pub const DeviceInfo = extern struct { name: [256]u8, major: u32, minor: u32, multiprocessors: u32, total_bytes: u64 };

const Device = struct { context: nvidia.Handle = null, info: DeviceInfo = undefined };

var devices: [max_devices]Device = @splat(.{});
var mutex: system.Mutex = .{};
/// An allocator's callback may call in again, so the lock counts.
threadlocal var depth: u32 = 0;
/// Counts the outermost visits, between which nothing of an earlier call is in use.
pub var visit: u64 = 0;
pub threadlocal var selected: u32 = 0;

fn lock() void {
    if (depth == 0) {
        mutex.lock();
        visit += 1;
    }
    depth += 1;
}

fn unlock() void {
    depth -= 1;
    if (depth == 0) mutex.unlock();
}

/// Everything else in device/ runs between `enter` and `leave`, on one thread at a time.
pub fn enter() Error!void {
    return enterDevice(selected);
}

pub fn enterDevice(number: u32) Error!void {
    lock();
    errdefer unlock();
    try checkNumber(number);
    const device = &devices[number];
    if (device.context == null) {
        device.info = try describe(number);
        var context: nvidia.Handle = null;
        try driver.call(@src(), "cuDevicePrimaryCtxRetain", .{ &context, try handleOf(number) });
        device.context = context;
    }
    try driver.call(@src(), "cuCtxPushCurrent_v2", .{device.context});
}

/// The caller gets back the context that it had.
pub fn leave() void {
    var left: nvidia.Handle = null;
    _ = driver.functions.cuCtxPopCurrent_v2(&left);
    unlock();
}

/// Calls `function` between `enter` and `leave`.
pub inline fn within(comptime function: anytype, arguments: anytype) @TypeOf(@call(.auto, function, arguments)) {
    try enter();
    defer leave();
    return @call(.auto, function, arguments);
}

pub fn current() *const DeviceInfo {
    return &devices[selected].info;
}

pub fn count() Error!u32 {
    lock();
    defer unlock();
    try driver.start();
    return @min(driver.device_count, max_devices);
}

pub fn select(number: u32) Error!void {
    try enterDevice(number);
    leave();
    selected = number;
}

/// It makes no context, which would take memory on a device that someone else may be using.
pub fn describe(number: u32) Error!DeviceInfo {
    try checkNumber(number);
    const handle = try handleOf(number);
    var info = std.mem.zeroes(DeviceInfo);
    try driver.call(@src(), "cuDeviceGetName", .{ &info.name, info.name.len - 1, handle });
    try driver.call(@src(), "cuDeviceTotalMem_v2", .{ &info.total_bytes, handle });
    const attributes = [_]c_int{ constants.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, constants.CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, constants.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT };
    for ([_]*u32{ &info.major, &info.minor, &info.multiprocessors }, attributes) |value, attribute| try driver.call(@src(), "cuDeviceGetAttribute", .{ @ptrCast(value), attribute, handle });
    return info;
}

pub fn synchronize() Error!void {
    try driver.call(@src(), "cuCtxSynchronize", .{});
}

fn checkNumber(number: u32) Error!void {
    const known = try count();
    if (number >= known) return driver.fail(@src(), constants.CUDA_ERROR_INVALID_DEVICE, "Expected a device from 0 to {d}, found {d}", .{ known - 1, number });
}

fn handleOf(number: u32) Error!c_int {
    var handle: c_int = 0;
    try driver.call(@src(), "cuDeviceGet", .{ &handle, @intCast(number) });
    return handle;
}

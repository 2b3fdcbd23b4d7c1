//! Runs our kernels. The driver compiles their PTX for a device at its first launch.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const rangeCount = @import("../runtime/pool.zig").rangeCount;
const arguments = @import("arguments.zig");
const context = @import("context.zig");
const driver = @import("driver.zig");
const nvidia = @import("nvidia.zig");
const constants = nvidia.constants;
const Error = errors.Error;

pub const block_threads = arguments.sizes.block_threads;
const max_modules = 16;

const Kernel = std.meta.DeclEnum(arguments.kernels);

const Loaded = struct {
    modules: [max_modules]nvidia.Handle = @splat(null),
    functions: std.EnumArray(Kernel, nvidia.Handle) = .initFill(null),
};

var loaded: [context.max_devices]Loaded = @splat(.{});

fn Arguments(comptime kernel: Kernel) type {
    return @field(arguments.kernels, @tagName(kernel));
}

/// Twice the blocks that the device holds at once. A kernel loops over any more work.
pub fn mostBlocks() u64 {
    return 32 * @max(1, context.current().multiprocessors);
}

pub fn blocksFor(items: u64) u64 {
    return @min(rangeCount(items, block_threads), mostBlocks());
}

/// With a thread for each of `items`.
pub fn overItems(comptime kernel: Kernel, items: u64, given: Arguments(kernel)) Error!void {
    return start(kernel, blocksFor(items), 0, &given);
}

/// With a block for each of `tasks`.
pub fn overTasks(comptime kernel: Kernel, tasks: u64, shared_bytes: u32, given: Arguments(kernel)) Error!void {
    return start(kernel, @min(tasks, mostBlocks()), shared_bytes, &given);
}

fn start(kernel: Kernel, blocks: u64, shared_bytes: u32, given: *const anyopaque) Error!void {
    if (blocks == 0) return;
    const function = loaded[context.selected].functions.getPtr(kernel);
    if (function.* == null) function.* = try find(kernel);
    try driver.call(@src(), "cuLaunchKernel", .{ function.*, @intCast(blocks), 1, 1, block_threads, 1, 1, shared_bytes, null, &.{given}, null });
}

/// Only the module that has the kernel is loaded.
fn find(kernel: Kernel) Error!nvidia.Handle {
    const info = context.current();
    if (10 * info.major + info.minor < 75) return driver.fail(@src(), constants.CUDA_ERROR_NO_BINARY_FOR_GPU, "Expected a GPU of compute capability 7.5 or more, found {d}.{d} on device {d}", .{ info.major, info.minor, context.selected });
    var buffer: [64]u8 = @splat(0);
    const entry = std.mem.print(&buffer, "kernel_{s}(", .{@tagName(kernel)}) catch unreachable;
    for (std.mem.span(driver.images), 0..) |image, number| {
        if (std.mem.find(u8, std.mem.span(image.?), entry) == null) continue;
        const module = &loaded[context.selected].modules[number];
        var handle: nvidia.Handle = null;
        if (module.* == null) {
            try driver.call(@src(), "cuModuleLoadData", .{ &handle, image.? });
            module.* = handle;
        }
        entry[entry.len - 1] = 0;
        try driver.call(@src(), "cuModuleGetFunction", .{ &handle, module.*, @ptrCast(entry.ptr) });
        return handle;
    }
    return driver.fail(@src(), constants.CUDA_ERROR_NO_BINARY_FOR_GPU, "This build of Lacuna lacks the kernel {s}", .{@tagName(kernel)});
}

//! Blocks for containers, and scratch memory for the length of one call.

const std = @import("std");
const builtin = @import("builtin");
const errors = @import("errors.zig");
const faults = @import("faults.zig");
const handover = @import("handover.zig");
const headroom = @import("headroom.zig");
const machine = @import("machine.zig");
const system = @import("system.zig");
const Error = errors.Error;

pub const alignment = 64;
const huge_page = 2 << 20;

/// Where an array takes its blocks from. `allocate` returns zeroed bytes at any alignment, or null.
/// `release` may be null when a garbage collector owns the blocks.
pub const Allocator = extern struct {
    context: ?*anyopaque,
    allocate: ?*const fn (context: ?*anyopaque, bytes: u64) callconv(.c) ?*anyopaque,
    release: ?*const fn (context: ?*anyopaque, block: *anyopaque) callconv(.c) void,
};

/// Refuses what cannot fit. With overcommit, the allocation would succeed and the process be killed.
pub fn checkFits(bytes: u64, purpose: []const u8) Error!void {
    if (bytes <= 1 << 24 or bytes <= machine.usableMemory()) return;
    return errors.fail(@src(), .out_of_memory, "Not enough memory for {s}: {B:.1} needed, {B:.1} available", .{ purpose, bytes, machine.usableMemory() });
}

/// The headroom is looked up once for so many bytes.
const check_interval = 1 << 24;
threadlocal var unchecked_bytes: u64 = 0;

/// Whether the system can back `bytes` beside what the process already has.
fn hasRoomFor(bytes: u64) bool {
    unchecked_bytes +|= bytes;
    if (unchecked_bytes < check_interval) return true;
    unchecked_bytes = 0;
    return bytes <= headroom.available(bytes);
}

fn refuse(bytes: u64, purpose: []const u8) Error {
    return errors.fail(@src(), .out_of_memory, "Cannot allocate {B:.1}{s}: out of memory, with {B:.1} left of {B:.1}", .{ bytes, purpose, headroom.available(bytes), machine.usableMemory() });
}

pub const Block = struct { base: *anyopaque, data: [*]align(alignment) u8 };

/// A zeroed, aligned block from `allocator`, or from the system when that is null.
pub fn allocateBlock(allocator: ?*const Allocator, bytes: u64) Error!Block {
    try checkFits(bytes, "an array");
    const padded = bytes + alignment;
    if (allocator) |source| {
        const is_handover = source.allocate == &handover.allocate;
        if (is_handover and handover.asksFor(source.context, padded)) return error.Failed;
    }
    const taken = if (faults.strike())
        null
    else if (allocator) |source|
        (source.allocate orelse return errors.fail(@src(), .bad_value, "The allocator has no allocate function", .{}))(source.context, padded)
    else if (hasRoomFor(padded))
        std.c.calloc(1, padded)
    else
        null;
    const base = taken orelse return refuse(bytes, "");
    faults.count(.blocks, 1);
    const data: [*]align(alignment) u8 = @ptrFromInt(std.mem.alignForward(usize, @intFromPtr(base), alignment));
    adviseHugePages(data[0..bytes]);
    return .{ .base = base, .data = data };
}

pub fn releaseBlock(allocator: ?*const Allocator, base: *anyopaque) void {
    faults.count(.blocks, -1);
    const source = allocator orelse return std.c.free(base);
    if (source.release) |release| release(source.context, base);
}

/// Before first touch, this replaces 512 page faults by one.
fn adviseHugePages(bytes: []u8) void {
    if (builtin.os.tag != .linux) return;
    const start = std.mem.alignForward(usize, @intFromPtr(bytes.ptr), huge_page);
    const end = std.mem.alignBackward(usize, @intFromPtr(bytes.ptr) + bytes.len, huge_page);
    if (start < end) _ = std.c.madvise(@ptrFromInt(start), end - start, std.c.MADV.HUGEPAGE);
}

/// Uninitialised, aligned allocations that are all freed by one `release`.
pub const Scratch = struct {
    newest: ?*Header = null,

    const Header = struct { older: ?*Header, base: *anyopaque, mapped_bytes: usize };

    pub fn alloc(scratch: *Scratch, comptime T: type, count: u64) Error![]T {
        const bytes = try scratch.allocBytes(count *| @sizeOf(T));
        return @as([*]T, @ptrCast(bytes))[0..count];
    }

    pub fn zeros(scratch: *Scratch, comptime T: type, count: u64) Error![]T {
        const items = try scratch.alloc(T, count);
        @memset(std.mem.sliceAsBytes(items), 0);
        return items;
    }

    pub fn release(scratch: *Scratch) void {
        while (scratch.newest) |header| {
            scratch.newest = header.older;
            faults.count(.scratch, -1);
            if (header.mapped_bytes == 0) std.c.free(header.base) else system.unmap(header.base, header.mapped_bytes);
        }
    }

    /// Large blocks are mapped, so that they start on a huge page and go back to the system at once.
    fn allocBytes(scratch: *Scratch, bytes: u64) Error![*]align(alignment) u8 {
        try checkFits(bytes, "working space");
        const mapped = bytes >= huge_page / 2;
        const boundary: usize = if (mapped) huge_page else alignment;
        const rounded = std.mem.alignForward(usize, bytes, boundary);
        const total = rounded + boundary + @sizeOf(Header);
        const taken = if (faults.strike() or !hasRoomFor(total)) null else if (mapped) system.map(total) else std.c.malloc(total);
        const base = taken orelse return refuse(bytes, " of working space");
        faults.count(.scratch, 1);
        const header: *Header = @ptrCast(@alignCast(base));
        header.* = .{ .older = scratch.newest, .base = base, .mapped_bytes = if (mapped) total else 0 };
        scratch.newest = header;
        const data: [*]align(alignment) u8 = @ptrFromInt(std.mem.alignForward(usize, @intFromPtr(base) + @sizeOf(Header), boundary));
        adviseHugePages(data[0..rounded]);
        return data;
    }
};

test "scratch is aligned, writable to its end and freed as a whole" {
    var scratch: Scratch = .{};
    for ([_]usize{ 0, 1, 1000, 1 << 18 }) |count| {
        const items = try scratch.zeros(f64, count);
        try std.testing.expectEqual(count, items.len);
        try std.testing.expectEqual(0, @intFromPtr(items.ptr) % alignment);
    }
    scratch.release();
    try std.testing.expectEqual(0, faults.state().scratch);
}

test "a size beyond the machine's memory is refused, even when it overflows" {
    var scratch: Scratch = .{};
    try std.testing.expectError(error.Failed, scratch.alloc(f64, 1 << 62));
    try std.testing.expectEqual(.out_of_memory, errors.last.code);
}

//! What the machine, and the control group around the process, give us.

const std = @import("std");
const builtin = @import("builtin");
const affinity = @import("affinity.zig");

/// The CPUs in our affinity mask, lowered to the control group's quota.
pub fn usableCpus() usize {
    const is_linux = builtin.os.tag == .linux;
    const found: ?usize = if (is_linux) affinity.count() else std.Thread.getCpuCount() catch null;
    const cpus = @max(1, found orelse 1);
    const quota = tightestLimit(cpuQuota, "cpu") orelse return cpus;
    return std.math.clamp(quota, 1, cpus);
}

var known_memory: std.atomic.Value(u64) = .init(0);

/// Bytes of physical memory, lowered to the limits of the control group and of the process.
/// `LACUNA_MEMORY` replaces all these.
pub fn usableMemory() u64 {
    const known = known_memory.load(.monotonic);
    if (known != 0) return known;
    const physical = std.process.totalSystemMemory() catch 1 << 46;
    const in_process = if (builtin.os.tag == .linux) @min(resourceLimit(.AS), resourceLimit(.DATA)) else physical;
    const usable = (namedMemory() catch null) orelse @min(physical, in_process, tightestLimit(memoryLimit, "memory") orelse physical);
    known_memory.store(usable, .monotonic);
    return usable;
}

/// `LACUNA_MEMORY`, such as 2GB or 512MiB.
pub fn namedMemory() error{Malformed}!?u64 {
    const bytes = std.fmt.parseIntSizeSuffix(environment("LACUNA_MEMORY") orelse return null, 10) catch return error.Malformed;
    return if (bytes < 1 << 24 or bytes > 1 << 53) error.Malformed else bytes;
}

/// Linux's swap space, unless a limit below the physical memory binds first.
pub fn usableSwap() u64 {
    var info: std.os.linux.Sysinfo = undefined;
    if (std.os.linux.sysinfo(&info) != 0 or usableMemory() != @as(u64, info.totalram) * info.mem_unit) return 0;
    return @as(u64, info.totalswap) * info.mem_unit;
}

/// What `ulimit` has set.
pub fn resourceLimit(resource: std.posix.rlimit_resource) u64 {
    return (std.posix.getrlimit(resource) catch return std.math.maxInt(u64)).cur;
}

pub fn environment(name: [*:0]const u8) ?[]const u8 {
    const value = std.mem.trim(u8, std.mem.span(std.c.getenv(name) orelse return null), " ");
    return if (value.len == 0) null else value;
}

/// A limit binds from any ancestor of our group, so walk up to the root (cgroup v1 and v2).
fn tightestLimit(comptime read: fn ([]const u8) ?u64, comptime controller: []const u8) ?u64 {
    if (builtin.os.tag != .linux) return null;
    var text: [4096]u8 = undefined;
    var lines = std.mem.tokenizeScalar(u8, readFile("/proc/self", "cgroup", &text), '\n');
    var tightest: ?u64 = null;
    while (lines.next()) |line| {
        var fields = std.mem.splitScalar(u8, line, ':');
        _ = fields.first();
        const controllers = fields.next() orelse continue;
        if (controllers.len != 0 and std.mem.find(u8, controllers, controller) == null) continue;
        const mount = if (controllers.len == 0) "/sys/fs/cgroup" else "/sys/fs/cgroup/" ++ controller;
        var group = fields.rest();
        while (true) : (group = group[0 .. std.mem.findScalarLast(u8, group, '/') orelse 0]) {
            var path: [1024]u8 = undefined;
            const folder = std.mem.print(&path, "{s}{s}", .{ mount, group }) catch break;
            if (read(folder)) |limit| tightest = @min(limit, tightest orelse limit);
            if (group.len == 0) break;
        }
    }
    return tightest;
}

fn cpuQuota(folder: []const u8) ?u64 {
    const quota = readNumber(folder, "cpu.max", 0) orelse readNumber(folder, "cpu.cfs_quota_us", 0) orelse return null;
    const period = readNumber(folder, "cpu.max", 1) orelse readNumber(folder, "cpu.cfs_period_us", 0) orelse return null;
    return std.math.divCeil(u64, quota, period) catch null;
}

fn memoryLimit(folder: []const u8) ?u64 {
    return readNumber(folder, "memory.max", 0) orelse readNumber(folder, "memory.limit_in_bytes", 0);
}

pub fn readNumber(folder: []const u8, name: []const u8, position: usize) ?u64 {
    var text: [128]u8 = undefined;
    var words = std.mem.tokenizeAny(u8, readFile(folder, name, &text), " \n");
    for (0..position) |_| _ = words.next();
    return std.fmt.parseInt(u64, words.next() orelse return null, 10) catch null;
}

/// The start of a small file, or nothing when it cannot be read.
fn readFile(folder: []const u8, name: []const u8, buffer: []u8) []const u8 {
    var path: [1100]u8 = undefined;
    const joined = std.mem.printSentinel(&path, "{s}/{s}", .{ folder, name }, 0) catch return "";
    const file = std.c.open(joined, .{ .CLOEXEC = true });
    if (file < 0) return "";
    defer _ = std.c.close(file);
    return buffer[0..@intCast(@max(0, std.c.read(file, buffer.ptr, buffer.len)))];
}

test "control group files give a quota in whole CPUs, and 'max' is no limit" {
    if (builtin.os.tag != .linux) return error.SkipZigTest;
    var folder = std.testing.tmpDir(.{});
    defer folder.cleanup();
    var buffer: [1024]u8 = undefined;
    const path = buffer[0..try folder.dir.realPath(std.testing.io, &buffer)];
    try folder.dir.writeFile(std.testing.io, .{ .sub_path = "cpu.max", .data = "250000 100000\n" });
    try folder.dir.writeFile(std.testing.io, .{ .sub_path = "memory.max", .data = "max\n" });
    try std.testing.expectEqual(3, cpuQuota(path));
    try std.testing.expectEqual(null, memoryLimit(path));
}

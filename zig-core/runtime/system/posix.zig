const std = @import("std");

pub fn loadLibrary(name: [*:0]const u8) ?*anyopaque {
    return std.c.dlopen(name, .{ .LAZY = true });
}

pub fn loadFailure(name: [*:0]const u8) [*:0]const u8 {
    return std.c.dlerror() orelse name;
}

pub fn findSymbol(library: *anyopaque, name: [*:0]const u8) ?*anyopaque {
    return std.c.dlsym(library, name);
}

const LibraryInfo = extern struct { path: [*:0]const u8, rest: [3]?*anyopaque };
extern "c" fn dladdr(address: *const anyopaque, info: *LibraryInfo) c_int;

pub fn pinLibraryAt(address: *const anyopaque) void {
    var info: LibraryInfo = undefined;
    if (dladdr(address, &info) != 0) _ = std.c.dlopen(info.path, .{ .LAZY = true, .NOLOAD = true, .NODELETE = true });
}

pub fn onForkInChild(handler: *const fn () callconv(.c) void) void {
    _ = std.c.pthread_atfork(null, null, handler);
}

pub const Mutex = struct {
    own: std.c.pthread_mutex_t = .{},

    pub fn lock(mutex: *Mutex) void {
        _ = std.c.pthread_mutex_lock(&mutex.own);
    }

    pub fn unlock(mutex: *Mutex) void {
        _ = std.c.pthread_mutex_unlock(&mutex.own);
    }
};

pub const Condition = struct {
    own: std.c.pthread_cond_t = .{},

    pub fn wait(condition: *Condition, mutex: *Mutex) void {
        _ = std.c.pthread_cond_wait(&condition.own, &mutex.own);
    }

    pub fn broadcast(condition: *Condition) void {
        _ = std.c.pthread_cond_broadcast(&condition.own);
    }
};

pub fn map(bytes: usize) ?*anyopaque {
    const base = std.c.mmap(null, bytes, .{ .READ = true, .WRITE = true }, .{ .TYPE = .PRIVATE, .ANONYMOUS = true }, -1, 0);
    return if (base == std.c.MAP_FAILED) null else base;
}

pub fn unmap(base: *anyopaque, bytes: usize) void {
    _ = std.c.munmap(@alignCast(base), bytes);
}

pub fn nanoseconds() u64 {
    var now: std.c.timespec = undefined;
    _ = std.c.clock_gettime(.MONOTONIC, &now);
    return @intCast(now.sec * std.time.ns_per_s + now.nsec);
}

pub fn writeError(text: []const u8) void {
    _ = std.c.write(2, text.ptr, text.len);
}

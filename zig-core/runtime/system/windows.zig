const std = @import("std");

extern "kernel32" fn LoadLibraryW(name: [*:0]const u16) callconv(.winapi) ?*anyopaque;
extern "kernel32" fn GetProcAddress(library: *anyopaque, name: [*:0]const u8) callconv(.winapi) ?*anyopaque;
extern "kernel32" fn GetLastError() callconv(.winapi) u32;
extern "kernel32" fn GetModuleHandleExW(flags: u32, address: *const anyopaque, library: *?*anyopaque) callconv(.winapi) c_int;
extern "kernel32" fn AcquireSRWLockExclusive(lock: *Mutex) callconv(.winapi) void;
extern "kernel32" fn ReleaseSRWLockExclusive(lock: *Mutex) callconv(.winapi) void;
extern "kernel32" fn SleepConditionVariableSRW(condition: *Condition, lock: *Mutex, milliseconds: u32, flags: u32) callconv(.winapi) c_int;
extern "kernel32" fn WakeAllConditionVariable(condition: *Condition) callconv(.winapi) void;
extern "kernel32" fn VirtualAlloc(address: ?*anyopaque, bytes: usize, kind: u32, protection: u32) callconv(.winapi) ?*anyopaque;
extern "kernel32" fn VirtualFree(address: *anyopaque, bytes: usize, kind: u32) callconv(.winapi) c_int;
extern "kernel32" fn QueryPerformanceCounter(ticks: *u64) callconv(.winapi) c_int;
extern "kernel32" fn QueryPerformanceFrequency(ticks: *u64) callconv(.winapi) c_int;
extern "c" fn _write(file: c_int, text: [*]const u8, length: c_uint) c_int;

const longest_name = 1024;

pub fn loadLibrary(name: [*:0]const u8) ?*anyopaque {
    const text = std.mem.span(name);
    if (text.len > longest_name) return null;
    var wide: [longest_name + 1]u16 = undefined;
    wide[std.unicode.utf8ToUtf16Le(&wide, text) catch return null] = 0;
    return LoadLibraryW(@ptrCast(&wide));
}

threadlocal var failure: [longest_name + 32]u8 = undefined;

pub fn loadFailure(name: [*:0]const u8) [*:0]const u8 {
    return std.mem.printSentinel(&failure, "{s}: Windows error {d}", .{ name, GetLastError() }, 0) catch name;
}

pub fn findSymbol(library: *anyopaque, name: [*:0]const u8) ?*anyopaque {
    return GetProcAddress(library, name);
}

pub fn pinLibraryAt(address: *const anyopaque) void {
    const pin, const from_address = .{ 0x1, 0x4 };
    var library: ?*anyopaque = null;
    _ = GetModuleHandleExW(pin | from_address, address, &library);
}

/// Windows has no fork.
pub fn onForkInChild(_: *const fn () callconv(.c) void) void {}

pub const Mutex = extern struct {
    state: usize = 0,

    pub fn lock(mutex: *Mutex) void {
        AcquireSRWLockExclusive(mutex);
    }

    pub fn unlock(mutex: *Mutex) void {
        ReleaseSRWLockExclusive(mutex);
    }
};

pub const Condition = extern struct {
    state: usize = 0,

    pub fn wait(condition: *Condition, mutex: *Mutex) void {
        const forever = std.math.maxInt(u32);
        _ = SleepConditionVariableSRW(condition, mutex, forever, 0);
    }

    pub fn broadcast(condition: *Condition) void {
        WakeAllConditionVariable(condition);
    }
};

pub fn map(bytes: usize) ?*anyopaque {
    const commit, const reserve, const read_write = .{ 0x1000, 0x2000, 0x4 };
    return VirtualAlloc(null, bytes, commit | reserve, read_write);
}

pub fn unmap(base: *anyopaque, _: usize) void {
    const release = 0x8000;
    _ = VirtualFree(base, 0, release);
}

pub fn nanoseconds() u64 {
    var ticks: u64 = undefined;
    var per_second: u64 = undefined;
    _ = QueryPerformanceCounter(&ticks);
    _ = QueryPerformanceFrequency(&per_second);
    return ticks / per_second * std.time.ns_per_s + ticks % per_second * std.time.ns_per_s / per_second;
}

pub fn writeError(text: []const u8) void {
    _ = _write(2, text.ptr, @intCast(text.len));
}

//! The CPUs on which Linux lets this thread run.

const std = @import("std");

/// One bit for each CPU. Linux is built for at most 8,192.
pub const Mask = [(1 << 16) / @bitSizeOf(usize)]usize;

/// The words of `room` that hold the mask, or null when the system does not tell.
pub fn read(room: *Mask) ?[]usize {
    // The kernel refuses a mask with fewer bits than the machine could have CPUs.
    var words: usize = @sizeOf(std.c.cpu_set_t) / @sizeOf(usize);
    while (words <= room.len) : (words *= 2) {
        const result = std.c.sched_getaffinity(0, words * @sizeOf(usize), @ptrCast(room));
        if (result == 0) return room[0..words];
        if (std.c.errno(result) != .INVAL) break;
    }
    return null;
}

pub fn count() ?usize {
    var room: Mask = undefined;
    var cpus: usize = 0;
    for (read(&room) orelse return null) |word| cpus += @popCount(word);
    return cpus;
}

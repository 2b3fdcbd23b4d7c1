//! How much more memory the process can take. Linux grants more than it has, and kills the process
//! that then touches it, so allocations that each fit must also fit together.

const std = @import("std");
const builtin = @import("builtin");
const machine = @import("machine.zig");

/// The bytes that are left. Above `wanted`, the answer may be too low.
pub fn available(wanted: u64) u64 {
    if (builtin.os.tag != .linux) return machine.usableMemory();
    const limit = machine.usableMemory() + machine.usableSwap();
    const mapped, const writable = mappedBytes();
    // The runtime's own heap must still be able to grow.
    const margin = @min(limit / 32, 256 << 20);
    const in_limits = @min(machine.resourceLimit(.AS) -| mapped, machine.resourceLimit(.DATA) -| writable);
    const used = if (limit -| writable >= wanted +| margin) writable else claimedBytes();
    return @min(in_limits, limit -| used) -| margin;
}

/// All the mappings, and the private writable ones, whether touched or not.
fn mappedBytes() [2]u64 {
    const pages = [2]?u64{ machine.readNumber("/proc/self", "statm", 0), machine.readNumber("/proc/self", "statm", 5) };
    return .{ (pages[0] orelse 0) * std.heap.pageSize(), (pages[1] orelse 0) * std.heap.pageSize() };
}

/// The pages that the process has touched, and all those of our large blocks, which it soon will.
fn claimedBytes() u64 {
    const file = std.c.open("/proc/self/smaps", .{ .CLOEXEC = true });
    if (file < 0) return 0;
    defer _ = std.c.close(file);
    var tally: Tally = .{};
    var buffer: [16 << 10]u8 = undefined;
    while (true) {
        const length = std.c.read(file, &buffer, buffer.len);
        if (length <= 0) return tally.kilobytes << 10;
        tally.add(buffer[0..@intCast(length)]);
    }
}

/// Sums the mappings in smaps. Ours are known by the flag `hg`, which the advice of huge pages sets.
const Tally = struct {
    kilobytes: u64 = 0,
    size: u64 = 0,
    touched: u64 = 0,
    line: [160]u8 = undefined,
    length: usize = 0,

    fn add(tally: *Tally, text: []const u8) void {
        for (text) |byte| if (byte == '\n') {
            tally.endLine();
        } else if (tally.length < tally.line.len) {
            tally.line[tally.length] = byte;
            tally.length += 1;
        };
    }

    fn endLine(tally: *Tally) void {
        var words = std.mem.tokenizeScalar(u8, tally.line[0..tally.length], ' ');
        tally.length = 0;
        const name = words.next() orelse return;
        if (std.mem.eql(u8, name, "VmFlags:")) {
            tally.kilobytes += if (std.mem.find(u8, words.rest(), "hg") != null) tally.size else tally.touched;
            return;
        }
        const field = if (std.mem.eql(u8, name, "Size:")) &tally.size else if (std.mem.eql(u8, name, "Anonymous:")) &tally.touched else return;
        field.* = std.fmt.parseInt(u64, words.next() orelse "", 10) catch 0;
    }
};

test "a block of ours counts whole, and any other mapping by the pages that were touched" {
    const text = "7f00-7f80 rw-p\nSize:  4096 kB\nAnonymous:  4 kB\nVmFlags: rd wr hg \n8f00-8f80 rw-p\nSize: 9000 kB\nAnonymous: 12 kB\nVmFlags: rd wr \n";
    for (0..text.len) |cut| {
        var tally: Tally = .{};
        tally.add(text[0..cut]);
        tally.add(text[cut..]);
        try std.testing.expectEqual(4096 + 12, tally.kilobytes);
    }
}

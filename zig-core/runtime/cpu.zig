//! The instruction-set levels that the kernels are built for, and which of them this CPU runs.

const std = @import("std");
const builtin = @import("builtin");

/// Within one architecture, a later level includes the earlier ones.
pub const CpuLevel = enum(u32) { baseline, avx2, avx512, neon };

/// The levels of an architecture, best first.
pub fn levelsOf(architecture: @TypeOf(builtin.cpu.arch)) []const CpuLevel {
    return switch (architecture) {
        .x86_64 => &.{ .avx512, .avx2, .baseline },
        .aarch64 => &.{.neon},
        else => &.{.baseline},
    };
}

/// The best level that this CPU and its operating system support.
pub fn detect() CpuLevel {
    if (builtin.cpu.arch != .x86_64) return levelsOf(builtin.cpu.arch)[0];
    if (cpuid(0).eax < 7) return .baseline;
    const features = cpuid(1).ecx;
    const extended = cpuid(7).ebx;
    // x86-64-v3: FMA, MOVBE, POPCNT, OSXSAVE, AVX, F16C; BMI1, AVX2, BMI2; LZCNT.
    if (!hasBits(features, &.{ 12, 22, 23, 27, 28, 29 }) or !hasBits(extended, &.{ 3, 5, 8 }) or
        !hasBits(cpuid(0x80000001).ecx, &.{5})) return .baseline;
    const saved = savedRegisters();
    if (!hasBits(saved, &.{ 1, 2 })) return .baseline;
    // x86-64-v4: AVX-512 F, DQ, CD, BW and VL.
    if (!hasBits(extended, &.{ 16, 17, 28, 30, 31 })) return .avx2;
    return if (hasBits(saved, &.{ 5, 6, 7 }) or enablesAvx512OnUse()) .avx512 else .avx2;
}

// Only the dispatcher calls `detect`, and `zig build analyse` would not reach it there.
comptime {
    _ = &detect;
}

/// macOS saves a thread's AVX-512 registers only from their first use on, so XCR0 lacks them.
fn enablesAvx512OnUse() bool {
    if (comptime !builtin.os.tag.isDarwin()) return false;
    var answer: c_int = 0;
    var size: usize = @sizeOf(c_int);
    return std.c.sysctlbyname("hw.optional.avx512f", &answer, &size, null, 0) == 0 and answer != 0;
}

/// CPUID traps in a virtual machine, so its answers are kept.
const Traits = packed struct(u32) { level_two_kilobytes: u16, is_amd: bool, unused: u15 = 0 };
var known_traits: std.atomic.Value(u32) = .init(0);

fn traits() Traits {
    if (builtin.cpu.arch != .x86_64) return .{ .level_two_kilobytes = 1024, .is_amd = false };
    if (known_traits.load(.monotonic) == 0) {
        const found: Traits = .{ .level_two_kilobytes = @intCast(@max(256, cpuid(0x80000006).ecx >> 16)), .is_amd = cpuid(0).ebx == std.mem.readInt(u32, "Auth", .little) };
        known_traits.store(@bitCast(found), .monotonic);
    }
    return @bitCast(known_traits.load(.monotonic));
}

/// The size of one core's level 2 cache, or a guess.
pub fn levelTwoBytes() usize {
    return @as(usize, traits().level_two_kilobytes) << 10;
}

/// Zen 4 doubled the level 2 cache to 1 MB.
pub fn isAmdBeforeZen4() bool {
    return traits().is_amd and traits().level_two_kilobytes <= 512;
}

fn hasBits(word: u32, bits: []const u5) bool {
    for (bits) |bit| if (word >> bit & 1 == 0) return false;
    return true;
}

fn cpuid(leaf: u32) struct { eax: u32, ebx: u32, ecx: u32 } {
    var eax: u32 = undefined;
    var ebx: u32 = undefined;
    var ecx: u32 = undefined;
    asm volatile ("cpuid"
        : [eax] "={eax}" (eax),
          [ebx] "={ebx}" (ebx),
          [ecx] "={ecx}" (ecx),
        : [leaf] "{eax}" (leaf),
          [subleaf] "{ecx}" (@as(u32, 0)),
        : .{ .edx = true });
    return .{ .eax = eax, .ebx = ebx, .ecx = ecx };
}

/// XCR0: the register files that the operating system saves when it switches threads.
fn savedRegisters() u32 {
    return asm volatile ("xgetbv"
        : [low] "={eax}" (-> u32),
        : [register] "{ecx}" (@as(u32, 0)),
        : .{ .edx = true });
}

//! In a build with safety checks, tests can fail any allocation and count what is still held.

const builtin = @import("builtin");

pub const are_possible = builtin.mode.runtimeSafety();

/// The library exports this as `lacuna_faults`. It is no part of the ABI.
pub const State = extern struct {
    /// Nothing is counted or failed while this is 0, so that several threads may allocate.
    is_watching: i32 = @intFromBool(builtin.is_test),
    /// So many allocations succeed, and then `failures_left` fail.
    successes_left: i32 = 0,
    failures_left: i32 = 0,
    blocks: i32 = 0,
    scratch: i32 = 0,
};

var in_tests: State = .{};

pub fn state() *State {
    return if (builtin.is_test) &in_tests else @extern(*State, .{ .name = "lacuna_faults" });
}

pub inline fn isWatching() bool {
    return are_possible and state().is_watching != 0;
}

/// Whether this allocation is to fail.
pub inline fn strike() bool {
    if (!isWatching() or state().failures_left == 0) return false;
    const is_due = state().successes_left == 0;
    (if (is_due) &state().failures_left else &state().successes_left).* -= 1;
    return is_due;
}

pub inline fn count(comptime kind: enum { blocks, scratch }, change: i32) void {
    if (isWatching()) @field(state(), @tagName(kind)) += change;
}

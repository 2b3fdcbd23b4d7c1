//! The fork-join pool. Threads claim numbered tasks; a result depends on the tasks alone, never on
//! which thread ran them.

const std = @import("std");
const errors = @import("errors.zig");
const machine = @import("machine.zig");
const system = @import("system.zig");
const Atomic = std.atomic.Value;

pub const max_threads = 1024;
/// Long enough to bridge the gap between two steps of an iteration.
const spin_nanoseconds = 200_000;

/// The threads that one operation may use. Fix it first, then size per-thread scratch by it.
pub const Team = struct {
    size: usize,

    /// `work` counts elements touched. Small work stays on the caller.
    pub fn forWork(work: u64) Team {
        return .{ .size = std.math.clamp(work >> 14, 1, threadCount()) };
    }

    /// Calls `body(context, task, member)` for each task, with `member < size`, and waits for all.
    pub fn run(team: Team, task_count: usize, context: anytype, comptime body: fn (@TypeOf(context), usize, usize) void) void {
        team.start(1, task_count, context, body);
    }

    /// `run` where each member begins with a stretch of its own, and then helps the others. Members
    /// then seldom fault on one huge page, which each would clear, and meet their own data again in cache.
    pub fn runInStretches(team: Team, task_count: usize, context: anytype, comptime body: fn (@TypeOf(context), usize, usize) void) void {
        team.start(std.math.clamp(@min(team.size, task_count), 1, max_stretches), task_count, context, body);
    }

    fn start(team: Team, stretch_count: usize, task_count: usize, context: anytype, comptime body: fn (@TypeOf(context), usize, usize) void) void {
        const Context = @TypeOf(context);
        var stretches: [max_stretches]Stretch = undefined;
        var job: Job = .{ .stretches = stretches[0..stretch_count], .task_count = task_count, .members = @min(team.size, task_count), .context = @ptrCast(&context), .body = struct {
            fn call(erased: *const anyopaque, task: usize, member: usize) void {
                body(@as(*const Context, @ptrCast(@alignCast(erased))).*, task, member);
            }
        }.call };
        job.run();
    }
};

/// Calls `body(context, range)` on consecutive ranges of `grain` items that cover `0..count`.
pub fn forRanges(count: usize, grain: usize, context: anytype, comptime body: fn (@TypeOf(context), Range) void) void {
    const Split = struct {
        context: @TypeOf(context),
        count: usize,
        grain: usize,

        fn call(split: @This(), task: usize, _: usize) void {
            body(split.context, .{ .number = task, .start = task * split.grain, .end = @min(split.count, (task + 1) * split.grain) });
        }
    };
    const team: Team = .{ .size = threadCount() };
    team.runInStretches(rangeCount(count, grain), Split{ .context = context, .count = count, .grain = grain }, Split.call);
}

/// A grain for loops that do a few operations on each item.
pub const streaming_grain = 1 << 15;

pub fn rangeCount(count: usize, grain: usize) usize {
    return (count + grain - 1) / grain;
}

pub const Range = struct {
    number: usize,
    start: usize,
    end: usize,

    /// The `number`th of `parts` near-equal ranges that cover `0..count`.
    pub fn part(count: usize, parts: usize, number: usize) Range {
        return .{ .number = number, .start = count * number / parts, .end = count * (number + 1) / parts };
    }
};

var chosen_threads: Atomic(usize) = .init(0);
var is_count_set: Atomic(bool) = .init(false);
var cpu_sharers: Atomic(usize) = .init(1);

pub fn threadCount() usize {
    const chosen = chosen_threads.load(.monotonic);
    if (chosen != 0) return chosen;
    const count = @min(max_threads, countFrom("LACUNA_NUM_THREADS") orelse countFrom("OMP_NUM_THREADS") orelse @max(1, machine.usableCpus() / cpu_sharers.load(.monotonic)));
    return chosen_threads.cmpxchgStrong(0, count, .monotonic, .monotonic) orelse count;
}

/// Zero restores the default.
pub fn setThreadCount(count: u64) errors.Error!void {
    if (count > max_threads) return errors.fail(@src(), .bad_value, "Expected at most {d} threads, found {d}", .{ max_threads, count });
    is_count_set.store(count != 0, .monotonic);
    chosen_threads.store(count, .monotonic);
}

/// Lowers the default, for processes that may run on the same CPUs.
pub fn shareCpusAmong(processes: usize) void {
    cpu_sharers.store(@max(1, processes), .monotonic);
    if (!is_count_set.load(.monotonic)) chosen_threads.store(0, .monotonic);
}

/// OpenMP allows a list with one count per nesting level.
fn countFrom(variable: [*:0]const u8) ?usize {
    const count = std.fmt.parseInt(usize, std.mem.sliceTo(machine.environment(variable) orelse return null, ','), 10) catch return null;
    return if (count == 0) null else count;
}

const max_stretches = 64;
const Stretch = struct { next: Atomic(usize) align(std.atomic.cache_line), end: usize };

const Job = struct {
    stretches: []Stretch,
    task_count: usize,
    members: usize,
    context: *const anyopaque,
    body: *const fn (*const anyopaque, usize, usize) void,

    fn work(job: *Job, member: usize) void {
        for (0..job.stretches.len) |turn| {
            const stretch = &job.stretches[(member + turn) % job.stretches.len];
            while (stretch.next.load(.monotonic) < stretch.end) {
                const task = stretch.next.fetchAdd(1, .monotonic);
                if (task < stretch.end) job.body(job.context, task, member);
            }
        }
    }

    /// The caller waits only for helpers that joined, so one that is slow to wake delays nothing.
    /// While another caller holds the pool, the job runs on this thread alone.
    fn run(job: *Job) void {
        if (job.members <= 1 or shared.busy.swap(true, .acquire)) {
            for (0..job.task_count) |task| job.body(job.context, task, 0);
            return;
        }
        defer shared.busy.store(false, .release);
        for (job.stretches, 0..) |*stretch, number| {
            const range: Range = .part(job.task_count, job.stretches.len, number);
            stretch.* = .{ .next = .init(range.start), .end = range.end };
        }
        startHelpers(job.members - 1);
        shared.job = job;
        const round = shared.gate.load(.monotonic).round +% 1;
        shared.gate.store(.{ .round = round, .members = @intCast(job.members) }, .seq_cst);
        if (shared.sleepers.load(.seq_cst) != 0) {
            shared.mutex.lock();
            shared.wake.broadcast();
            shared.mutex.unlock();
        }
        job.work(0);
        var spins: usize = 0;
        const idle: Gate = .{ .round = round, .members = @intCast(job.members) };
        while (shared.gate.load(.monotonic).joined != 0 or
            shared.gate.cmpxchgWeak(idle, .{ .round = round, .members = 0 }, .acquire, .monotonic) != null) : (spins += 1)
        {
            if (spins < 256) std.atomic.spinLoopHint() else std.Thread.yield() catch {};
        }
    }
};

/// Helpers numbered below `members` may join; zero closes the round.
const Gate = packed struct(u64) { joined: u16 = 0, members: u16, round: u32 };

var shared: struct {
    gate: Atomic(Gate) align(std.atomic.cache_line) = .init(.{ .round = 0, .members = 0 }),
    job: *Job = undefined,
    busy: Atomic(bool) align(std.atomic.cache_line) = .init(false),
    sleepers: Atomic(usize) = .init(0),
    helpers: usize = 0,
    mutex: system.Mutex = .{},
    wake: system.Condition = .{},
} = .{};

/// When the system refuses a thread, the others take its share.
fn startHelpers(count: usize) void {
    if (shared.helpers == 0) prepareProcess();
    while (shared.helpers < count) : (shared.helpers += 1) {
        const thread = std.Thread.spawn(.{ .stack_size = 1 << 20 }, help, .{shared.helpers + 1}) catch return;
        thread.detach();
    }
}

var prepared = false;

/// Helpers outlive whoever loaded us, so the library is pinned; a forked child starts with none.
fn prepareProcess() void {
    if (prepared) return;
    prepared = true;
    system.pinLibraryAt(&prepared);
    system.onForkInChild(struct {
        fn reset() callconv(.c) void {
            shared = .{};
        }
    }.reset);
}

fn help(member: usize) void {
    var finished_round: ?u32 = null;
    while (true) {
        const gate = awaitRound(member, finished_round);
        var entered = gate;
        entered.joined += 1;
        if (shared.gate.cmpxchgWeak(gate, entered, .acquire, .monotonic) != null) continue;
        shared.job.work(member);
        finished_round = gate.round;
        _ = @atomicRmw(u64, @as(*u64, @ptrCast(&shared.gate.raw)), .Sub, 1, .release); // joined -= 1
    }
}

fn openRound(member: usize, finished_round: ?u32) ?Gate {
    const gate = shared.gate.load(.seq_cst);
    return if (member < gate.members and gate.round != finished_round) gate else null;
}

fn awaitRound(member: usize, finished_round: ?u32) Gate {
    while (true) {
        const deadline = system.nanoseconds() + spin_nanoseconds;
        while (member < threadCount() and system.nanoseconds() < deadline) {
            for (0..64) |_| {
                if (openRound(member, finished_round)) |gate| return gate;
                std.atomic.spinLoopHint();
            }
            std.Thread.yield() catch {};
        }
        shared.mutex.lock();
        defer shared.mutex.unlock();
        _ = shared.sleepers.fetchAdd(1, .seq_cst);
        defer _ = shared.sleepers.fetchSub(1, .seq_cst);
        if (openRound(member, finished_round)) |gate| return gate;
        shared.wake.wait(&shared.mutex);
        if (openRound(member, finished_round)) |gate| return gate;
    }
}

fn countVisits(size: usize, wrong: *Atomic(usize)) void {
    const Visits = struct {
        counts: [97]u8 = @splat(0),
        members: [97]usize = undefined,

        fn visit(visits: *@This(), task: usize, member: usize) void {
            visits.counts[task] += 1;
            visits.members[task] = member;
        }
    };
    for (0..500) |round| {
        var visits: Visits = .{};
        Team.start(.{ .size = size }, 1 + round % size, visits.counts.len, &visits, Visits.visit);
        for (visits.counts, visits.members) |count, member| {
            if (count != 1 or member >= size) _ = wrong.fetchAdd(1, .monotonic);
        }
    }
}

test "each task runs once on a member of its team, with several callers at a time" {
    try setThreadCount(7);
    defer setThreadCount(0) catch unreachable;
    var wrong: Atomic(usize) = .init(0);
    var callers: [3]std.Thread = undefined;
    for (&callers, [_]usize{ 2, 3, 7 }) |*caller, size| caller.* = try std.Thread.spawn(.{}, countVisits, .{ size, &wrong });
    for (callers) |caller| caller.join();
    try std.testing.expectEqual(0, wrong.raw);
}

test "a helper runs a task while the caller is held in another" {
    var arrived: Atomic(usize) = .init(0);
    var met: Atomic(usize) = .init(0);
    const Meeting = struct {
        arrived: *Atomic(usize),
        met: *Atomic(usize),

        fn wait(meeting: @This(), _: usize, _: usize) void {
            _ = meeting.arrived.fetchAdd(1, .seq_cst);
            const deadline = system.nanoseconds() + 20 * std.time.ns_per_s;
            while (meeting.arrived.load(.seq_cst) < 2) if (system.nanoseconds() > deadline) return;
            _ = meeting.met.fetchAdd(1, .seq_cst);
        }
    };
    Team.run(.{ .size = 2 }, 2, Meeting{ .arrived = &arrived, .met = &met }, Meeting.wait);
    try std.testing.expectEqual(2, met.raw);
}

//! A team of threads, and the memory that each needs to multiply. An operation takes one at its
//! start, so that nothing inside it can fail.

const std = @import("std");
const builtin = @import("builtin");
const errors = @import("../../runtime/errors.zig");
const faults = @import("../../runtime/faults.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");

pub const Buffers = extern struct {
    /// A packed block of the right operand.
    right: [(1 << 20) + (64 << 10)]u8 align(memory.alignment),
    /// A packed strip of the left operand.
    left: [104 << 10]u8,
    /// One part of a product whose sum is split among threads.
    partial: [64 << 10]u8,
    /// For callers of the product, which leaves it alone.
    spare: [256 << 10]u8,

    pub inline fn get(buffers: *Buffers, comptime T: type, comptime name: std.meta.FieldEnum(Buffers)) []T {
        return @alignCast(std.mem.bytesAsSlice(T, &@field(buffers, @tagName(name))));
    }
};

const Allocation = struct { scratch: memory.Scratch, members: []Buffers };

/// The latest allocation is kept: faulting its pages in costs as much as a product of order 200.
var kept: std.atomic.Value(?*Allocation) = .init(null);

pub const Workspace = struct {
    members: []Buffers,
    allocation: *Allocation,

    /// `operations` counts the multiplications to come.
    pub fn take(operations: u64) errors.Error!Workspace {
        if (faults.strike()) return errors.fail(@src(), .out_of_memory, "Cannot allocate working space for a product", .{});
        faults.count(.scratch, 1);
        errdefer faults.count(.scratch, -1);
        const size = pool.Team.forWork(operations).size;
        if (kept.swap(null, .acquire)) |allocation| {
            if (allocation.members.len >= size) return .{ .members = allocation.members[0..size], .allocation = allocation };
            free(allocation);
        }
        return allocate(size);
    }

    noinline fn allocate(size: usize) errors.Error!Workspace {
        var scratch: memory.Scratch = .{};
        errdefer scratch.release();
        const allocation = &(try scratch.alloc(Allocation, 1))[0];
        const members = try scratch.alloc(Buffers, size);
        allocation.* = .{ .scratch = scratch, .members = members };
        return .{ .members = members, .allocation = allocation };
    }

    pub fn release(work: Workspace) void {
        faults.count(.scratch, -1);
        if (builtin.is_test) return free(work.allocation);
        if (kept.swap(work.allocation, .acq_rel)) |other| free(other);
    }

    noinline fn free(allocation: *Allocation) void {
        var scratch = allocation.scratch;
        scratch.release();
    }

    /// The buffers of the calling thread.
    pub inline fn own(work: Workspace) *Buffers {
        return &work.members[0];
    }

    /// At most one member for every `least` of the `operations`.
    pub fn limited(work: Workspace, operations: u64, least: u64) Workspace {
        return .{ .members = work.members[0..std.math.clamp(operations / least, 1, work.members.len)], .allocation = work.allocation };
    }

    /// Calls `body(context, task, workspace)` for each task. A lone task keeps the whole team.
    pub fn run(work: Workspace, task_count: usize, context: anytype, comptime body: fn (@TypeOf(context), usize, Workspace) void) void {
        const Job = struct {
            work: Workspace,
            context: @TypeOf(context),

            fn run(job: *const @This(), task: usize, member: usize) void {
                @call(.never_inline, body, .{ job.context, task, Workspace{ .members = job.work.members[member..][0..1], .allocation = job.work.allocation } });
            }
        };
        if (task_count == 1) return @call(.never_inline, body, .{ context, 0, work });
        const job: Job = .{ .work = work, .context = context };
        pool.Team.run(.{ .size = work.members.len }, task_count, &job, Job.run);
    }
};

//! The process's place among the ranks, and bare messages between them. A caller first makes sure,
//! through meeting.zig, that the other ranks are at the same place.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const system = @import("../runtime/system.zig");
const binding = @import("binding.zig");
const Handle = binding.Handle;
const Error = errors.Error;

/// Counts are ints, so longer data goes in pieces. Tests make them short.
pub var piece_bytes: usize = 1 << 30;

pub var rank: usize = 0;
pub var size: usize = 1;
pub var library: binding.Library = undefined;
pub var phase: enum { idle, running, broken, ended } = .idle;
/// What this rank has given to MPI to send.
pub var bytes_sent: u64 = 0;
/// Room for `slot_bytes` from or for each other rank. It is made once, so that no exchange can fail.
pub var slots: []u8 = &.{};
pub var slot_bytes: usize = 0;
/// A wait that lasts past this time ends the job with `code`.
pub var patience: ?struct { until: u64, code: c_int } = null;

var lasting: memory.Scratch = .{};
var communicator: Handle = 0;
var is_ours = false;
var requests: std.ArrayList(Handle) = .empty;
var is_claimed: std.atomic.Value(bool) = .init(false);
threadlocal var is_caller = false;

/// Returns false when MPI was running already. `combiner` becomes the operation in `combining`.
pub fn open(path: [*:0]const u8, combiner: *const binding.Combiner, combining: *Handle) Error!bool {
    if (is_claimed.swap(true, .acq_rel)) {
        try checkRunning();
        return false;
    }
    library = binding.Library.load(path) catch |problem| {
        is_claimed.store(false, .release);
        return problem;
    };
    is_caller = true;
    phase = .broken;
    system.pinLibraryAt(&phase);
    const mpi = &library.call;
    var number: c_int = 0;
    try check(mpi.Initialized(&number));
    is_ours = number == 0;
    if (is_ours) try check(mpi.Init_thread(null, null, binding.thread_funneled, &number));
    // Our own communicator keeps our messages apart from those of other code in the process.
    try check(mpi.Comm_dup(library.constants.comm_world, &communicator));
    try check(mpi.Comm_set_errhandler(communicator, library.constants.errors_return));
    try check(mpi.Comm_rank(communicator, &number));
    rank = @intCast(number);
    try check(mpi.Comm_size(communicator, &number));
    size = @intCast(number);
    try check(mpi.Op_create(combiner, 1, combining));
    requests = .initBuffer(try lasting.alloc(Handle, 2 * size));
    slot_bytes = std.mem.alignBackward(usize, std.math.clamp((4 << 20) / size, 32 << 10, 1 << 20), memory.alignment);
    slots = try lasting.alloc(u8, (size - 1) * slot_bytes);
    phase = .running;
    return true;
}

pub fn checkRunning() Error!void {
    if (!is_caller) return errors.fail(@src(), .stale_object, "MPI serves only the thread that started it, and this one has not", .{});
    if (phase == .running) return;
    return errors.fail(@src(), .stale_object, "MPI has {s}, and cannot be started again", .{if (phase == .ended) "been ended" else "failed"});
}

pub fn isOpenHere() bool {
    var is_finalized: c_int = 0;
    return is_caller and phase != .ended and library.call.Finalized(&is_finalized) == 0 and is_finalized == 0;
}

pub fn close() void {
    phase = .ended;
    if (is_ours) _ = library.call.Finalize();
}

/// Ends every rank.
pub fn abort(code: c_int) void {
    phase = .ended;
    _ = library.call.Abort(library.constants.comm_world, code);
}

/// Starts a message of at most `piece_bytes`. Until `wait`, each peer has at most one in each direction.
pub fn send(bytes: []const u8, peer: usize) Error!void {
    if (bytes.len == 0) return;
    bytes_sent += bytes.len;
    try check(library.call.Isend(bytes.ptr, @intCast(bytes.len), library.constants.unsigned_char, @intCast(peer), 0, communicator, newRequest()));
}

pub fn receive(bytes: []u8, peer: usize) Error!void {
    if (bytes.len > 0) try check(library.call.Irecv(bytes.ptr, @intCast(bytes.len), library.constants.unsigned_char, @intCast(peer), 0, communicator, newRequest()));
}

/// MPI's own wait spins, which starves the awaited rank where there are more ranks than cores.
pub fn wait() Error!void {
    defer requests.clearRetainingCapacity();
    var status: binding.Room = undefined;
    var polls: usize = 0;
    for (requests.items) |*request| while (true) : (polls += 1) {
        var is_done: c_int = 0;
        try check(library.call.Test(request, &is_done, &status));
        if (is_done != 0) break;
        if (polls < 64) continue;
        std.Thread.yield() catch {};
        if (patience) |limit| if (system.nanoseconds() > limit.until) {
            abort(limit.code);
            return checkRunning();
        };
    };
}

pub fn broadcast(bytes: []u8, root: usize) Error!void {
    if (rank == root and size > 1) bytes_sent += bytes.len;
    var at: usize = 0;
    while (at < bytes.len) : (at += piece_bytes) {
        try check(library.call.Ibcast(bytes[at..].ptr, @intCast(@min(piece_bytes, bytes.len - at)), library.constants.unsigned_char, @intCast(root), communicator, newRequest()));
        try wait();
    }
}

pub const Items = struct { datatype: Handle, byte_size: usize };

pub fn allReduce(bytes: []u8, items: Items, operation: Handle) Error!void {
    if (size > 1) bytes_sent += bytes.len;
    var at: usize = 0;
    while (at < bytes.len) : (at += piece_bytes) {
        try check(library.call.Iallreduce(library.inPlace(), bytes[at..].ptr, @intCast(@min(piece_bytes, bytes.len - at) / items.byte_size), items.datatype, operation, communicator, newRequest()));
        try wait();
    }
}

pub fn sum(values: []f64) Error!void {
    try allReduce(std.mem.sliceAsBytes(values), .{ .datatype = library.constants.double, .byte_size = 8 }, library.constants.op_sum);
}

/// out[peer] ← the peer's given[rank]
pub fn transpose(out: []u64, given: []const u64) Error!void {
    const word = library.constants.unsigned_long_long;
    bytes_sent += 8 * (size - 1);
    try check(library.call.Ialltoall(given.ptr, 1, word, out.ptr, 1, word, communicator, newRequest()));
    try wait();
}

pub fn nameOfNode(room: *binding.Room) Error![]const u8 {
    var length: c_int = 0;
    try check(library.call.Get_processor_name(room, &length));
    return std.mem.asBytes(room)[0..@intCast(length)];
}

fn newRequest() *Handle {
    requests.appendAssumeCapacity(0);
    return &requests.items[requests.items.len - 1];
}

/// MPI promises nothing after an error of its own.
fn check(code: c_int) Error!void {
    if (code == 0) return;
    phase = .broken;
    var room: binding.Room = undefined;
    var length: c_int = 0;
    _ = library.call.Error_string(code, &room, &length);
    return errors.fail(@src(), .unknown, "MPI failed: {s}", .{std.mem.asBytes(&room)[0..@intCast(length)]});
}

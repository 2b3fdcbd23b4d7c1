//! The allocator through which JavaScript gives its own buffers to arrays.
//!
//! Deno leaks a callback that is still open when its Worker ends, and making one for each call
//! would slow small calls. So a call that needs one block, before any other work, can do without:
//! it stops to ask for the block, and is made again with the block on offer.

/// The context of the allocator, which its caller sets before each call.
pub const Handover = extern struct {
    /// When set, it serves every request: it frees `released`, or else allocates `bytes`.
    callback: ?*const fn (bytes: u64, released: ?*anyopaque) callconv(.c) ?*anyopaque,
    /// Whether the call may stop to ask. If so, it sets `wanted_bytes` and records no error.
    may_ask: u32,
    wanted_bytes: u64,
    /// The block for the next request. It becomes null when an array takes it.
    offered: ?*anyopaque,
    /// The block that the call has given up, for the caller to free.
    released: ?*anyopaque,

    fn of(context: ?*anyopaque) *Handover {
        return @ptrCast(@alignCast(context.?));
    }
};

/// Whether the call must stop, so that its caller can get a block of `bytes`.
pub fn asksFor(context: ?*anyopaque, bytes: u64) bool {
    const handover = Handover.of(context);
    if (handover.may_ask == 0) return false;
    handover.wanted_bytes = bytes;
    return true;
}

pub fn allocate(context: ?*anyopaque, bytes: u64) callconv(.c) ?*anyopaque {
    const handover = Handover.of(context);
    if (handover.callback) |callback| return callback(bytes, null);
    if (bytes != handover.wanted_bytes) return null;
    defer handover.offered = null;
    return handover.offered;
}

pub fn release(context: ?*anyopaque, block: *anyopaque) callconv(.c) void {
    const handover = Handover.of(context);
    if (handover.callback) |callback| _ = callback(0, block) else handover.released = block;
}

//! Lists and sets of a tensor's modes.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const sparse_tensor = @import("sparse_tensor.zig");
const max_order = sparse_tensor.max_order;

/// The first `count` of `modes`.
pub const ModeList = extern struct {
    count: u32 = 0,
    modes: [max_order]u32 = natural,

    pub const natural: [max_order]u32 = std.simd.iota(u32, max_order);

    /// The modes below `order` that are not in `set`, ascending.
    pub fn outside(set: u32, order: u32) ModeList {
        var list: ModeList = .{};
        for (0..order) |mode| if (!holds(set, mode)) {
            list.modes[list.count] = @intCast(mode);
            list.count += 1;
        };
        return list;
    }

    pub fn items(list: *const ModeList) []const u32 {
        return list.modes[0..list.count];
    }

    /// The list as a set, after checking that it names modes below `order`, each at most once.
    pub fn checkedSet(list: *const ModeList, order: u32) errors.Error!u32 {
        if (list.count > order) return errors.fail(@src(), .bad_value, "Expected at most {d} modes, found {d}", .{ order, list.count });
        var set: u32 = 0;
        for (list.items()) |mode| {
            try sparse_tensor.checkMode(mode, order);
            if (holds(set, mode)) return errors.fail(@src(), .bad_value, "Mode {d} is listed twice", .{mode});
            set |= only(mode);
        }
        return set;
    }
};

/// A set has bit m for mode m.
pub fn only(mode: usize) u32 {
    return @as(u32, 1) << @intCast(mode);
}

pub fn holds(set: u32, mode: usize) bool {
    return set & only(mode) != 0;
}

pub fn checkSet(set: u32, order: u32) errors.Error!void {
    if (set != 0) try sparse_tensor.checkMode(31 - @clz(set), order);
}

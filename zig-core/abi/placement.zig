//! Sends a call to the device when an operand is there. No host kernel ever sees device memory, and
//! nothing is copied unasked.

const errors = @import("../runtime/errors.zig");
const context = @import("../device/context.zig");
const on_device = @import("on_device.zig");

fn hasDeviceVersion(comptime name: []const u8) bool {
    return @hasDecl(on_device, name["lacuna_".len..]);
}

/// A struct that is only overwritten may hold anything, so it counts only where the device could fill it.
pub inline fn isForDevice(comptime name: []const u8, arguments: anytype) bool {
    inline for (arguments) |argument| switch (@typeInfo(@TypeOf(argument))) {
        .pointer => |info| if (comptime info.size == .one and @typeInfo(info.child) == .@"struct" and (info.attrs.@"const" or hasDeviceVersion(name))) {
            if (isOnDevice(argument)) return true;
        },
        else => {},
    };
    return false;
}

inline fn isOnDevice(container: anytype) bool {
    const T = @TypeOf(container.*);
    if (@hasField(T, "location")) return container.location == .device;
    if (@hasField(T, "values")) return container.values.location == .device;
    if (@hasField(T, "factors")) return container.factors[0].location == .device;
    if (!@hasField(T, "coo")) return false;
    if (container.csf != null) return false;
    return if (container.hicoo) |tensor| tensor.values.location == .device else container.coo != null and container.coo.?.values.location == .device;
}

pub noinline fn run(comptime name: []const u8, arguments: anytype) errors.Status {
    return errors.status(if (comptime hasDeviceVersion(name)) context.within(@field(on_device, name["lacuna_".len..]), arguments) else refuse(name));
}

fn refuse(name: []const u8) errors.Error {
    return errors.fail(@src(), .location_mismatch, "This operation has no device version, since {s} has none; copy its operands to the host first", .{name});
}

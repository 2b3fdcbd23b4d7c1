//! Times work by the device's own clock.

const errors = @import("../runtime/errors.zig");
const driver = @import("driver.zig");
const nvidia = @import("nvidia.zig");
const Error = errors.Error;

/// A moment in the work of a device.
pub const DeviceEvent = opaque {
    pub fn record() Error!*DeviceEvent {
        var handle: nvidia.Handle = null;
        try driver.call(@src(), "cuEventCreate", .{ &handle, nvidia.constants.CU_EVENT_DEFAULT });
        errdefer _ = driver.functions.cuEventDestroy_v2(handle);
        try driver.call(@src(), "cuEventRecord", .{ handle, null });
        return @ptrCast(handle);
    }

    pub fn secondsBetween(start: *DeviceEvent, end: *DeviceEvent) Error!f64 {
        var milliseconds: f32 = 0;
        try driver.call(@src(), "cuEventSynchronize", .{end});
        try driver.call(@src(), "cuEventElapsedTime_v2", .{ &milliseconds, start, end });
        return @as(f64, milliseconds) / 1000;
    }

    pub fn destroy(event: *DeviceEvent) Error!void {
        try driver.call(@src(), "cuEventDestroy_v2", .{event});
    }
};

//! The root of the shared library, which is built for the baseline CPU.

pub const std_options = @import("runtime/options.zig").std_options;
pub const panic = @import("runtime/options.zig").panic;

/// The PTX of cuda/*.cu stands here once, for all the CPU levels.
const kernel_images = @import("kernel_images").list;

const faults = @import("runtime/faults.zig");
var fault_state: faults.State = .{};

comptime {
    if (faults.are_possible) @export(&fault_state, .{ .name = "lacuna_faults" });
    @export(&kernel_images, .{ .name = "lacuna_kernel_images", .visibility = .hidden });
    _ = @import("abi/dispatch.zig");
}

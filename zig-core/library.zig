//! The root of the shared library, which is built for the baseline CPU.

pub const std_options = @import("runtime/options.zig").std_options;
pub const panic = @import("runtime/options.zig").panic;

comptime {
    _ = @import("abi/dispatch.zig");
}

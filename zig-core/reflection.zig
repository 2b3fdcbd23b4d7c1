//! What the bindings generator needs to see of the library.

pub const description = @import("abi/description.zig");
pub const functions = @import("abi/functions.zig");
pub const max_order = @import("tensor/sparse_tensor.zig").max_order;
pub const kernel_arguments = @import("device/arguments.zig");
pub const nvidia = @import("device/nvidia.zig");

//! cuBLAS, cuSPARSE and cuSOLVER, each loaded at its first use, with one handle for each device.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const DType = @import("../storage/dtype.zig").DType;
const context = @import("context.zig");
const driver = @import("driver.zig");
const nvidia = @import("nvidia.zig");
const Error = errors.Error;

pub const blas = Library(nvidia.Blas);
pub const sparse = Library(nvidia.Sparse);
pub const solver = Library(nvidia.Solver);

fn Library(comptime Functions: type) type {
    return struct {
        /// Set once `handle` has succeeded.
        pub var functions: ?Functions = null;
        var handles: [context.max_devices]nvidia.Handle = @splat(null);

        pub fn handle() Error!nvidia.Handle {
            if (handles[context.selected]) |known| return known;
            if (functions == null) functions = try driver.resolve(Functions, try driver.open(Functions));
            var made: nvidia.Handle = null;
            try call(@typeInfo(Functions).@"struct".field_names[0], .{&made});
            handles[context.selected] = made;
            return made;
        }

        pub fn call(comptime name: []const u8, arguments: std.meta.ArgsTuple(std.meta.Child(@FieldType(Functions, name)))) Error!void {
            return check(name, @call(.auto, @field(functions.?, name), arguments));
        }

        fn check(name: []const u8, status: c_int) Error!void {
            if (status == 0) return;
            const cause = if (status == Functions.out_of_memory) ": not enough device memory" else "";
            return driver.fail(@src(), Functions.status_base + (status & 0xfff), "{s} failed with {s} status {d}{s}", .{ name, Functions.title, status, cause });
        }
    };
}

pub fn typeCode(dtype: DType) c_int {
    return if (dtype == .f64) nvidia.constants.CUDA_R_64F else nvidia.constants.CUDA_R_32F;
}

/// A coefficient in the precision of the operands, for passing by address.
pub const Scalar = extern union {
    f64: f64,
    f32: f32,

    pub fn of(dtype: DType, value: f64) Scalar {
        return if (dtype == .f64) .{ .f64 = value } else .{ .f32 = @floatCast(value) };
    }
};

//! cuBLAS, cuSPARSE and cuSOLVER, each loaded at its first use, with one handle for each device.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");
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
            const made = if (functions) |chosen| try makeHandle(chosen) else try startNewest();
            handles[context.selected] = made;
            return made;
        }

        /// Chooses the newest release that suits the driver, loads and starts. Gives its handle.
        fn startNewest() Error!nvidia.Handle {
            const earlier = errors.last;
            var first_failure: ?errors.LastError = null;
            for (Functions.releases) |release| {
                if (release.oldest_driver > driver.cuda_version) continue;
                const library = system.loadLibrary(release.file) orelse continue;
                if (start(library)) |made| {
                    errors.last = earlier;
                    return made;
                } else |_| first_failure = first_failure orelse errors.last;
            }
            errors.last = first_failure orelse return refuseAbsent();
            return error.Failed;
        }

        fn start(library: *anyopaque) Error!nvidia.Handle {
            const found = try driver.resolve(Functions, library);
            const made = try makeHandle(found);
            functions = found;
            return made;
        }

        fn makeHandle(found: Functions) Error!nvidia.Handle {
            const name = @typeInfo(Functions).@"struct".field_names[0];
            var made: nvidia.Handle = null;
            const status = @field(found, name)(&made);
            if (status != 0 and status != Functions.out_of_memory) {
                return driver.fail(
                    @src(),
                    statusCode(status),
                    "{s} failed with {s} status {d}. " ++
                        "The driver takes libraries of CUDA {d} or earlier",
                    .{ name, Functions.title, status, driver.cuda_version / 1000 },
                );
            }
            try check(name, status);
            return made;
        }

        /// No release that suits the driver can be loaded. A newer one may be installed.
        fn refuseAbsent() Error {
            const oldest = Functions.releases[Functions.releases.len - 1];
            for (Functions.releases) |release| {
                if (system.loadLibrary(release.file) == null) continue;
                return driver.fail(
                    @src(),
                    nvidia.constants.CUDA_ERROR_CALL_REQUIRES_NEWER_DRIVER,
                    "{s} needs a driver for CUDA {d}, and this one is for CUDA {d}. " ++
                        "Update the driver, or put {s} on LD_LIBRARY_PATH",
                    .{
                        release.file,
                        release.oldest_driver / 1000,
                        driver.cuda_version / 1000,
                        oldest.file,
                    },
                );
            }
            return driver.refuseLoad(Functions, oldest.file);
        }

        pub fn call(comptime name: []const u8, arguments: std.meta.ArgsTuple(std.meta.Child(@FieldType(Functions, name)))) Error!void {
            return check(name, @call(.auto, @field(functions.?, name), arguments));
        }

        fn check(name: []const u8, status: c_int) Error!void {
            if (status == 0) return;
            const cause = if (status == Functions.out_of_memory) ": not enough device memory" else "";
            return driver.fail(
                @src(),
                statusCode(status),
                "{s} failed with {s} status {d}{s}",
                .{ name, Functions.title, status, cause },
            );
        }

        fn statusCode(status: c_int) c_int {
            return Functions.status_base + (status & 0xfff);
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

//! Loads the CUDA driver when a device is first wanted, and turns its results into our errors.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");
const nvidia = @import("nvidia.zig");
const constants = nvidia.constants;
const Error = errors.Error;

/// The PTX of each file in cuda/, which the library's root embeds. A build without nvcc has none.
pub const images = @extern([*:null]const ?[*:0]const u8, .{ .name = "lacuna_kernel_images", .visibility = .hidden });

/// CUDA 12.8 is the first with all the symbols that we use.
const oldest_version = 12_080;

/// Set by `start`, which the caller runs under the lock of context.zig.
pub var functions: nvidia.Driver = undefined;
pub var device_count: u32 = 0;
/// The newest CUDA that the driver supports, as 1000 · major + 10 · minor.
pub var cuda_version: u32 = 0;

pub fn start() Error!void {
    if (device_count > 0) return;
    const library = system.loadLibrary(nvidia.Driver.file) orelse
        return refuseLoad(nvidia.Driver, nvidia.Driver.file);
    var version: c_int = 0;
    if (system.findSymbol(library, "cuDriverGetVersion")) |symbol| _ = @as(@FieldType(nvidia.Driver, "cuDriverGetVersion"), @ptrCast(@alignCast(symbol)))(&version);
    const needed = @max(oldest_version, versionOfKernels());
    const found: u32 = @abs(version);
    if (found < needed) return fail(@src(), constants.CUDA_ERROR_CALL_REQUIRES_NEWER_DRIVER, "The NVIDIA driver is too old: it has CUDA {d}.{d}, and this build of Lacuna needs {d}.{d}", .{ found / 1000, found % 1000 / 10, needed / 1000, needed % 1000 / 10 });
    cuda_version = found;
    functions = try resolve(nvidia.Driver, library);
    try call(@src(), "cuInit", .{0});
    var count: c_int = 0;
    try call(@src(), "cuDeviceGetCount", .{&count});
    if (count <= 0) return fail(@src(), constants.CUDA_ERROR_NO_DEVICE, "The CUDA driver finds no GPU", .{});
    if (images[0] == null) return fail(@src(), constants.CUDA_ERROR_NO_BINARY_FOR_GPU, "This build of Lacuna has no CUDA kernels; ./dev build adds them", .{});
    device_count = @intCast(count);
}

/// A driver takes PTX from the nvcc of its own release or an earlier one.
fn versionOfKernels() u32 {
    _, const rest = std.mem.cut(u8, std.mem.span(images[0] orelse return 0), ", release ") orelse return 0;
    const major, const minor = std.mem.cut(u8, std.mem.sliceTo(rest, ','), ".") orelse return 0;
    return 1000 * (std.fmt.parseInt(u16, major, 10) catch 0) + 10 * (std.fmt.parseInt(u16, minor, 10) catch 0);
}

/// The error for a `file` that the system has just failed to load.
pub fn refuseLoad(comptime Library: type, file: [:0]const u8) Error {
    return fail(
        @src(),
        constants.CUDA_ERROR_SHARED_OBJECT_INIT_FAILED,
        "Cannot load {s} ({s}). {s}",
        .{ Library.title, system.loadFailure(file), Library.remedy },
    );
}

pub fn resolve(comptime Library: type, library: *anyopaque) Error!Library {
    var found: Library = undefined;
    inline for (@typeInfo(Library).@"struct".field_names) |name| @field(found, name) = @ptrCast(@alignCast(try find(library, name, Library.title)));
    return found;
}

noinline fn find(library: *anyopaque, name: [:0]const u8, title: []const u8) Error!*anyopaque {
    return system.findSymbol(library, name) orelse fail(@src(), constants.CUDA_ERROR_SHARED_OBJECT_SYMBOL_NOT_FOUND, "Cannot use {s}, which is too old: it has no {s}", .{ title, name });
}

pub fn call(comptime at: std.lang.SourceLocation, comptime name: []const u8, arguments: std.meta.ArgsTuple(std.meta.Child(@FieldType(nvidia.Driver, name)))) Error!void {
    const result = @call(.auto, @field(functions, name), arguments);
    if (result != 0) return refuse(.{ .module = "device", .file = at.file, .line = at.line }, result, name);
}

/// Work runs behind the host, so the cause may lie in an earlier call.
noinline fn refuse(place: errors.Place, result: c_int, action: []const u8) Error {
    var name: ?[*:0]const u8 = null;
    var text: ?[*:0]const u8 = null;
    _ = functions.cuGetErrorName(result, &name);
    _ = functions.cuGetErrorString(result, &text);
    return errors.failAt(place, statusOf(result), "{s} failed with {s} ({d}): {s}", .{ action, name orelse "an unknown code", result, text orelse "no description" });
}

pub fn fail(comptime at: std.lang.SourceLocation, code: c_int, comptime format: []const u8, arguments: anytype) Error {
    return errors.fail(at, statusOf(code), format, arguments);
}

fn statusOf(code: c_int) errors.Status {
    return @fromBackingInt(@backingInt(errors.Status.cuda_base) + (code & 0xffff));
}

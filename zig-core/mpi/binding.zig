//! The few MPI functions that we call, from a library that is loaded at run time.
//!
//! A handle is an int in the MPICH family and a pointer in Open MPI. On a little-endian machine a
//! word serves for both, as an argument and as a zeroed place for a result.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const system = @import("../runtime/system.zig");

/// The two ABIs. Intel MPI, MVAPICH and Cray's MPI have that of MPICH.
pub const MpiFamily = enum(u32) { open_mpi, mpich };

pub const Handle = usize;
pub const Combiner = fn (in: *const anyopaque, in_out: *anyopaque, count: *c_int, datatype: *anyopaque) callconv(.c) void;
/// More than either family needs for a status, a name or a message.
pub const Room = [128]u64;
pub const thread_funneled = 1;

const Functions = struct {
    Init_thread: *const fn (?*c_int, ?*anyopaque, c_int, *c_int) callconv(.c) c_int,
    Initialized: *const fn (*c_int) callconv(.c) c_int,
    Finalize: *const fn () callconv(.c) c_int,
    Finalized: *const fn (*c_int) callconv(.c) c_int,
    Abort: *const fn (Handle, c_int) callconv(.c) c_int,
    Error_string: *const fn (c_int, *Room, *c_int) callconv(.c) c_int,
    Get_processor_name: *const fn (*Room, *c_int) callconv(.c) c_int,
    Comm_dup: *const fn (Handle, *Handle) callconv(.c) c_int,
    Comm_rank: *const fn (Handle, *c_int) callconv(.c) c_int,
    Comm_size: *const fn (Handle, *c_int) callconv(.c) c_int,
    Comm_set_errhandler: *const fn (Handle, Handle) callconv(.c) c_int,
    Op_create: *const fn (*const Combiner, c_int, *Handle) callconv(.c) c_int,
    Test: *const fn (*Handle, *c_int, *Room) callconv(.c) c_int,
    Isend: *const fn (*const anyopaque, c_int, Handle, c_int, c_int, Handle, *Handle) callconv(.c) c_int,
    Irecv: *const fn (*anyopaque, c_int, Handle, c_int, c_int, Handle, *Handle) callconv(.c) c_int,
    Ibcast: *const fn (*anyopaque, c_int, Handle, c_int, Handle, *Handle) callconv(.c) c_int,
    Iallreduce: *const fn (Handle, *anyopaque, c_int, Handle, Handle, Handle, *Handle) callconv(.c) c_int,
    Ialltoall: *const fn (*const anyopaque, c_int, Handle, *anyopaque, c_int, Handle, Handle, *Handle) callconv(.c) c_int,
};

/// Open MPI's handle is the address of `ompi_mpi_` and the name. The defaults are MPICH's.
const Constants = struct {
    comm_world: Handle = 0x44000000,
    errors_return: Handle = 0x54000001,
    op_sum: Handle = 0x58000003,
    unsigned_char: Handle = 0x4c000102,
    unsigned: Handle = 0x4c000406,
    unsigned_long_long: Handle = 0x4c000819,
    float: Handle = 0x4c00040a,
    double: Handle = 0x4c00080b,
};

pub const Library = struct {
    family: MpiFamily,
    call: Functions = undefined,
    constants: Constants = .{},

    /// One that cannot be loaded, or has another ABI, is unsupported.
    pub fn load(path: [*:0]const u8) errors.Error!Library {
        const handle = system.loadLibrary(path) orelse return errors.fail(@src(), .unsupported, "{s}", .{system.loadFailure(path)});
        var library: Library = .{ .family = if (system.findSymbol(handle, "ompi_mpi_comm_world") == null) .mpich else .open_mpi };
        inline for (@typeInfo(Functions).@"struct".field_names) |name| @field(library.call, name) = @ptrCast(@alignCast(try find(handle, path, "MPI_" ++ name)));
        if (library.family == .open_mpi) {
            inline for (@typeInfo(Constants).@"struct".field_names) |name| @field(library.constants, name) = @intFromPtr(try find(handle, path, "ompi_mpi_" ++ name));
        } else if (hasStandardAbi(handle)) return errors.fail(@src(), .unsupported, "{s} has MPI 5's own ABI; expected that of Open MPI or MPICH", .{path});
        return library;
    }

    pub fn inPlace(library: *const Library) Handle {
        return if (library.family == .open_mpi) 1 else std.math.maxInt(Handle);
    }
};

fn find(handle: *anyopaque, path: [*:0]const u8, name: [*:0]const u8) errors.Error!*anyopaque {
    return system.findSymbol(handle, name) orelse errors.fail(@src(), .unsupported, "{s} is not a library for MPI 3: it lacks {s}", .{ path, name });
}

fn hasStandardAbi(handle: *anyopaque) bool {
    const version: *const fn (*c_int, *c_int) callconv(.c) c_int = @ptrCast(@alignCast(system.findSymbol(handle, "MPI_Abi_get_version") orelse return false));
    var major: c_int = -1;
    var minor: c_int = -1;
    return version(&major, &minor) == 0 and major > 0;
}

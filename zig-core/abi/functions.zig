//! The list of exported functions: every `pub fn lacuna_…` in the files below. The dispatcher, the
//! C header, the TypeScript bindings and the ABI hash are all made from it.

const std = @import("std");
const Status = @import("../runtime/errors.zig").Status;
const placement = @import("placement.zig");

pub const last_error = @import("last_error.zig");
const device = @import("device.zig");
const subjects = .{ last_error, @import("runtime.zig"), @import("storage.zig"), @import("dense.zig"), @import("factor.zig"), @import("random.zig"), @import("sparse.zig"), @import("tensor.zig"), @import("tensor_formats.zig"), @import("tensor_algebra.zig"), @import("solve.zig"), @import("decompose.zig"), @import("io.zig"), @import("writing.zig"), @import("mpi.zig"), device };

pub const Function = struct {
    name: [:0]const u8,
    subject: type,

    pub fn parameters(comptime function: Function) []const ?type {
        return @typeInfo(@TypeOf(@field(function.subject, function.name))).@"fn".param_types;
    }

    /// The parameters as C passes them: any pointer may be null.
    pub fn Arguments(comptime function: Function) type {
        var types: [function.parameters().len]type = undefined;
        for (&types, function.parameters()) |*Passed, Declared| Passed.* = if (@typeInfo(Declared.?) == .pointer) ?Declared.? else Declared.?;
        return @Tuple(&types);
    }

    pub fn Entry(comptime function: Function) type {
        return fn (*const function.Arguments()) callconv(.c) Status;
    }
};

pub const all: []const Function = list: {
    @setEvalBranchQuota(100_000);
    var found: []const Function = &.{};
    for (subjects) |subject| for (@typeInfo(subject).@"struct".decl_names) |name| {
        if (std.mem.startsWith(u8, name, "lacuna_")) found = found ++ [_]Function{.{ .name = name, .subject = subject }};
    };
    break :list found;
};

/// The functions of lacuna.h. One named `lacuna_internal_…` serves only our TypeScript, and may
/// change between releases.
pub const public: []const Function = list: {
    @setEvalBranchQuota(100_000);
    var found: []const Function = &.{};
    for (all) |function| {
        if (!std.mem.startsWith(u8, function.name, "lacuna_internal_")) found = found ++ [_]Function{function};
    }
    break :list found;
};

/// What each CPU level's object exports: one entry for each of `all`.
pub const Table = extern struct { entries: [all.len]*const anyopaque };

/// Refuses null pointers, then calls the function, or its version for the device.
pub fn entry(comptime function: Function) *const function.Entry() {
    return struct {
        fn call(passed: *const function.Arguments()) callconv(.c) Status {
            const body = @field(function.subject, function.name);
            var arguments: std.meta.ArgsTuple(@TypeOf(body)) = undefined;
            inline for (passed.*, 0..) |argument, position| {
                arguments[position] = if (@typeInfo(@TypeOf(argument)) == .optional) argument orelse return refuseNull(function.name, position) else argument;
            }
            if (function.subject != device and placement.isForDevice(function.name, arguments)) return placement.run(function.name, arguments);
            return @call(.auto, body, arguments);
        }
    }.call;
}

noinline fn refuseNull(name: []const u8, position: usize) Status {
    const errors = @import("../runtime/errors.zig");
    return errors.status(errors.fail(@src(), .bad_value, "Argument {d} of {s} is a null pointer", .{ position + 1, name }));
}

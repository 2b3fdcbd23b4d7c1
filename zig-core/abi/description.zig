//! The types that cross the ABI, found by walking the exported functions, and a hash of them all.

const std = @import("std");
const functions = @import("functions.zig");

/// Structs, enums and opaque types; each comes after those that it uses.
pub const types = typesOf(functions.all);
/// The types that lacuna.h declares.
pub const public_types = typesOf(functions.public);

/// The hash of all that the TypeScript bindings use.
pub const bindings_hash = hashOf(functions.all);
/// The hash of lacuna.h alone. C programs compare it with their header's, so an internal function
/// must not change it.
pub const public_hash = hashOf(functions.public);

fn typesOf(comptime list: []const functions.Function) []const type {
    @setEvalBranchQuota(1_000_000);
    var found: []const type = &.{};
    for (list) |function| for (function.parameters()) |Parameter| {
        found = withType(found, Parameter.?);
    };
    return found;
}

/// `known`, and then T and the types that it uses, unless they are among them.
pub fn withType(comptime known: []const type, comptime T: type) []const type {
    for (known) |Known| if (Known == T) return known;
    return switch (@typeInfo(T)) {
        inline .pointer, .optional, .array => |info| withType(known, info.child),
        .@"struct" => |info| {
            var found = known;
            for (info.field_types) |Field| found = withType(found, Field);
            return found ++ [_]type{T};
        },
        .@"enum", .@"opaque" => if (T == anyopaque) known else known ++ [_]type{T},
        else => known,
    };
}

pub fn shortName(comptime T: type) []const u8 {
    const full = @typeName(T);
    return full[comptime if (std.mem.findScalarLast(u8, full, '.')) |dot| dot + 1 else 0..];
}

/// Changes with any name, type, order or code that a binding depends on.
fn hashOf(comptime list: []const functions.Function) u32 {
    @setEvalBranchQuota(10_000_000);
    var hasher: std.hash.Fnv1a_32 = .init();
    for (list) |function| {
        hasher.update(function.name);
        for (function.parameters()) |Parameter| hasher.update(signature(Parameter.?));
    }
    for (typesOf(list)) |T| switch (@typeInfo(T)) {
        .@"struct" => |info| for (info.field_names, info.field_types) |name, Field| hasher.update(name ++ signature(Field)),
        .@"enum" => |info| for (info.field_names, info.field_values) |name, value| hasher.update(name ++ std.fmt.comptimePrint("={d}", .{value})),
        else => {},
    };
    return hasher.final();
}

fn signature(comptime T: type) []const u8 {
    return switch (@typeInfo(T)) {
        .pointer => |info| "*" ++ signature(info.child),
        .optional => |info| signature(info.child),
        .array => |info| std.fmt.comptimePrint("[{d}]", .{info.len}) ++ signature(info.child),
        .@"fn" => "fn",
        else => ":" ++ shortName(T),
    };
}

//! Exports each function under its C name, and forwards it to the best CPU level that was built.
//! A level is a whole copy of the library, so any code in it may use the level's vectors.

const std = @import("std");
const builtin = @import("builtin");
const cpu = @import("../runtime/cpu.zig");
const errors = @import("../runtime/errors.zig");
const machine = @import("../runtime/machine.zig");
const description = @import("description.zig");
const functions = @import("functions.zig");
const Status = errors.Status;

const built_levels = @import("build_options").levels;

comptime {
    @setEvalBranchQuota(1_000_000);
    for (functions.all, 0..) |function, slot| @export(Forwarder(function, slot).pointer, .{ .name = function.name });
    @export(&abiHash, .{ .name = "lacuna_abi_hash" });
    @export(&bindingsHash, .{ .name = "lacuna_internal_bindings_hash" });
}

fn abiHash() callconv(.c) u32 {
    return description.public_hash;
}

fn bindingsHash() callconv(.c) u32 {
    return description.bindings_hash;
}

var chosen: std.atomic.Value(?*const functions.Table) = .init(null);

fn Forwarder(comptime function: functions.Function, comptime slot: usize) type {
    return Spread(function.Arguments(), struct {
        fn call(arguments: function.Arguments()) Status {
            const table = chosen.load(.monotonic) orelse choose(function.subject != functions.last_error) catch {
                // With no level to run, the reason is read from this object's own last error.
                return if (function.subject == functions.last_error) functions.entry(function)(&arguments) else errors.last.code;
            };
            return @as(*const function.Entry(), @ptrCast(@alignCast(table.entries[slot])))(&arguments);
        }
    });
}

noinline fn choose(record_failure: bool) errors.Error!*const functions.Table {
    const earlier = errors.last;
    defer if (!record_failure) {
        errors.last = earlier;
    };
    _ = machine.namedMemory() catch return errors.fail(@src(), .bad_value, "Expected LACUNA_MEMORY to be a size such as 2GB or 512MiB, found \"{s}\"", .{machine.environment("LACUNA_MEMORY").?});
    const known = comptime cpu.levelsOf(builtin.cpu.arch);
    var limit = cpu.detect();
    if (machine.environment("LACUNA_CPU")) |name| {
        const forced = for (known) |level| {
            if (std.ascii.eqlIgnoreCase(name, @tagName(level))) break level;
        } else return errors.fail(@src(), .bad_value, "Expected LACUNA_CPU to be one of{s}, found \"{s}\"", .{ comptime nameList(known), name });
        if (@backingInt(forced) < @backingInt(limit)) limit = forced;
    }
    inline for (built_levels) |name| {
        if (@backingInt(@field(cpu.CpuLevel, name)) <= @backingInt(limit)) {
            const table = @extern(*const functions.Table, .{ .name = "lacuna_table_" ++ name, .visibility = .hidden });
            chosen.store(table, .monotonic);
            return table;
        }
    }
    return errors.fail(@src(), .unsupported, "This build has no kernels for CPU level {s}; build it with -Dlevels=all", .{@tagName(limit)});
}

fn nameList(comptime levels: []const cpu.CpuLevel) []const u8 {
    var list: []const u8 = "";
    for (levels) |level| list = list ++ " " ++ @tagName(level);
    return list;
}

/// A C function that takes the members of the tuple `Arguments` and passes them to `Target.call`.
fn Spread(comptime Arguments: type, comptime Target: type) type {
    const types = @typeInfo(Arguments).@"struct".field_types;
    return struct {
        const pointer = &@field(@This(), std.fmt.comptimePrint("with{d}", .{types.len}));

        fn with0() callconv(.c) Status {
            return Target.call(.{});
        }
        fn with1(a: types[0]) callconv(.c) Status {
            return Target.call(.{a});
        }
        fn with2(a: types[0], b: types[1]) callconv(.c) Status {
            return Target.call(.{ a, b });
        }
        fn with3(a: types[0], b: types[1], c: types[2]) callconv(.c) Status {
            return Target.call(.{ a, b, c });
        }
        fn with4(a: types[0], b: types[1], c: types[2], d: types[3]) callconv(.c) Status {
            return Target.call(.{ a, b, c, d });
        }
        fn with5(a: types[0], b: types[1], c: types[2], d: types[3], e: types[4]) callconv(.c) Status {
            return Target.call(.{ a, b, c, d, e });
        }
    };
}

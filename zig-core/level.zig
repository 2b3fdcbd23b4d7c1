//! The root of one CPU level's object: all the functions, behind one hidden table.

const functions = @import("abi/functions.zig");

pub const std_options = @import("runtime/options.zig").std_options;
pub const panic = @import("runtime/options.zig").panic;

const table: functions.Table = table: {
    @setEvalBranchQuota(1_000_000);
    var entries: [functions.all.len]*const anyopaque = undefined;
    for (&entries, functions.all) |*slot, function| slot.* = functions.entry(function);
    break :table .{ .entries = entries };
};

comptime {
    @export(&table, .{ .name = "lacuna_table_" ++ @import("build_options").level, .visibility = .hidden });
}

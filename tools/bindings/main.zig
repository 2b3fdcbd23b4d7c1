//! Generates the C headers and the TypeScript bindings from the Zig declarations.
//! Run from the project's root, with `write` or `check`.

const std = @import("std");
const Sources = @import("sources.zig").Sources;

const outputs = .{
    .{ "zig-core/include/lacuna.h", @import("c_header.zig").write },
    .{ "ffi/native/bindings.ts", @import("typescript.zig").write },
    .{ "cuda/arguments.h", @import("cuda_header.zig").write },
    .{ "tests/device/nvidia_declarations.inc", @import("nvidia_check.zig").write },
};

pub fn main(init: std.process.Init) !void {
    const arena = init.arena.allocator();
    const arguments = try init.minimal.args.toSlice(arena);
    const only_check = std.mem.eql(u8, arguments[1], "check");
    const sources: Sources = try .load(init.io, arena, "zig-core");
    inline for (outputs) |output| {
        const path, const write = output;
        var text: std.Io.Writer.Allocating = .init(arena);
        try write(&text.writer, sources);
        if (only_check) {
            const committed = try std.Io.Dir.cwd().readFileAlloc(init.io, path, arena, .unlimited);
            if (!std.mem.eql(u8, committed, text.written())) std.process.fatal("{s} is stale: run ./dev generate", .{path});
        } else try std.Io.Dir.cwd().writeFile(init.io, .{ .sub_path = path, .data = text.written() });
    }
}

//! Reflection gives types, but neither comments nor parameter names. Those come from the source text.

const std = @import("std");

pub const Sources = struct {
    text: []const u8,

    pub fn load(io: std.Io, arena: std.mem.Allocator, path: []const u8) !Sources {
        var folder = try std.Io.Dir.cwd().openDir(io, path, .{ .iterate = true });
        defer folder.close(io);
        var text: std.ArrayList(u8) = .empty;
        var walker = try folder.walk(arena);
        while (try walker.next(io)) |entry| {
            if (!std.mem.endsWith(u8, entry.path, ".zig")) continue;
            try text.append(arena, '\n');
            try text.appendSlice(arena, try folder.readFileAlloc(io, entry.path, arena, .unlimited));
        }
        return .{ .text = text.items };
    }

    /// Writes the doc comment above the declaration that starts with `opening`.
    pub fn writeComment(sources: Sources, writer: *std.Io.Writer, comptime opening: []const u8) !void {
        const end = sources.find(opening);
        var start = end;
        while (std.mem.findScalarLast(u8, sources.text[0..start], '\n')) |previous| {
            if (!std.mem.startsWith(u8, sources.text[previous + 1 ..], "///")) break;
            start = previous;
        }
        var lines = std.mem.tokenizeScalar(u8, sources.text[start..end], '\n');
        var is_first = true;
        while (lines.next()) |line| : (is_first = false) {
            try writer.print("{s}{s}{s}\n", .{ if (is_first) "/**" else " *", line[3..], if (lines.peek() == null) " */" else "" });
        }
    }

    pub fn parameterName(sources: Sources, comptime function: []const u8, position: usize) []const u8 {
        const opening = "pub fn " ++ function ++ "(";
        var parameters = std.mem.splitScalar(u8, sources.text[sources.find(opening) + 1 + opening.len ..], ',');
        for (0..position) |_| _ = parameters.next();
        return std.mem.trim(u8, std.mem.sliceTo(parameters.next().?, ':'), " \n");
    }

    fn find(sources: Sources, comptime opening: []const u8) usize {
        const line = "\n" ++ opening;
        if (std.mem.count(u8, sources.text, line) != 1) std.process.fatal("expected one declaration that starts with \"{s}\"", .{opening});
        return std.mem.find(u8, sources.text, line).?;
    }
};

/// How a type's own declaration starts, as opposed to an import of it.
pub fn openingOf(comptime T: type, comptime name: []const u8) []const u8 {
    return "pub const " ++ name ++ switch (@typeInfo(T)) {
        .@"struct" => " = extern struct",
        .@"enum" => " = enum",
        else => " = opaque",
    };
}

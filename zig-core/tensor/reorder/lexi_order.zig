//! Lexi-Order for one mode: the rows of its unfolding, sorted by their patterns, the greatest first.
//! Partition refinement does that in time proportional to the entries: each column in turn splits
//! every class of rows that are equal so far, and the rows that it holds go to the front.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const Index = @import("../../storage/dtype.zig").Index;
const Fibres = @import("relabel.zig").Fibres;

/// The rows from `start` up to `end`, of which the present column has `moved` to the front.
const Class = struct { start: Index, end: Index, moved: Index = 0 };

/// places[row] ← its new index
pub fn find(scratch: *memory.Scratch, places: []Index, columns: Fibres) errors.Error!void {
    if (places.len == 0) return;
    const rows = try scratch.alloc(Index, places.len);
    const class_of = try scratch.zeros(Index, places.len);
    const classes = try scratch.alloc(Class, places.len);
    for (rows, places, 0..) |*row, *place, index| {
        row.* = @intCast(index);
        place.* = @intCast(index);
    }
    classes[0] = .{ .start = 0, .end = @intCast(places.len) };
    var class_count: Index = 1;
    for (columns.offsets[1..], 0..) |end, column| {
        const held = columns.indices[columns.offsets[column]..end];
        for (held) |row| {
            const class = &classes[class_of[row]];
            const front = class.start + class.moved;
            const displaced = rows[front];
            rows[places[row]] = displaced;
            places[displaced] = places[row];
            rows[front] = row;
            places[row] = front;
            class.moved += 1;
        }
        for (held) |row| {
            const class = &classes[class_of[row]];
            const split = class.start + class.moved;
            class.moved = 0;
            if (split == class.start or split == class.end) continue;
            classes[class_count] = .{ .start = class.start, .end = split };
            for (rows[class.start..split]) |member| class_of[member] = class_count;
            class.start = split;
            class_count += 1;
        }
    }
}

//! Judges a file of which each rank has read a part, as one reader would have judged the whole.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Index = @import("../storage/dtype.zig").Index;
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const Sightings = @import("../io/entries.zig").Sightings;
const EntryTable = @import("../io/entry_table.zig").EntryTable;
const tensor_reader = @import("../io/tensor_reader.zig");
const collectives = @import("collectives.zig");
const meeting = @import("meeting.zig");
const world = @import("world.zig");
const Error = errors.Error;

/// As `EntryTable.close`. A fault in any part is a failure on the rank that has the first.
pub fn close(table: *EntryTable) Error![sparse_tensor.max_order]Index {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const Part = struct { lines: u64, entries: u64, fault_line: u64, sightings: Sightings };
    const own: Part = .{ .lines = table.linesInStretch(), .entries = table.columns.nnz(), .fault_line = if (table.fault) |fault| fault.line else 0, .sightings = table.sightings };
    var earlier_lines: u64 = 0;
    var entries: u64 = 0;
    var first_fault: ?struct { line: u64, rank: usize } = null;
    table.sightings = .{};
    for (try collectives.allGather(Part, &scratch, &.{own}), 0..) |part, rank| {
        const line = earlier_lines + part.fault_line;
        if (part.fault_line != 0 and (first_fault == null or line < first_fault.?.line)) first_fault = .{ .line = line, .rank = rank };
        table.sightings.merge(part.sightings.after(earlier_lines));
        earlier_lines += part.lines;
        entries += part.entries;
    }
    if (first_fault) |fault| {
        if (fault.rank != world.rank) try meeting.meet("the end of a file with a fault", &.{});
        errors.last = table.fault.?;
        errors.last.line = fault.line;
        return error.Failed;
    }
    var largest = try table.closePart(entries);
    try collectives.allReduce(.of(Index, &largest), .max);
    return largest;
}

/// Overwrites `out` with this rank's entries as they stood in the file, and the shape of the whole.
pub fn finishTensor(reader: *tensor_reader.TensorReader, out: *sparse_tensor.SparseTensor) Error!tensor_reader.TensorReadSummary {
    const table = reader.table();
    var summary = try reader.settleShape(try close(table));
    // The parts vote, each with its number of entries.
    const entries: i64 = @intCast(table.columns.nnz());
    summary.values_look_like_indices = @intFromBool(try collectives.reduced(i64, if (summary.values_look_like_indices == 1) entries else -entries, .sum) > 0);
    out.* = table.takeColumns();
    return summary;
}

//! What the kernels of a sparse-by-dense product share.

const packet = @import("../../dense/packet.zig");
const View = @import("../../dense/view.zig").View;

/// c ← alpha · a · b + beta · c. The rows of b and c are contiguous, as is a single column, and c
/// overlaps no operand. With beta = 0, c is not read.
pub fn Terms(comptime T: type) type {
    return struct { c: View(T), b: View(T), alpha: T, beta: T, conjugate: bool };
}

/// Covers `width` columns with panels whose widths are powers of two, of at most four registers,
/// calling `body(panel_width, first_column, arguments...)` on each.
pub inline fn forPanels(comptime T: type, width: usize, comptime body: anytype, arguments: anytype) void {
    var column: usize = 0;
    comptime var panel: usize = 4 * packet.lanes(T);
    inline while (panel > 0) : (panel /= 2) {
        while (column + panel <= width) : (column += panel) @call(.never_inline, body, .{ panel, column } ++ arguments);
    }
}

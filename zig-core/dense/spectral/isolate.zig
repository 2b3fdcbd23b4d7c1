//! Finds the rows and columns that a permutation makes triangular, as LAPACK's balancing does.
//! Their eigenvalues are then on the diagonal, and no rounding of larger elements reaches them.

const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;

/// a ← Pᵀ · a · P, which is upper triangular but for one block in the middle. Returns the old
/// index of each new one, or null when the order stays.
pub fn permute(comptime T: type, scratch: *memory.Scratch, a: View(T)) errors.Error!?[]usize {
    const order = try scratch.alloc(usize, a.rows);
    const is_placed = try scratch.zeros(bool, a.rows);
    const counts = try scratch.alloc(usize, a.rows);
    // Rows with nothing beside the diagonal go to the bottom, and then such columns to the top.
    const bottom = peel(T, a, is_placed, counts, order, true);
    var top = peel(T, a.transposed(), is_placed, counts, order[0 .. a.rows - bottom], false);
    for (is_placed, 0..) |placed, index| if (!placed) {
        order[top] = index;
        top += 1;
    };
    for (order, 0..) |old, new| {
        if (old != new) break;
    } else return null;
    const copy: View(T) = try .alloc(scratch, a.rows, a.rows);
    copy.copy(a);
    for (order, 0..) |row, i| for (order, 0..) |column, j| {
        a.at(i, j).* = copy.get(row, column);
    };
    return order;
}

/// Lists in `order` each row whose only nonzeros beside the diagonal are in placed columns, from
/// the end of `order` if `from_end`. Returns how many it has placed.
fn peel(comptime T: type, a: View(T), is_placed: []bool, counts: []usize, order: []usize, from_end: bool) usize {
    for (counts, 0..) |*count, i| {
        count.* = 0;
        for (is_placed, 0..) |placed, j| {
            count.* += @intFromBool(!placed and i != j and !scalar.equals(a.get(i, j), 0));
        }
    }
    for (0..order.len) |done| {
        const row = for (0..a.rows) |turn| {
            const i = if (from_end) a.rows - 1 - turn else turn;
            if (!is_placed[i] and counts[i] == 0) break i;
        } else return done;
        is_placed[row] = true;
        order[if (from_end) order.len - 1 - done else done] = row;
        for (counts, is_placed, 0..) |*count, placed, i| {
            count.* -= @intFromBool(!placed and !scalar.equals(a.get(i, row), 0));
        }
    }
    return order.len;
}

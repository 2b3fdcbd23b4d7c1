//! The inner loops of a product of compressed rows and one column.

const Index = @import("../../storage/dtype.zig").Index;
const packet = @import("../../dense/packet.zig");
const scalar = @import("../../dense/scalar.zig");
const Cut = @import("partition.zig").Cut;
const Terms = @import("terms.zig").Terms;

pub fn Rows(comptime T: type) type {
    return struct { offsets: []const u64, columns: []const Index, values: []const T };
}

/// Σ values[p] · b[columns[p]] from `start` up to `end`.
pub inline fn sum(comptime T: type, rows: *const Rows(T), terms: *const Terms(T), start: usize, end: usize) T {
    const length = @min(8, packet.lanes(T));
    const Packet = packet.Packet(T, length);
    const x = terms.b.data;
    var total = scalar.of(T, 0);
    var at = start;
    if (end - start >= 2 * length) {
        var dot: Packet.Dot = .{};
        while (at + length <= end) : (at += length) {
            var gathered: [length]T = undefined;
            inline for (&gathered, rows.columns[at..][0..length]) |*item, column| item.* = x[column];
            dot.add(Packet.load(rows.values.ptr + at), Packet.load(&gathered));
        }
        total = dot.total(terms.conjugate);
    }
    while (at < end) : (at += 1) total = scalar.add(total, scalar.mul(scalar.conjIf(terms.conjugate, rows.values[at]), x[rows.columns[at]]));
    return total;
}

/// Writes the elements of c from the cut up to `end_row`.
pub noinline fn write(comptime T: type, given_rows: *const Rows(T), given_terms: *const Terms(T), from: Cut, end_row: usize) void {
    const rows = given_rows.*;
    const terms = given_terms.*;
    var start = from.position;
    for (from.row..end_row) |row| {
        const end = rows.offsets[row + 1];
        const product = scalar.mul(terms.alpha, sum(T, &rows, &terms, start, end));
        terms.c.data[row] = if (scalar.equals(terms.beta, 0)) product else scalar.add(product, scalar.mul(terms.beta, terms.c.data[row]));
        start = end;
    }
}

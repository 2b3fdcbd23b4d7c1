//! Packs a block of the right operand into the panels that the micro-kernel streams.
//!
//! A complex product runs on the real kernel (the 1m method of Van Zee): a and c are read as real
//! matrices with twice the columns, and each b = x + iy becomes the block [x y; −y x].

const simd = @import("../../runtime/simd.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const View = @import("../view.zig").View;
const Tile = @import("micro_kernel.zig").Tile;

pub fn Packed(comptime T: type) type {
    return struct {
        const R = scalar.Real(T);
        const parts = scalar.parts(T);
        /// Elements in a row of a panel.
        pub const width = Tile(R).max_cols / parts;

        /// In real numbers. The extra row keeps the panels from falling on the same cache sets.
        pub fn panelLength(depth: usize) usize {
            return (depth * parts + 1) * Tile(R).max_cols;
        }

        /// For complex elements, `factor` and the left operand's conjugation are folded in.
        pub fn pack(buffer: []R, b: View(T), factor: T, conjugate_left: bool) void {
            const length = panelLength(b.rows);
            const whole = if (b.step == 1) b.cols / width else 0;
            if (whole > 0) packRows(buffer.ptr, length, b.columnRange(0, whole * width));
            var panel = whole;
            while (panel * width < b.cols) : (panel += 1) {
                var source = b.columnRange(panel * width, @min(b.cols, (panel + 1) * width));
                source.conjugated = false;
                const start = buffer[panel * length ..][0..length];
                if (source.cols < width) simd.fill(R, start, 0);
                View(T).copy(.{ .data = @ptrCast(start.ptr), .rows = b.rows, .cols = source.cols, .stride = parts * width }, source);
            }
            if (parts == 2) for (0..panel) |number| expand(@ptrCast(buffer.ptr + number * length), b, factor, conjugate_left);
        }

        /// Row by row, so that memory is read in long runs.
        fn packRows(buffer: [*]R, length: usize, b: View(T)) void {
            const Panel = simd.Panel(R, width * parts);
            for (0..b.rows) |k| {
                const source: [*]const R = @ptrCast(b.row(k).ptr);
                const out = buffer + k * parts * width * parts;
                for (0..b.cols / width) |panel| {
                    Panel.prefetch(source + panel * width * parts + 4 * b.stride * parts);
                    Panel.load(source + panel * width * parts).store(out + panel * length);
                }
            }
        }

        /// Scales each row, and puts i times it below.
        fn expand(panel: [*]T, b: View(T), factor: T, conjugate_left: bool) void {
            const Packet = packet.Packet(T, packet.lanes(T));
            const spread: Packet.Factor = .of(factor);
            const turn = Packet.conj(@splat(if (conjugate_left) 1 else -1));
            const scales = !scalar.equals(factor, 1);
            for (0..b.rows) |k| inline for (0..width / packet.lanes(T)) |vector| {
                const at = panel + 2 * k * width + vector * packet.lanes(T);
                const stored = Packet.load(at);
                const meant = if (b.conjugated) Packet.conj(stored) else stored;
                const value = if (scales) spread.multiplyAdd(meant, Packet.zero) else meant;
                Packet.store(at, value);
                Packet.store(at + width, Packet.swapParts(value) * turn);
            };
        }
    };
}

//! A typed, strided window on a matrix: what the dense kernels take.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const data_map = @import("../storage/data_map.zig");
const MatrixData = @import("matrix.zig").MatrixData;
const packet = @import("packet.zig");
const scalar = @import("scalar.zig");
const strided_copy = @import("strided_copy.zig");
const Error = errors.Error;

/// Element (i, j) is at `data[i * stride + j * step]`.
pub fn View(comptime T: type) type {
    return struct {
        data: [*]T,
        rows: usize,
        cols: usize,
        stride: usize,
        step: usize = 1,
        /// The view stands for the conjugate of its memory. Only views that are read may have it.
        conjugated: bool = false,

        const Self = @This();
        pub const empty: Self = .{ .data = @ptrFromInt(memory.alignment), .rows = 0, .cols = 0, .stride = 0 };

        /// `matrix` has been checked.
        pub fn of(matrix: MatrixData) Self {
            const data: [*]T = if (matrix.rows == 0 or matrix.cols == 0) empty.data else matrix.elements(T);
            return .{ .data = data, .rows = matrix.rows, .cols = matrix.cols, .stride = matrix.stride, .step = matrix.column_stride };
        }

        pub fn ofColumn(items: []const T) Self {
            return .{ .data = @constCast(items.ptr), .rows = items.len, .cols = 1, .stride = 1 };
        }

        /// Uninitialised rows that each start a cache line. An odd number of lines apart, they
        /// spread over all the cache's sets.
        pub fn alloc(scratch: *memory.Scratch, rows: usize, cols: usize) Error!Self {
            const line = memory.alignment / @sizeOf(T);
            const stride = (pool.rangeCount(cols, line) | 1) * line;
            return .{ .data = (try scratch.alloc(T, rows *| stride)).ptr, .rows = rows, .cols = cols, .stride = stride };
        }

        /// `alloc` with contiguous columns.
        pub fn allocColumns(scratch: *memory.Scratch, rows: usize, cols: usize) Error!Self {
            return (try alloc(scratch, cols, rows)).transposed();
        }

        pub inline fn at(view: Self, i: usize, j: usize) *T {
            return &view.data[i * view.stride + j * view.step];
        }

        pub inline fn get(view: Self, i: usize, j: usize) T {
            return scalar.conjIf(view.conjugated, view.at(i, j).*);
        }

        /// For a view with contiguous rows.
        pub inline fn row(view: Self, i: usize) []T {
            return view.data[i * view.stride ..][0..view.cols];
        }

        /// For a view with contiguous columns.
        pub inline fn column(view: Self, j: usize) []T {
            return view.data[j * view.step ..][0..view.rows];
        }

        pub inline fn block(view: Self, i: usize, j: usize, rows: usize, cols: usize) Self {
            std.debug.assert(i + rows <= view.rows and j + cols <= view.cols);
            return .{ .data = view.data + i * view.stride + j * view.step, .rows = rows, .cols = cols, .stride = view.stride, .step = view.step, .conjugated = view.conjugated };
        }

        /// All that lies below and to the right of (i, j), that included.
        pub inline fn from(view: Self, i: usize, j: usize) Self {
            return view.block(i, j, view.rows - i, view.cols - j);
        }

        pub inline fn rowRange(view: Self, start: usize, end: usize) Self {
            return view.block(start, 0, end - start, view.cols);
        }

        pub inline fn columnRange(view: Self, start: usize, end: usize) Self {
            return view.block(0, start, view.rows, end - start);
        }

        pub inline fn transposed(view: Self) Self {
            return .{ .data = view.data, .rows = view.cols, .cols = view.rows, .stride = view.step, .step = view.stride, .conjugated = view.conjugated };
        }

        pub inline fn conjugateIf(view: Self, condition: bool) Self {
            var result = view;
            result.conjugated = scalar.isComplex(T) and view.conjugated != condition;
            return result;
        }

        pub inline fn adjoint(view: Self) Self {
            return view.transposed().conjugateIf(true);
        }

        pub inline fn isEmpty(view: Self) bool {
            return view.rows == 0 or view.cols == 0;
        }

        pub inline fn hasContiguousRows(view: Self) bool {
            return view.step == 1 or view.cols <= 1;
        }

        /// Whether walking along columns is the shorter way through memory.
        pub inline fn prefersColumns(view: Self) bool {
            return view.rows > 1 and (view.cols == 1 or view.stride < view.step);
        }

        /// The view or its transpose, for work that treats every element alike.
        pub inline fn byRows(view: Self) Self {
            return if (view.prefersColumns()) view.transposed() else view;
        }

        pub inline fn overlaps(view: Self, other: Self) bool {
            return !view.isEmpty() and !other.isEmpty() and data_map.overlaps(view.extent(), other.extent());
        }

        /// Whether each element of two views of one shape has the same address.
        pub fn coincides(view: Self, other: Self) bool {
            return view.data == other.data and (view.rows == 1 or view.stride == other.stride) and (view.cols == 1 or view.step == other.step);
        }

        inline fn extent(view: Self) []const u8 {
            return std.mem.sliceAsBytes(view.data[0 .. (view.rows - 1) * view.stride + (view.cols - 1) * view.step + 1]);
        }

        /// The view itself, or a copy of it where writing to `target` could change it.
        pub inline fn apartFrom(view: Self, target: Self, scratch: *memory.Scratch) Error!Self {
            return if (view.overlaps(target)) view.clone(scratch) else view;
        }

        /// An uninitialised view of the same shape and orientation, without gaps.
        pub fn allocAlike(view: Self, scratch: *memory.Scratch) Error!Self {
            const items = try scratch.alloc(T, view.rows *| view.cols);
            const by_columns = view.prefersColumns();
            return .{ .data = items.ptr, .rows = view.rows, .cols = view.cols, .stride = if (by_columns) 1 else view.cols, .step = if (by_columns) view.rows else 1 };
        }

        noinline fn clone(view: Self, scratch: *memory.Scratch) Error!Self {
            const result = try view.allocAlike(scratch);
            result.copyOnTeam(view);
            return result;
        }

        /// view ← source, on this thread. The two do not overlap.
        pub fn copy(view: Self, source: Self) void {
            std.debug.assert(view.rows == source.rows and view.cols == source.cols);
            strided_copy.copy(@sizeOf(T), view.rows, view.cols, .{ .data = @ptrCast(view.data), .stride = view.stride, .step = view.step }, .{ .data = @ptrCast(source.data), .stride = source.stride, .step = source.step });
            if (scalar.isComplex(T) and source.conjugated) conjugateInPlace(view.byRows());
        }

        /// `copy` on all threads.
        pub fn copyOnTeam(view: Self, source: Self) void {
            if (view.rows * view.cols <= 2 * pool.streaming_grain) return view.copy(source);
            const pair: [2]Self = if (view.prefersColumns()) .{ view.transposed(), source.transposed() } else .{ view, source };
            const cut: [2]Self = if (pair[0].rows < 16) .{ pair[0].transposed(), pair[1].transposed() } else pair;
            pool.forRanges(cut[0].rows, (pool.streaming_grain / cut[0].cols / 8 + 1) * 8, cut, struct {
                fn run(views: [2]Self, range: pool.Range) void {
                    views[0].rowRange(range.start, range.end).copy(views[1].rowRange(range.start, range.end));
                }
            }.run);
        }

        pub fn fill(view: Self, value: T) void {
            var source = value;
            view.copy(.{ .data = (&source)[0..1], .rows = view.rows, .cols = view.cols, .stride = 0, .step = 0 });
        }

        pub fn setIdentity(view: Self) void {
            view.fill(scalar.of(T, 0));
            for (0..@min(view.rows, view.cols)) |i| view.at(i, i).* = scalar.of(T, 1);
        }

        fn conjugateInPlace(view: Self) void {
            const Packet = packet.Packet(T, packet.lanes(T));
            for (0..view.rows) |i| {
                var j: usize = 0;
                if (view.step == 1) while (j + packet.lanes(T) <= view.cols) : (j += packet.lanes(T)) {
                    Packet.store(view.row(i).ptr + j, Packet.conj(Packet.load(view.row(i).ptr + j)));
                };
                while (j < view.cols) : (j += 1) view.at(i, j).im *= -1;
            }
        }
    };
}

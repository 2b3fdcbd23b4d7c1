//! Copies between matrices that may overlap, and may differ in layout and dtype.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const convert = @import("../storage/convert.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const MatrixData = @import("matrix.zig").MatrixData;
const MatrixPart = @import("matrix.zig").MatrixPart;
const scalar = @import("scalar.zig");
const View = @import("view.zig").View;
const Error = errors.Error;

/// destination ← source. Nothing is written unless every element fits.
pub fn assign(destination: MatrixData, source: MatrixData) Error!void {
    try checkShapes(destination, source);
    _ = try source.extent();
    if ((try destination.extent()).len == 0) return;
    if (destination.dtype == source.dtype) return copyAlike(destination, source);

    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const from = if (isCompact(source)) source else try compactLike(&scratch, source);
    const to = if (isCompact(destination)) destination else try compactLike(&scratch, destination);
    if (!isCompact(source)) try copyAlike(from, source);
    try convert.copy(mapOf(to), mapOf(from));
    if (!isCompact(destination)) try copyAlike(destination, to);
}

pub fn checkShapes(destination: MatrixData, source: MatrixData) Error!void {
    if (destination.rows != source.rows or destination.cols != source.cols)
        return errors.fail(@src(), .shape_mismatch, "Cannot copy a {d}×{d} matrix into a {d}×{d} one", .{ source.rows, source.cols, destination.rows, destination.cols });
}

pub fn isCompact(matrix: MatrixData) bool {
    return (matrix.cols == 1 or matrix.column_stride == 1) and (matrix.rows == 1 or matrix.stride == matrix.cols);
}

pub fn compactLike(scratch: *memory.Scratch, matrix: MatrixData) Error!MatrixData {
    const bytes = try scratch.alloc(u8, matrix.rows *| matrix.cols *| try matrix.dtype.byteSize());
    return .{ .data = bytes.ptr, .rows = matrix.rows, .cols = matrix.cols, .stride = matrix.cols, .dtype = matrix.dtype };
}

fn mapOf(compact: MatrixData) DataMap {
    return .{ .data = compact.data, .size = compact.rows * compact.cols, .dtype = compact.dtype };
}

fn copyAlike(destination: MatrixData, source: MatrixData) Error!void {
    return switch (source.dtype) {
        .u8 => copyAs(u8, destination, source),
        .u32 => copyAs(i32, destination, source),
        .u64 => copyAs(i64, destination, source),
        else => scalar.withNumber(source.dtype, copyAs, .{ destination, source }),
    };
}

fn copyAs(comptime T: type, destination: MatrixData, source: MatrixData) Error!void {
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const to: View(T) = .of(destination);
    if (!to.coincides(.of(source))) to.copyOnTeam(try View(T).of(source).apartFrom(to, &scratch));
}

/// Which entries of a matrix count, and how they are read.
pub const TriangleOptions = extern struct {
    part: MatrixPart,
    /// The diagonal is neither read nor written. Products and solves take it to be 1.
    unit_diagonal: u32 = 0,
    conjugate: u32 = 0,
};

/// Copies one triangle between matrices of one shape and dtype, and leaves the rest as it is.
pub fn assignTriangle(destination: MatrixData, source: MatrixData, options: TriangleOptions) Error!void {
    try options.part.check();
    try destination.check(source.dtype);
    try source.check(source.dtype);
    try source.checkShape(destination.rows, destination.cols, "the source");
    try scalar.withNumber(source.dtype, struct {
        fn run(comptime T: type, to: MatrixData, from: MatrixData, chosen: TriangleOptions) Error!void {
            var scratch: memory.Scratch = .{};
            defer scratch.release();
            // One triangle of a matrix can be mirrored into the other with no copy.
            const is_mirror = chosen.part != .all and chosen.unit_diagonal != 0 and View(T).of(from).coincides(View(T).of(to).transposed());
            const input: View(T) = if (is_mirror) .of(from) else try View(T).of(from).apartFrom(.of(to), &scratch);
            copyTriangle(T, .of(to), input.conjugateIf(chosen.conjugate != 0), chosen.part, chosen.unit_diagonal != 0);
        }
    }.run, .{ destination, source, options });
}

pub fn copyTriangle(comptime T: type, to: View(T), from: View(T), part: MatrixPart, skip_diagonal: bool) void {
    if (part == .all or to.isEmpty()) return to.copy(from);
    if (part == .upper) return copyTriangle(T, to.transposed(), from.transposed(), .lower, skip_diagonal);
    const size = @min(to.rows, to.cols);
    const corner = if (size <= 8) size else (size + 15) / 16 * 8;
    to.block(corner, 0, to.rows - corner, corner).copy(from.block(corner, 0, to.rows - corner, corner));
    if (corner == size) {
        for (0..size) |i| for (0..i + @intFromBool(!skip_diagonal)) |j| {
            to.at(i, j).* = from.get(i, j);
        };
        return;
    }
    copyTriangle(T, to.block(0, 0, corner, corner), from.block(0, 0, corner, corner), .lower, skip_diagonal);
    copyTriangle(T, to.from(corner, corner), from.from(corner, corner), .lower, skip_diagonal);
}

//! Copies to, from and on the device, with any strides, dtypes and overlaps.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const convert = @import("../storage/convert.zig");
const host = @import("../dense/assign.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const MatrixPart = @import("../dense/matrix.zig").MatrixPart;
const CopyArguments = @import("arguments.zig").CopyArguments;
const driver = @import("driver.zig");
const launch = @import("launch.zig");
const memory = @import("memory.zig");
const operands = @import("operands.zig");
const Scratch = memory.Scratch;
const Error = errors.Error;

/// out ← source, in any two locations. Nothing is written unless every element fits.
pub fn assign(out: MatrixData, source: MatrixData) Error!void {
    if (out.location != .device and source.location != .device) return host.assign(out, source);
    try host.checkShapes(out, source);
    for ([_]MatrixData{ out, source }) |matrix| _ = try (if (matrix.location == .device) try operands.resident(matrix) else matrix).extent();
    if (operands.isEmpty(out)) return;
    var scratch: Scratch = .{};
    defer scratch.release();
    if (source.location == .host) return upload(&scratch, out, source);
    if (out.location == .host) return download(&scratch, out, source);
    if (operands.coincide(out, source)) return;
    if (out.dtype != source.dtype) try checkFits(&scratch, out, source);
    try move(out, try apartFrom(&scratch, source, out));
}

/// The host converts, and a source that repeats itself crosses once.
fn upload(scratch: *Scratch, out: MatrixData, source: MatrixData) Error!void {
    var distinct = operands.block(source, 0, 0, if (source.stride == 0) 1 else source.rows, if (source.column_stride == 0) 1 else source.cols);
    if (distinct.dtype != out.dtype or !host.isCompact(distinct)) {
        const converted = try host.compactLike(&scratch.on_host, .{ .data = null, .rows = distinct.rows, .cols = distinct.cols, .stride = 0, .dtype = out.dtype });
        try host.assign(converted, distinct);
        distinct = converted;
    }
    const bytes = try distinct.extent();
    if (distinct.rows * distinct.cols == 1) return fill(out, bytes);
    if (host.isCompact(out) and distinct.rows == out.rows and distinct.cols == out.cols) return memory.upload(out.data, bytes);
    const staged = try scratch.matrix(out.dtype, distinct.rows, distinct.cols);
    try memory.upload(staged.data, bytes);
    try move(out, .{ .data = staged.data, .rows = out.rows, .cols = out.cols, .stride = if (staged.rows == 1) 0 else staged.stride, .column_stride = @intFromBool(staged.cols > 1), .dtype = out.dtype, .location = .device });
}

fn download(scratch: *Scratch, out: MatrixData, source: MatrixData) Error!void {
    const compact = if (host.isCompact(source)) source else try packedRows(scratch, source);
    if (host.isCompact(out) and out.dtype == source.dtype) return memory.download(try out.extent(), compact.data);
    const staged = try host.compactLike(&scratch.on_host, source);
    try memory.download(try staged.extent(), compact.data);
    try host.assign(out, staged);
}

fn checkFits(scratch: *Scratch, out: MatrixData, source: MatrixData) Error!void {
    const misfit = try scratch.least();
    try launch.overItems(.copy, out.rows * out.cols, .{ .out = out, .source = source, .misfit = misfit });
    const position = try memory.read(u64, misfit);
    if (position == memory.none_found) return;
    var value: [2]u64 = undefined;
    try memory.download(std.mem.asBytes(&value)[0..try source.dtype.byteSize()], operands.block(source, position / out.cols, position % out.cols, 1, 1).data);
    return convert.refuseMisfit(.{ .data = &value, .size = 1, .dtype = source.dtype }, position, out.dtype);
}

/// out ← source, for checked matrices on the device that do not overlap.
pub fn move(out: MatrixData, source: MatrixData) Error!void {
    if (operands.isEmpty(out)) return;
    if (out.dtype == source.dtype and host.isCompact(out) and host.isCompact(source))
        return driver.call(@src(), "cuMemcpyDtoD_v2", .{ @intFromPtr(out.data), @intFromPtr(source.data), out.rows * out.cols * try out.dtype.byteSize() });
    return movePart(out, source, .all, false);
}

pub fn movePart(out: MatrixData, source: MatrixData, part: MatrixPart, skips_diagonal: bool) Error!void {
    var given: CopyArguments = .{ .out = out, .source = source, .part = part, .skips_diagonal = @intFromBool(skips_diagonal) };
    if (operands.prefersColumns(out)) given = .{ .out = operands.transposed(out), .source = operands.transposed(source), .part = part.transposed(), .skips_diagonal = given.skips_diagonal };
    try launch.overItems(.copy, out.rows * out.cols, given);
}

pub fn assignTriangle(out: MatrixData, source: MatrixData, options: host.TriangleOptions) Error!void {
    try options.part.check();
    for ([_]MatrixData{ out, source }) |matrix| try operands.checkReal(matrix, source.dtype);
    try source.checkShape(out.rows, out.cols, "the source");
    var scratch: Scratch = .{};
    defer scratch.release();
    try movePart(out, try apartFrom(&scratch, source, out), options.part, options.unit_diagonal != 0 and options.part != .all);
}

/// `element` has the bytes of one.
pub fn fill(out: MatrixData, element: []const u8) Error!void {
    var value: [2]u64 = @splat(0);
    @memcpy(std.mem.asBytes(&value)[0..element.len], element);
    try launch.overItems(.fill, out.rows * out.cols, .{ .out = if (operands.prefersColumns(out)) operands.transposed(out) else out, .value = value });
}

pub fn fillReal(out: MatrixData, value: f64) Error!void {
    return fill(out, if (out.dtype == .f64) std.mem.asBytes(&value) else std.mem.asBytes(&@as(f32, @floatCast(value))));
}

pub fn packedRows(scratch: *Scratch, source: MatrixData) Error!MatrixData {
    const result = try scratch.matrix(source.dtype, source.rows, source.cols);
    try move(result, source);
    return result;
}

pub fn packedColumns(scratch: *Scratch, source: MatrixData) Error!MatrixData {
    return operands.transposed(try packedRows(scratch, operands.transposed(source)));
}

/// `source`, or a copy if writing to `out` could change it.
pub fn apartFrom(scratch: *Scratch, source: MatrixData, out: MatrixData) Error!MatrixData {
    return if (operands.overlap(source, out)) packedRows(scratch, source) else source;
}

/// One f64 or f32 element, for the host.
pub fn readReal(element: MatrixData) Error!f64 {
    return if (element.dtype == .f64) memory.read(f64, element.data) else try memory.read(f32, element.data);
}

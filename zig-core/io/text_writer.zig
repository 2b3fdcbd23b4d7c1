//! Formats tensor entries and matrix rows as lines of text, on all threads.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const Array = @import("../storage/array.zig").Array;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const number_writer = @import("number_writer.zig");
const Error = errors.Error;

/// Replaces `out`, an array of u8, by `count` entries from `first` on, with indices from 1.
pub fn formatEntries(out: *Array, tensor: *const SparseTensor, first: u64, count: u64) Error!void {
    try formatStyledEntries(out, .{ .tensor = tensor }, first, count);
}

/// A tensor's entries, and how their lines look.
pub const StyledEntries = struct {
    tensor: *const SparseTensor,
    base: u1 = 1,
    has_values: bool = true,
};

pub fn formatStyledEntries(out: *Array, entries: StyledEntries, first: u64, count: u64) Error!void {
    try entries.tensor.checkHeader();
    try checkRequest(out, first, count, entries.tensor.nnz());
    try entries.tensor.values.dtype.withReal(struct {
        fn run(
            comptime T: type,
            text: *Array,
            source: StyledEntries,
            start: u64,
            length: u64,
        ) Error!void {
            const longest_line = 21 * source.tensor.order + number_writer.max_real_bytes + 1;
            try formatLines(text, EntryLine(T){ .entries = source }, start, length, longest_line);
        }
    }.run, .{ out, entries, first, count });
}

/// Replaces `out`, an array of u8, by `count` rows from `first` on, with spaces between values.
pub fn formatRows(out: *Array, matrix: MatrixData, first: u64, count: u64) Error!void {
    _ = try matrix.extent();
    try checkRequest(out, first, count, matrix.rows);
    try matrix.dtype.withReal(struct {
        fn run(comptime T: type, text: *Array, source: MatrixData, start: u64, length: u64) Error!void {
            try formatLines(text, RowLine(T){ .matrix = source }, start, length, source.cols * (number_writer.max_real_bytes + 1) + 1);
        }
    }.run, .{ out, matrix, first, count });
}

pub fn checkRequest(out: *const Array, first: u64, count: u64, total: u64) Error!void {
    if (out.dtype != .u8) return errors.fail(@src(), .dtype_mismatch, "Expected an array of u8 for the text, found {s}", .{out.dtype.name()});
    if (first +| count > total) return errors.fail(@src(), .out_of_range, "Cannot format {d} lines from {d} on: there are {d}", .{ count, first, total });
}

fn EntryLine(comptime T: type) type {
    return struct {
        entries: StyledEntries,

        fn write(line: @This(), out: []u8, entry: usize) usize {
            const tensor = line.entries.tensor;
            var length: usize = 0;
            for (0..tensor.order) |mode| {
                const index = @as(u64, tensor.coordinates(mode)[entry]) + line.entries.base;
                length += number_writer.writeCount(out[length..], index) + 1;
                out[length - 1] = ' ';
            }
            if (!line.entries.has_values) return length -| 1;
            return length + number_writer.writeReal(out[length..], tensor.values.items(T)[entry]);
        }
    };
}

fn RowLine(comptime T: type) type {
    return struct {
        matrix: MatrixData,

        fn write(line: @This(), out: []u8, row: usize) usize {
            var length: usize = 0;
            for (0..line.matrix.cols) |column| {
                length += number_writer.writeReal(out[length..], line.matrix.at(T, row, column).*) + 1;
                out[length - 1] = ' ';
            }
            return length -| 1;
        }
    };
}

/// Each range of lines is written where it has room for its longest form, and then they are joined.
pub fn formatLines(out: *Array, line: anytype, first: usize, count: usize, longest_line: usize) Error!void {
    const Job = struct {
        line: @TypeOf(line),
        first: usize,
        longest_line: usize,
        buffer: []u8,
        texts: [][]const u8,

        fn run(job: @This(), range: pool.Range) void {
            const text = job.buffer[range.start * job.longest_line .. range.end * job.longest_line];
            var length: usize = 0;
            for (range.start..range.end) |offset| {
                length += job.line.write(text[length..], job.first + offset) + 1;
                text[length - 1] = '\n';
            }
            job.texts[range.number] = text[0..length];
        }
    };
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const grain = (64 << 10) / longest_line + 1;
    const texts = try scratch.alloc([]const u8, pool.rangeCount(count, grain));
    pool.forRanges(count, grain, Job{ .line = line, .first = first, .longest_line = longest_line, .buffer = try scratch.alloc(u8, count *| longest_line), .texts = texts }, Job.run);
    var length: usize = 0;
    for (texts) |text| length += text.len;
    try out.resizeUndefined(length);
    length = 0;
    for (texts) |text| {
        @memcpy(out.items(u8)[length..][0..text.len], text);
        length += text.len;
    }
}

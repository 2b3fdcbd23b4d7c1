//! Reads tensor text a chunk at a time, so that the text is never in memory as a whole. Each chunk
//! is cut at line ends and parsed on all threads, straight into the tensor's arrays.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const data_map = @import("../storage/data_map.zig");
const DType = @import("../storage/dtype.zig").DType;
const Index = @import("../storage/dtype.zig").Index;
const sort = @import("../tensor/sort.zig");
const sparse_tensor = @import("../tensor/sparse_tensor.zig");
const lines = @import("lines.zig");
const entries = @import("tensor_entries.zig");
const faults = @import("tensor_faults.zig");
const tensor_header = @import("tensor_header.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const max_order = sparse_tensor.max_order;
const Error = errors.Error;

/// `base` is 0, 1, or -1 to tell it from the indices. With `order` above 0, `shape` overrides the
/// file's. `expected_bytes`, when not 0, is the length of the whole text and saves regrowth.
pub const TensorReadOptions = extern struct {
    dtype: DType = .f64,
    dialect: tensor_header.TensorDialect = .detect,
    decimal: entries.DecimalMark = .detect,
    base: i32 = -1,
    pattern: u32 = 0,
    order: u32 = 0,
    shape: [max_order]u64 = @splat(0),
    expected_bytes: u64 = 0,
    allocator: ?*const memory.Allocator = null,
};

/// What the reader assumed, for the caller to warn of. A line number of 0 means none.
pub const TensorReadSummary = extern struct {
    dialect: tensor_header.TensorDialect,
    values_look_like_indices: u32,
    zero_index_line: u64,
    title_line: u64,
    title_count: u64,
    duplicates: u64,
};

/// A tensor file being read.
pub const TensorReader = opaque {
    pub fn create(name: []const u8, options: TensorReadOptions) Error!*TensorReader {
        try (SparseTensor{ .order = @max(1, options.order), .shape = options.shape, .values = .{ .dtype = options.dtype } }).checkHeader();
        if (options.base < -1 or options.base > 1) return errors.fail(@src(), .bad_value, "Expected a base of 0 or 1, found {d}", .{options.base});
        if (std.enums.tagName(tensor_header.TensorDialect, options.dialect) == null or std.enums.tagName(entries.DecimalMark, options.decimal) == null)
            return errors.fail(@src(), .bad_value, "Unknown dialect or decimal mark", .{});
        var scratch: memory.Scratch = .{};
        errdefer scratch.release();
        const own_name = try scratch.alloc(u8, name.len);
        @memcpy(own_name, name);
        const self = &(try scratch.alloc(State, 1))[0];
        self.* = .{
            .scratch = scratch,
            .options = options,
            .header = .{ .name = own_name, .dialect = options.dialect, .pattern = options.pattern != 0 },
            .tensor = .empty(&.{}, .{ .dtype = options.dtype, .allocator = options.allocator }),
        };
        return @ptrCast(self);
    }

    /// Returns how many bytes it took. The next call's text starts with the rest.
    pub fn feed(reader: *TensorReader, text: []const u8, is_last: bool) Error!usize {
        const self = reader.state();
        if (self.phase != .reading) return errors.fail(@src(), .stale_object, "The reader has failed, or has had its last text", .{});
        self.phase = .ended;
        const taken = try self.feed(if (is_last) text else lines.whole(text), is_last);
        if (text.len - taken > lines.max_line_bytes + 1) return faults.lineTooLong(&self.header, self.next_line);
        self.phase = if (is_last) .complete else .reading;
        return taken;
    }

    /// Moves the sorted tensor into `out`, which is overwritten.
    pub fn finish(reader: *TensorReader, out: *SparseTensor) Error!TensorReadSummary {
        const self = reader.state();
        if (self.phase != .complete) return errors.fail(@src(), .stale_object, "The reader has failed, or has not had its last text", .{});
        self.phase = .ended;
        const summary = try self.finish();
        out.* = self.tensor;
        self.tensor = .{};
        return summary;
    }

    pub fn destroy(reader: *TensorReader) void {
        reader.state().tensor.deallocate();
        var scratch = reader.state().scratch;
        scratch.release();
    }

    fn state(reader: *TensorReader) *State {
        return @ptrCast(@alignCast(reader));
    }
};

const piece_bytes = 64 << 10;
const max_pieces = 256;

const State = struct {
    scratch: memory.Scratch,
    options: TensorReadOptions,
    header: tensor_header.Header,
    tensor: SparseTensor,
    /// Null until the header has been read.
    rules: ?entries.Rules = null,
    sightings: entries.Sightings = .{},
    next_line: u64 = 1,
    pieces: [max_pieces]entries.Piece = undefined,
    phase: enum { reading, complete, ended } = .reading,

    fn feed(self: *State, text: []const u8, is_last: bool) Error!usize {
        var cursor: lines.Cursor = .{ .text = text, .number = self.next_line };
        if (self.rules == null) {
            const result = self.header.read(&cursor, is_last);
            self.next_line = cursor.number;
            result catch |problem| return if (problem == error.NeedsMoreText) cursor.position else error.Failed;
            try self.settleRules();
        }
        try self.options.dtype.withReal(parseEntries, .{ self, text[cursor.position..] });
        return text.len;
    }

    fn settleRules(self: *State) Error!void {
        const header = &self.header;
        if (self.options.order != 0) {
            if (header.order != 0 and header.order != self.options.order)
                return header.fail(header.line, "The shape option has {d} modes, but the file has {d}{s}", .{ self.options.order, header.order, if (header.order + 1 == self.options.order and header.shape == null) "; for a file without values, use the pattern option" else "" });
            header.order = self.options.order;
            header.shape = self.options.shape;
        }
        if (header.order == 0) return header.fail(@max(1, header.first_title_line), "The file is empty: it has no tensor header and no entries", .{});
        self.tensor.order = @intCast(header.order);
        self.rules = .{
            .order = header.order,
            .pattern = header.pattern,
            .whole_values = header.whole_values,
            .base = if (self.options.base >= 0) @intCast(self.options.base) else if (header.starts_at_zero) 0 else null,
            .decimal = self.options.decimal,
            .sizes = header.shape orelse @splat(sparse_tensor.max_mode_size),
        };
    }

    fn parseEntries(comptime T: type, self: *State, text: []const u8) Error!void {
        const pieces = self.pieces[0..@min(max_pieces, pool.rangeCount(text.len, piece_bytes))];
        var start: usize = 0;
        for (pieces, 1..) |*piece, number| {
            const end = if (number == pieces.len) text.len else lines.startAfter(text, @max(start, text.len * number / pieces.len));
            piece.* = .{ .text = text[start..end] };
            start = end;
        }
        const team: pool.Team = .{ .size = pool.threadCount() };
        team.run(pieces.len, self, countLines);
        var kept = self.tensor.nnz();
        var room = kept;
        for (pieces) |*piece| {
            piece.first_line = self.next_line;
            piece.first_entry = room;
            self.next_line += piece.line_count;
            room += piece.line_count;
        }
        if (kept == 0 and text.len >= piece_bytes) self.reserveForWholeFile(room, text.len);
        for (0..self.tensor.order + 1) |number| try self.column(number).resizeUndefined(room);
        team.run(pieces.len, self, PieceJob(T).run);

        for (pieces) |piece| {
            if (piece.fault) |fault| return faults.report(&self.header, &self.rules.?, self.options.dtype, fault);
            self.sightings.merge(piece.sightings);
            // Comments and blank lines leave gaps.
            if (piece.first_entry != kept) for (0..self.tensor.order + 1) |number| {
                const bytes = try self.column(number).map().bytes();
                const size = try self.column(number).dtype.byteSize();
                data_map.copyBytes(bytes[kept * size ..][0 .. piece.entry_count * size], bytes[piece.first_entry * size ..][0 .. piece.entry_count * size]);
            };
            kept += piece.entry_count;
        }
        for (0..self.tensor.order + 1) |number| self.column(number).size = kept;
    }

    /// The modes' indices, then the values.
    fn column(self: *State, number: usize) *Array {
        return if (number == self.tensor.order) &self.tensor.values else &self.tensor.indices[number];
    }

    /// A guess from the first chunk's line length. It is only a guess, so failing is no error.
    fn reserveForWholeFile(self: *State, line_count: usize, bytes: usize) void {
        if (self.options.expected_bytes < bytes + piece_bytes) return;
        const last_error = errors.last;
        defer errors.last = last_error;
        const shortest_line = 2 * self.tensor.order;
        const guess = self.options.expected_bytes / @max(shortest_line, bytes / (line_count + line_count / 32));
        for (0..self.tensor.order + 1) |number| self.column(number).reserve(guess) catch return;
    }

    fn countLines(self: *State, number: usize, _: usize) void {
        self.pieces[number].line_count = lines.count(self.pieces[number].text);
    }

    fn PieceJob(comptime T: type) type {
        return struct {
            fn run(self: *State, number: usize, _: usize) void {
                var indices: [max_order][*]Index = undefined;
                for (0..self.tensor.order) |mode| indices[mode] = self.tensor.coordinates(mode).ptr;
                entries.Parser(T).parse(&self.pieces[number], &self.rules.?, indices, self.tensor.values.items(T).ptr);
            }
        };
    }

    fn finish(self: *State) Error!TensorReadSummary {
        const header = &self.header;
        const rules = &self.rules.?;
        const tensor = &self.tensor;
        try faults.checkSightings(header, rules, self.sightings);
        if (header.declared_entries) |declared| if (declared != tensor.nnz())
            return header.fail(header.line, "{d} entries declared, {d} found", .{ declared, tensor.nnz() });

        var rebase: Rebase = .{ .tensor = tensor, .base = rules.base orelse @intFromBool(self.sightings.zero_index == 0) };
        pool.forRanges(tensor.nnz(), pool.streaming_grain, &rebase, Rebase.run);
        for (0..tensor.order) |mode| tensor.shape[mode] = if (header.shape) |shape| shape[mode] else @as(u64, rebase.largest[mode].raw) + 1;
        const suspicious = header.shape == null and !header.pattern and try tensor.values.dtype.withReal(looksLikeIndices, .{tensor});
        const duplicates = try sort.sumDuplicates(tensor);
        for (0..tensor.order + 1) |number| {
            if (self.column(number).capacity / 3 > tensor.nnz() / 2) try self.column(number).shrinkToFit();
        }
        return .{
            .dialect = header.dialect,
            .values_look_like_indices = @intFromBool(suspicious),
            .zero_index_line = if (rules.base == null) self.sightings.zero_index else 0,
            .title_line = header.first_title_line,
            .title_count = header.title_lines,
            .duplicates = duplicates,
        };
    }
};

/// Subtracts the base from every index, and finds the largest in each mode.
const Rebase = struct {
    tensor: *SparseTensor,
    base: Index,
    largest: [max_order]std.atomic.Value(Index) = @splat(.init(0)),

    fn run(job: *Rebase, range: pool.Range) void {
        for (0..job.tensor.order) |mode| {
            const indices = job.tensor.coordinates(mode)[range.start..range.end];
            var at: usize = 0;
            inline for (.{ simd.lanes(Index), 1 }) |length| while (at + length <= indices.len) : (at += length) {
                indices[at..][0..length].* = simd.load(length, indices[at..]) - @as(@Vector(length, Index), @splat(job.base));
            };
            _ = job.largest[mode].fetchMax(simd.largest(Index, indices), .monotonic);
        }
    }
};

/// Counts crowd near 1 and ratings have a small range. Indices are whole, spread over a range like
/// that of the other modes, and have a mean that is a fair part of it.
fn looksLikeIndices(comptime T: type, tensor: *const SparseTensor) Error!bool {
    const values = tensor.values.items(T);
    const step = values.len / 4096 + 1;
    var largest: f64 = 0;
    var sum: f64 = 0;
    var at: usize = 0;
    while (at < values.len) : (at += step) {
        if (!(values[at] >= 0 and values[at] == @trunc(values[at]))) return false;
        largest = @max(largest, values[at]);
        sum += values[at];
    }
    const mean = sum / @as(f64, @floatFromInt(pool.rangeCount(values.len, step)));
    const longest_mode: f64 = @floatFromInt(std.mem.max(u64, tensor.shape[0..tensor.order]));
    if (!(largest >= 32 and mean >= largest / 6 and largest <= 16 * longest_mode)) return false;
    for (values) |value| if (value != @trunc(value)) return false;
    return true;
}

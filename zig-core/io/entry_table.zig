//! Collects a file's entries a chunk at a time, so that the text is never in memory as a whole. Each
//! chunk is cut at line ends and parsed on all threads, straight into the arrays.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const machine = @import("../runtime/machine.zig");
const pool = @import("../runtime/pool.zig");
const simd = @import("../runtime/simd.zig");
const Array = @import("../storage/array.zig").Array;
const data_map = @import("../storage/data_map.zig");
const Index = @import("../storage/dtype.zig").Index;
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const entries = @import("entries.zig");
const faults = @import("entry_faults.zig");
const Parser = @import("entry_parser.zig").Parser;
const lines = @import("lines.zig");
const Header = @import("tensor_header.zig").Header;
const Error = errors.Error;

const piece_bytes = 64 << 10;
const max_pieces = 256;
/// Beyond its known length, a text may have this many bytes, and `bytes_per_entry` more for each entry.
const spare_bytes = 16 << 20;
const bytes_per_entry = 4 << 10;

/// Makes a reader one of `count` that share a file. With `has_stretch` 1, it is fed the header and then a
/// stretch of whole lines. With 0, all are fed the same chunks of the
/// whole text, and each parses every `count`th piece. `taken` and `has_header` are results.
pub const TextShare = extern struct { number: u32 = 0, count: u32 = 1, has_stretch: u32 = 0, has_header: u32 = 0, taken: u64 = 0 };

pub const EntryTable = struct {
    header: Header,
    /// The entries so far. Unlike a tensor, it may have order 0, and complex or i64 values.
    columns: SparseTensor,
    /// When not 0, the length of the whole text, which saves regrowth.
    expected_bytes: u64,
    /// Null until the header has been read.
    rules: ?entries.Rules = null,
    sightings: entries.Sightings = .{},
    next_line: u64 = 1,
    pieces: [max_pieces]entries.Piece = undefined,
    phase: enum { reading, complete, ended } = .reading,
    share: TextShare = .{},
    pieces_seen: u64 = 0,
    bytes_seen: u64 = 0,
    first_entry_line: u64 = 0,
    /// The failure at a line of the entries that ended the reading.
    fault: ?errors.LastError = null,

    /// Returns how many bytes it took. `format.readHeader` gets the text until it returns the rules.
    pub fn feed(self: *EntryTable, format: anytype, text: []const u8, is_last: bool) Error!usize {
        var cursor = try self.readHeader(format, text, is_last);
        errdefer if (errors.last.code == .bad_syntax) {
            self.fault = errors.last;
        };
        if (self.rules) |rules| {
            self.columns.order = @intCast(rules.order);
            try self.parseEntries(cursor.text[cursor.position..]);
            cursor.position = cursor.text.len;
            try self.checkRest(text[cursor.position..]);
            if (!is_last) try self.checkDeclared();
        }
        try self.checkProgress(cursor.position);
        self.phase = if (is_last) .complete else .reading;
        return cursor.position;
    }

    /// `feed` that stops at the first entry.
    pub fn feedHeader(self: *EntryTable, format: anytype, text: []const u8, is_last: bool, share: *TextShare) Error!void {
        if (share.number >= share.count) return errors.fail(@src(), .out_of_range, "Expected a share below {d}, found {d}", .{ share.count, share.number });
        share.taken = (try self.readHeader(format, text, is_last)).position;
        share.has_header = @intFromBool(self.rules != null);
        self.share = share.*;
        try self.checkProgress(share.taken);
        self.phase = .reading;
    }

    fn readHeader(self: *EntryTable, format: anytype, text: []const u8, is_last: bool) Error!lines.Cursor {
        if (self.phase != .reading) return errors.fail(@src(), .stale_object, "The reader has failed, or has had its last text", .{});
        self.phase = .ended;
        var cursor: lines.Cursor = .{ .text = if (is_last) text else lines.whole(text), .number = self.next_line };
        if (self.rules != null) return cursor;
        self.rules = format.readHeader(&cursor, is_last) catch |problem| if (problem == error.NeedsMoreText) null else return error.Failed;
        self.next_line = cursor.number;
        self.first_entry_line = cursor.number;
        if (self.rules == null) try self.checkRest(text[cursor.position..]);
        return cursor;
    }

    /// A stream of blank lines or comments may never end.
    fn checkProgress(self: *EntryTable, taken: usize) Error!void {
        self.bytes_seen += taken;
        if (self.bytes_seen <= self.expected_bytes +| (spare_bytes + bytes_per_entry * self.columns.nnz() * self.share.count)) return;
        return self.header.fail(self.next_line, "The first {Bi:.0} hold only {d} entries; a stream or a packed file may have {Bi:.0} of other text", .{ self.bytes_seen, self.columns.nnz(), @as(u64, spare_bytes) });
    }

    /// For a text that goes on. A small excess is counted to the end, which gives a better message.
    fn checkDeclared(self: *const EntryTable) Error!void {
        const declared = self.header.declared_entries orelse return;
        if (self.columns.nnz() / 2 > declared +| (1 << 20)) return self.header.fail(self.header.line, "{d} entries declared, {d} or more found", .{ declared, self.columns.nnz() });
        const bytes = declared / self.share.count *| (self.columns.order * @sizeOf(Index) + try self.columns.values.dtype.byteSize());
        if (bytes > machine.usableMemory()) return self.header.fail(self.header.line, "{d} entries declared, which do not fit in {B:.1} of memory", .{ declared, machine.usableMemory() });
    }

    fn checkRest(self: *const EntryTable, rest: []const u8) Error!void {
        if (rest.len > lines.max_line_bytes + 1) return faults.lineTooLong(&self.header, self.next_line);
    }

    /// The lines that the readers of later stretches have not counted.
    pub fn linesInStretch(self: *const EntryTable) u64 {
        return if (self.share.has_stretch == 1) self.next_line - self.first_entry_line else 0;
    }

    pub fn takeColumns(self: *EntryTable) SparseTensor {
        defer self.columns = .{};
        return self.columns;
    }

    /// Judges the file as a whole, makes the indices start at 0, and returns each mode's largest.
    pub fn close(self: *EntryTable) Error![max_order]Index {
        return self.closePart(self.columns.nnz());
    }

    /// `close` for one of the readers that have found `total` entries between them.
    pub fn closePart(self: *EntryTable, total: u64) Error![max_order]Index {
        if (self.phase != .complete) return errors.fail(@src(), .stale_object, "The reader has failed, or has not had its last text", .{});
        self.phase = .ended;
        try faults.checkSightings(&self.header, &self.rules.?, self.sightings);
        if (self.header.declared_entries) |declared| if (declared != total)
            return faults.wrongCount(&self.header, self.sightings, total);
        var rebase: Rebase = .{ .tensor = &self.columns, .base = self.rules.?.base orelse @intFromBool(self.sightings.zero_index == 0) };
        pool.forRanges(self.columns.nnz(), pool.streaming_grain, &rebase, Rebase.run);
        var largest: [max_order]Index = undefined;
        for (&largest, rebase.largest) |*index, found| index.* = found.raw;
        return largest;
    }

    /// For a closed table.
    pub fn remarks(self: *const EntryTable) entries.ReadRemarks {
        const seen = self.sightings;
        const header = &self.header;
        const detects_mark = if (self.rules) |rules| rules.decimal == .detect else false;
        const is_unclear = detects_mark and seen.decimal_point == 0;
        return .{
            .unclear_point_line = if (is_unclear) seen.grouping_point else 0,
            .repeated_title_line = seen.repeated_title,
            .numbered_columns_line = header.numbered_columns_line,
            .dropped_row_names_line = if (header.row_names == .present) header.line else 0,
            .possible_row_names_line = if (header.row_names == .possible) header.line else 0,
        };
    }

    /// Gives back the room that a wrong guess or duplicates left.
    pub fn trim(self: *EntryTable) Error!void {
        for (0..self.columns.order + 1) |number| {
            if (self.column(number).capacity / 3 > self.columns.nnz() / 2) try self.column(number).shrinkToFit();
        }
    }

    fn parseEntries(self: *EntryTable, text: []const u8) Error!void {
        const pieces = self.pieces[0..@min(max_pieces, pool.rangeCount(text.len, piece_bytes))];
        var start: usize = 0;
        for (pieces, 1..) |*piece, number| {
            const end = if (number == pieces.len) text.len else lines.startAfter(text, @max(start, text.len * number / pieces.len));
            piece.* = .{ .text = text[start..end] };
            start = end;
        }
        const team: pool.Team = .{ .size = pool.threadCount() };
        team.run(pieces.len, self, countLines);
        var kept = self.columns.nnz();
        var room = kept;
        for (pieces) |*piece| {
            piece.first_line = self.next_line;
            piece.first_entry = room;
            self.next_line += piece.line_count;
            self.pieces_seen += 1;
            if (self.share.has_stretch == 1 or self.pieces_seen % self.share.count == self.share.number) room += piece.line_count else piece.text = "";
        }
        if (kept == 0 and text.len >= piece_bytes) self.reserveForWholeFile(room, text.len);
        for (0..self.columns.order + 1) |number| try self.column(number).resizeUndefined(room);
        team.run(pieces.len, self, parsePiece);

        for (pieces) |piece| {
            if (piece.fault) |fault| return faults.report(&self.header, &self.rules.?, self.columns.values.dtype, fault);
            self.sightings.merge(piece.sightings);
            // Comments and blank lines leave gaps.
            if (piece.first_entry != kept) for (0..self.columns.order + 1) |number| {
                const bytes = try self.column(number).map().bytes();
                const size = try self.column(number).dtype.byteSize();
                data_map.copyBytes(bytes[kept * size ..][0 .. piece.entry_count * size], bytes[piece.first_entry * size ..][0 .. piece.entry_count * size]);
            };
            kept += piece.entry_count;
        }
        for (0..self.columns.order + 1) |number| self.column(number).size = kept;
    }

    /// The modes' indices, then the values.
    fn column(self: *EntryTable, number: usize) *Array {
        return if (number == self.columns.order) &self.columns.values else &self.columns.indices[number];
    }

    /// A guess from the first chunk's line length. It is only a guess, so failing is no error.
    fn reserveForWholeFile(self: *EntryTable, line_count: usize, bytes: usize) void {
        const expected_bytes = self.expected_bytes / if (self.share.has_stretch == 1) self.share.count else 1;
        if (expected_bytes < bytes + piece_bytes or line_count == 0) return;
        const last_error = errors.last;
        defer errors.last = last_error;
        const shortest_line = 2 * @max(1, self.columns.order);
        const guess = expected_bytes / @max(shortest_line, bytes / (line_count + line_count / 32));
        for (0..self.columns.order + 1) |number| self.column(number).reserve(guess) catch return;
    }

    fn countLines(self: *EntryTable, number: usize, _: usize) void {
        self.pieces[number].line_count = lines.count(self.pieces[number].text);
    }

    fn parsePiece(self: *EntryTable, number: usize, _: usize) void {
        var indices: [max_order][*]Index = undefined;
        for (0..self.columns.order) |mode| indices[mode] = self.columns.coordinates(mode).ptr;
        const values = self.columns.values;
        switch (values.dtype) {
            .f32, .c64 => Parser(f32).parse(&self.pieces[number], &self.rules.?, indices, values.items(f32).ptr),
            .f64, .c128 => Parser(f64).parse(&self.pieces[number], &self.rules.?, indices, values.items(f64).ptr),
            else => Parser(i64).parse(&self.pieces[number], &self.rules.?, indices, values.items(i64).ptr),
        }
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

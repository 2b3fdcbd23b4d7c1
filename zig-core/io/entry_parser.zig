//! Parses one piece of a file's entries, straight into their arrays.

const std = @import("std");
const Index = @import("../storage/dtype.zig").Index;
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const entries = @import("entries.zig");
const Fields = @import("fields.zig").Fields;
const lines = @import("lines.zig");
const number = @import("number.zig");
const plain_number = @import("plain_number.zig");
const Fault = entries.Fault;
const Piece = entries.Piece;
const Rules = entries.Rules;
const Sightings = entries.Sightings;

/// Indices are stored as they are written; the reader subtracts the base at the end.
pub fn Parser(comptime T: type) type {
    return struct {
        rules: *const Rules,
        indices: [max_order][*]Index,
        values: [*]T,
        cursor: lines.Cursor,
        entry: usize,
        sightings: Sightings = .{},
        /// The byte between the fields of the last line that took the general path.
        separator: u8 = ' ',

        const Self = @This();

        pub fn parse(piece: *Piece, rules: *const Rules, indices: [max_order][*]Index, values: [*]T) void {
            var self: Self = .{ .rules = rules, .indices = indices, .values = values, .cursor = .{ .text = piece.text, .number = piece.first_line }, .entry = piece.first_entry };
            while (piece.fault == null) {
                if (T != i64) switch (rules.order) {
                    inline 0...7 => |order| self.takePlainLines(order),
                    else => {},
                };
                const line_number = self.cursor.number;
                const line = self.cursor.next() orelse break;
                if (self.takeLine(line, line_number)) |cause| piece.fault = .{ .line = line_number, .cause = cause };
            }
            piece.entry_count = self.entry - piece.first_entry;
            piece.sightings = self.sightings;
        }

        /// The fast path, for lines under 64 bytes with one separator between fields and indices of up
        /// to 8 digits. Vector compares find the fields, and all are converted at once. It stops at the
        /// first line with anything else, or anything to note, and leaves that line to `takeLine`.
        noinline fn takePlainLines(self: *Self, comptime order: usize) void {
            const lanes = comptime std.math.ceilPowerOfTwoAssert(usize, order + 1);
            const Numbers = @Vector(lanes, u64);
            const rules = self.rules;
            const text = self.cursor.text;
            const separator = self.separator;
            const has_values = !rules.pattern;
            const is_complex = order <= 2 and rules.parts == 2;
            // Eight digits may be more than an f32 holds exactly.
            const most_digits: usize = if (is_complex) 0 else if (rules.whole_values) 7 else 8;
            const base: u64 = rules.base orelse @intFromBool(self.sightings.zero_index == 0);
            var bases: [lanes]u64 = @splat(0);
            var spans: [lanes]u64 = @splat(std.math.maxInt(u64));
            for (bases[0..order], spans[0..order], rules.sizes[0..order]) |*first, *span, size| {
                first.* = base;
                span.* = if (rules.base != null) size else (size + @intFromBool(self.sightings.full_index != 0)) -| base;
            }
            const indices = self.indices[0..order].*;
            const values = self.values;
            var position = self.cursor.position;
            var entry = self.entry;
            // A field is loaded as the bytes before its end.
            if (position >= 24) while (position + 80 <= text.len) : (entry += 1) {
                const line = text[position..][0..80];
                const Bytes = @Vector(64, u8);
                const stops: u64 = @bitCast(@as(Bytes, line[0..64].*) -% @as(Bytes, @splat('0')) > @as(Bytes, @splat(9)));
                const line_end: usize = @ctz(lines.maskOf(line, '\n') | lines.maskOf(line, '\r'));
                if (line_end == 64) break;
                var words: Numbers = @splat(0);
                var later_stops = stops;
                var index_end: usize = 0;
                inline for (0..order + 1) |field| {
                    if (field < order) index_end = @ctz(later_stops);
                    words[field] = std.mem.readInt(u64, (line.ptr - 8)[if (field < order) index_end else line_end..][0..8], .little);
                    if (field < order) later_stops &= later_stops -% 1;
                }
                const numbers = plain_number.trailingDigits(lanes, words);
                const index_stops = stops ^ later_stops;
                const end_bit = @as(u64, 1) << @intCast(line_end);
                var long_runs = ~stops & ~stops >> 1;
                inline for (.{ 2, 4, 1 }) |shift| long_runs &= long_runs >> shift;
                if (index_stops & ~lines.maskOf(line, separator) != (if (has_values) 0 else end_bit) or
                    index_stops & (stops << 1 | 1) != 0 or index_end > line_end or @ctz(long_runs) < index_end or
                    @reduce(.Or, numbers -% @as(Numbers, bases) >= @as(Numbers, spans))) break;
                inline for (0..order) |mode| indices[mode][entry] = @truncate(numbers[mode]);
                var start: usize = if (order == 0) 0 else index_end + 1;
                if (!has_values) {
                    values[entry] = 1;
                } else if (@ctz(later_stops) == line_end and line_end - start -% 1 < most_digits) {
                    values[entry] = @floatFromInt(@as(u32, @truncate(numbers[order])));
                } else if (line[start] == '-' and @ctz(later_stops & (later_stops - 1)) == line_end and line_end - start -% 2 < most_digits) {
                    values[entry] = -@as(T, @floatFromInt(@as(u32, @truncate(numbers[order]))));
                } else {
                    // Aligned columns of values have spaces where a minus sign may stand.
                    const solid = ~lines.maskOf(line, ' ');
                    start = skipSpaces(solid, start, line_end);
                    const field = end_bit - (@as(u64, 1) << @intCast(start));
                    const has_point = lines.maskOf(line, '.') & field != 0;
                    if (lines.maskOf(line, ',') & field != 0 or has_point and self.sightings.decimal_point == 0) break;
                    if (is_complex) {
                        const middle: usize = @ctz(lines.maskOf(line, separator) & field);
                        if (middle == 64) break;
                        values[2 * entry] = self.parseField(line, stops, start, middle) catch break;
                        values[2 * entry + 1] = self.parseField(line, stops, skipSpaces(solid, middle + 1, line_end), line_end) catch break;
                    } else values[entry] = self.parseField(line, stops, start, line_end) catch break;
                }
                position += line_end + 1;
                if (lines.isCrlf(line, line_end)) position += 1;
            };
            self.cursor.position = position;
            self.cursor.number += entry - self.entry;
            self.entry = entry;
        }

        inline fn parseField(self: *const Self, line: [*]const u8, stops: u64, start: usize, end: usize) number.Problem!T {
            return (if (self.rules.whole_values) null else plain_number.parse(T, line, stops, start, end)) orelse self.parseValue(line[start..end]);
        }

        noinline fn parseValue(self: *const Self, text: []const u8) number.Problem!T {
            return if (T == i64 or self.rules.whole_values) number.parseWhole(T, text) else number.parseReal(T, text);
        }

        fn takeLine(self: *Self, line: []const u8, line_number: u64) ?@FieldType(Fault, "cause") {
            const rules = self.rules;
            if (line.len > lines.max_line_bytes) return .line_too_long;
            var fields: Fields = undefined;
            fields.split(line);
            if (fields.count == 0) return null;
            if (fields.has_unclear_comma and rules.decimal == .detect) return .unclear_comma;
            if (fields.has_empty_field) return .empty_field;
            if (fields.count != rules.fieldCount()) return .{ .field_count = fields.count };
            for (fields.items[0..rules.order], 0..) |written, mode| {
                var buffer: [64]u8 = undefined;
                const text = self.settleMark(written, line_number, &buffer) orelse "";
                const index = number.parseCount(text) catch |problem| return .{ .bad_index = .{ .mode = mode, .text = written, .problem = problem } };
                const size = rules.sizes[mode];
                if (if (rules.base) |base| index -% base >= size else index > size or size == 0) return .{ .outside = .{ .mode = mode, .index = index } };
                if (index == 0) Sightings.note(&self.sightings.zero_index, line_number);
                if (index == size and self.sightings.full_index == 0) {
                    self.sightings.full_index = line_number;
                    self.sightings.full_mode = mode;
                }
                self.indices[mode][self.entry] = @intCast(index);
            }
            if (rules.pattern) self.values[self.entry] = 1;
            for (fields.items[rules.order..fields.count], self.entry * rules.parts..) |written, slot| {
                var buffer: [64]u8 = undefined;
                const text = self.settleMark(written, line_number, &buffer) orelse "";
                self.values[slot] = self.parseValue(text) catch |problem| return .{ .bad_value = .{ .text = written, .problem = problem } };
            }
            self.entry += 1;
            const after_first = @intFromPtr(fields.items[0].ptr) - @intFromPtr(line.ptr) + fields.items[0].len;
            if (after_first < line.len and std.mem.findScalar(u8, " \t,;", line[after_first]) != null) self.separator = line[after_first];
            return null;
        }

        /// Notes the number's decimal mark. When the option names the mark, the other character may
        /// only group thousands, and is removed; null when it does anything else.
        fn settleMark(self: *Self, text: []const u8, line_number: u64, buffer: []u8) ?[]const u8 {
            const mark_at = for (text, 0..) |byte, at| {
                if (byte == ',' or byte == '.') break at;
            } else return text;
            if (self.rules.decimal != .comma and text[mark_at] == '.') {
                Sightings.note(&self.sightings.decimal_point, line_number);
                return text;
            }
            if (self.rules.decimal != .point and text[mark_at] == ',') {
                const is_unclear = text.len == mark_at + 4 and groupsThousands(text, mark_at);
                Sightings.note(if (is_unclear) &self.sightings.grouping_comma else &self.sightings.decimal_comma, line_number);
                return text;
            }
            if (text.len > buffer.len or !groupsThousands(text, mark_at)) return null;
            @memcpy(buffer[0..mark_at], text[0..mark_at]);
            var length = mark_at;
            var at = mark_at;
            while (at < text.len and text[at] == text[mark_at]) : (at += 4) {
                if (digitsFrom(text, at + 1) != 3) return null;
                buffer[length..][0..3].* = text[at + 1 ..][0..3].*;
                length += 3;
            }
            @memcpy(buffer[length..][0 .. text.len - at], text[at..]);
            return buffer[0 .. length + text.len - at];
        }
    };
}

/// The first byte from `start` on that `solid` marks, or else `end`.
inline fn skipSpaces(solid: u64, start: usize, end: usize) usize {
    return @min(end, start + @ctz(solid >> @truncate(start)));
}

/// One to three digits, the first not zero, stand before the mark and three after it.
fn groupsThousands(text: []const u8, mark_at: usize) bool {
    const start: usize = @intFromBool(text[0] == '-' or text[0] == '+');
    return mark_at > start and mark_at - start <= 3 and text[start] != '0' and digitsFrom(text, mark_at + 1) == 3;
}

fn digitsFrom(text: []const u8, start: usize) usize {
    var end = start;
    while (end < text.len and std.ascii.isDigit(text[end])) end += 1;
    return end - start;
}

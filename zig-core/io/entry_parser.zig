//! Parses one piece of a file's entries, straight into their arrays.

const std = @import("std");
const Index = @import("../storage/dtype.zig").Index;
const max_order = @import("../tensor/sparse_tensor.zig").max_order;
const column_names = @import("column_names.zig");
const entries = @import("entries.zig");
const Fields = @import("fields.zig").Fields;
const lines = @import("lines.zig");
const number = @import("number.zig");
const plain_number = @import("plain_number.zig");
const thousands = @import("thousands.zig");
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
                if (T != i64 and !rules.has_row_names) switch (rules.order) {
                    inline 0...7 => |order| self.takePlainLines(order),
                    else => {},
                };
                const line_number = self.cursor.number;
                const line = self.cursor.next() orelse break;
                if (self.takeLine(line, line_number)) |cause| piece.fault = .{ .line = line_number, .cause = cause };
            }
            piece.entry_count = self.entry - piece.first_entry;
            if (self.separator == ';' and self.sightings.decimal_point == 0) {
                const written = values[piece.first_entry * rules.parts .. self.entry * rules.parts];
                if (hasLargeValue(written)) self.sightings.large_value = piece.first_line;
            }
            piece.sightings = self.sightings;
        }

        fn hasLargeValue(values: []const T) bool {
            for (values) |value| if (@abs(value) >= 1000) return true;
            return false;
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
                    if (lines.maskOf(line, ',') & field != 0) break;
                    if (has_point and self.sightings.decimal_point == 0) {
                        if (!self.repeatsUnclearPoint(line, stops & field, start, line_end)) break;
                    }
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

        /// Whether the number is like `1.200`, and one such has been noted for this separator.
        /// `stops` marks the number's bytes that are no digits, of which one is a point.
        inline fn repeatsUnclearPoint(
            self: *const Self,
            line: [*]const u8,
            stops: u64,
            start: usize,
            end: usize,
        ) bool {
            const noted = switch (self.separator) {
                ';' => self.sightings.semicolon_point,
                '\t' => self.sightings.grouping_point,
                else => 0,
            };
            const first = start + @intFromBool(line[start] == '-');
            const digits = end -% first -% 4;
            return noted != 0 and digits -% 1 < 3 and line[first] != '0' and
                stops >> @intCast(first) == @as(u64, 1) << @intCast(digits);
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
            fields.splitInto(line, @intFromBool(rules.has_row_names) + rules.fieldCount());
            if (fields.count == 0) {
                if (isBanner(line)) Sightings.note(&self.sightings.second_banner, line_number);
                return null;
            }
            const cause = self.takeFields(&fields, line, line_number) orelse return null;
            fields.split(line);
            if (std.mem.findScalar(u64, rules.title_hashes, column_names.hashOf(&fields)) == null) {
                return cause;
            }
            Sightings.note(&self.sightings.repeated_title, line_number);
            return null;
        }

        inline fn takeFields(
            self: *Self,
            fields: *const Fields,
            line: []const u8,
            line_number: u64,
        ) ?@FieldType(Fault, "cause") {
            const rules = self.rules;
            const skipped: usize = @intFromBool(rules.has_row_names);
            if (fields.has_unclear_comma and rules.decimal == .detect) return .unclear_comma;
            if (fields.has_empty_field) return .empty_field;
            const count = fields.count - skipped;
            if (count != rules.fieldCount()) return .{ .field_count = count };
            self.separator = separatorIn(line, fields.items[0]);
            const items = fields.items[skipped..fields.count];
            for (items[0..rules.order], 0..) |written, mode| {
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
            for (items[rules.order..], self.entry * rules.parts..) |written, slot| {
                var buffer: [64]u8 = undefined;
                const text = self.settleMark(written, line_number, &buffer) orelse "";
                self.values[slot] = self.parseValue(text) catch |problem| return .{ .bad_value = .{ .text = written, .problem = problem } };
            }
            self.entry += 1;
            return null;
        }

        /// Notes the number's decimal mark, and removes what groups its thousands: spaces,
        /// apostrophes, or the mark that the option does not name. Null for a wrong group.
        fn settleMark(self: *Self, written: []const u8, line: u64, buffer: []u8) ?[]const u8 {
            const text = thousands.ungrouped(written, buffer);
            const mark_at = for (text, 0..) |byte, at| {
                if (byte == ',' or byte == '.') break at;
            } else return text;
            const seen = &self.sightings;
            if (self.rules.decimal != .comma and text[mark_at] == '.') {
                const is_in_table = self.separator == ';' or self.separator == '\t';
                const is_unclear = is_in_table and thousands.isUnclear(text, '.');
                Sightings.note(if (is_unclear) &seen.grouping_point else &seen.decimal_point, line);
                if (is_unclear and self.separator == ';') {
                    Sightings.note(&seen.semicolon_point, line);
                }
                return text;
            }
            if (self.rules.decimal != .point and text[mark_at] == ',') {
                const is_unclear = thousands.isUnclear(text, ',');
                Sightings.note(if (is_unclear) &seen.grouping_comma else &seen.decimal_comma, line);
                return text;
            }
            if (text.len < written.len or !thousands.isFirstMark(text, mark_at, 1)) return null;
            return thousands.without(text[mark_at..][0..1], text, buffer);
        }
    };
}

/// The tab, comma or semicolon that follows the line's first field, or else a space.
fn separatorIn(line: []const u8, first_field: []const u8) u8 {
    for (line[first_field.ptr - line.ptr + first_field.len ..]) |byte| switch (byte) {
        '\t', ',', ';' => return byte,
        '"', ' ' => {},
        else => break,
    };
    return ' ';
}

fn isBanner(comment: []const u8) bool {
    const text = std.mem.trimStart(u8, comment, "\u{feff} ");
    return std.ascii.startsWithIgnoreCase(text, "%%MatrixMarket");
}

/// The first byte from `start` on that `solid` marks, or else `end`.
inline fn skipSpaces(solid: u64, start: usize, end: usize) usize {
    return @min(end, start + @ctz(solid >> @truncate(start)));
}

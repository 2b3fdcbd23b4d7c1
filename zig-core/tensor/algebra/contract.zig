//! Sparse contraction: z[I, J] = Σ x[I, K] · y[K, J], where each letter stands for any number of modes.
//! Each distinct I is a row, which is summed in a hash table keyed by the rank of J among those of y.

const std = @import("std");
const errors = @import("../../runtime/errors.zig");
const memory = @import("../../runtime/memory.zig");
const pool = @import("../../runtime/pool.zig");
const sortKeys = @import("../../sparse/compress.zig").sortKeys;
const columns = @import("../columns.zig");
const groups = @import("../groups.zig");
const ModeList = @import("../mode_list.zig").ModeList;
const runs = @import("../runs.zig");
const sparse_tensor = @import("../sparse_tensor.zig");
const SparseTensor = sparse_tensor.SparseTensor;
const Columns = columns.Columns;
const Error = errors.Error;

/// `modes[0]` of a pair with `modes[1]` of b. The result has a's other modes and then b's, at least one.
pub fn contract(out: *SparseTensor, a: *const SparseTensor, b: *const SparseTensor, modes: [*]const ModeList) Error!void {
    inline for (.{ a, b }) |operand| try operand.checkHeader();
    const free: [2]ModeList = .{ .outside(try modes[0].checkedSet(a.order), a.order), .outside(try modes[1].checkedSet(b.order), b.order) };
    if (modes[0].count != modes[1].count) return errors.fail(@src(), .shape_mismatch, "Cannot pair {d} modes with {d}", .{ modes[0].count, modes[1].count });
    var shape: [2 * sparse_tensor.max_order]u64 = undefined;
    for (free[0].items(), 0..) |mode, at| shape[at] = a.shape[mode];
    for (free[1].items(), free[0].count..) |mode, at| shape[at] = b.shape[mode];
    var result = try out.blank(shape[0 .. free[0].count + free[1].count], a.values.dtype);
    errdefer result.deallocate();

    var scratch: memory.Scratch = .{};
    defer scratch.release();
    var job: Job = .{
        .sides = .{ .of(a), .of(b) },
        .free = free,
        .matches = try .init(&scratch, .{ .tensor = a, .modes = modes[0].items() }, .{ .tensor = b, .modes = modes[1].items() }),
        .rows = try .init(&scratch, a, free[0].items()),
        .columns = try .init(&scratch, b, free[1].items()),
        .terms = try scratch.alloc(Slot, b.nnz()),
    };
    const numbers = job.columns.sorter.spare;
    job.columns.number(u64, numbers);
    for (job.terms, job.matches.partners) |*term, entry| term.* = .{ .column = numbers[entry], .value = job.sides[1].values.get(entry) };
    const widest = try job.countProducts(&scratch);
    const work = job.products[job.rows.count()] + job.rows.count();
    const team: pool.Team = .{ .size = @min(pool.Team.forWork(work).size, work / @max(1, widest) + 1) };
    job.capacity = tableSize(widest);
    job.tables = try scratch.alloc(Slot, team.size * job.capacity);
    job.found = try scratch.alloc(u64, team.size * job.capacity);
    @memset(job.tables, .{});
    try columns.produce(&result, team, work, &job, Job.run);
    out.* = result.asCanonical();
}

const vacant = std.math.maxInt(u64);
const Slot = struct { column: u64 = vacant, value: f64 = 0 };

fn tableSize(keys: usize) usize {
    return std.math.ceilPowerOfTwoAssert(usize, @max(16, 2 * keys));
}

const Job = struct {
    sides: [2]Columns,
    free: [2]ModeList,
    matches: groups.Matches,
    rows: groups.Groups,
    columns: groups.Groups,
    /// The entries of b, in the order of the matches.
    terms: []Slot,
    /// How many products come before each row.
    products: []u64 = &.{},
    /// Each member of the team has `capacity` slots, and as much room for the columns that it finds.
    capacity: usize = 0,
    tables: []Slot = &.{},
    found: []u64 = &.{},

    /// Returns a bound on the entries of one row. A row has at least as many as its longest match,
    /// so a result that cannot fit is refused before any product is taken.
    fn countProducts(job: *Job, scratch: *memory.Scratch) Error!usize {
        job.products = try scratch.alloc(u64, job.rows.count() + 1);
        job.products[0] = 0;
        var widest: usize = 0;
        var fewest_entries: u64 = 0;
        for (0..job.rows.count()) |row| {
            var count: u64 = 0;
            var longest: u64 = 0;
            for (job.rows.offsets[row]..job.rows.offsets[row + 1]) |rank| {
                const start, const end = job.matches.of(job.rows.entry(rank));
                count += end - start;
                longest = @max(longest, end - start);
            }
            job.products[row + 1] = job.products[row] + count;
            widest = @max(widest, count);
            fewest_entries += @min(longest, job.columns.count());
        }
        try memory.checkFits(fewest_entries *| 4 * (1 + job.free[0].count + job.free[1].count), "the contraction");
        return @min(widest, job.columns.count());
    }

    fn run(job: *Job, range: pool.Range, sink: *columns.Sink) void {
        const rows = runs.startingIn(job.products, 1, range);
        const found = job.found[sink.member * job.capacity ..];
        for (rows.start..rows.end) |row| {
            const table = job.tables[sink.member * job.capacity ..][0..tableSize(@min(job.products[row + 1] - job.products[row], job.columns.count()))];
            var count: usize = 0;
            for (job.rows.offsets[row]..job.rows.offsets[row + 1]) |rank| {
                const entry = job.rows.entry(rank);
                const value = job.sides[0].values.get(entry);
                const start, const end = job.matches.of(entry);
                for (job.terms[start..end]) |term| {
                    const slot = find(table, term.column);
                    found[count] = term.column;
                    count += @intFromBool(slot.column == vacant);
                    slot.* = .{ .column = term.column, .value = slot.value + value * term.value };
                }
            }
            if (sink.out == null) sink.at += count else job.emit(sink, row, table, found[0..count]);
            @memset(table, .{});
        }
    }

    fn emit(job: *const Job, sink: *columns.Sink, row: usize, table: []Slot, found: []u64) void {
        sortKeys(u64, found);
        const out = &sink.out.?.indices;
        for (job.free[0].items(), 0..) |mode, place| @memset(out[place][sink.at..][0..found.len], job.sides[0].indices[mode][job.rows.firstEntry(row)]);
        for (found) |column| {
            const at = sink.put(find(table, column).value).?;
            const entry = job.columns.firstEntry(column);
            for (job.free[1].items(), job.free[0].count..) |mode, place| out[place][at] = job.sides[1].indices[mode][entry];
        }
    }
};

/// The column's slot, or the vacant one where it belongs, by Fibonacci hashing and linear probing.
inline fn find(table: []Slot, column: u64) *Slot {
    var at = (column *% 0x9e3779b97f4a7c15) >> @intCast(@clz(table.len) + 1);
    while (table[at].column != column and table[at].column != vacant) at = (at + 1) & (table.len - 1);
    return &table[at];
}

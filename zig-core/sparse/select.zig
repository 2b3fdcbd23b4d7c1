//! Keeps some entries of a matrix: a slice, a band of diagonals, or those above a magnitude.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const pool = @import("../runtime/pool.zig");
const assemble = @import("assemble.zig").assemble;
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const order = @import("order.zig");
const triplet_form = @import("triplets.zig");
const Triplets = triplet_form.Triplets;
const Error = errors.Error;

/// `count` indices, from `start` on and `step` apart.
pub const IndexRange = extern struct {
    start: u64,
    count: u64,
    step: u64,

    fn check(range: IndexRange, size: u64) Error!void {
        if (range.step >= 1 and range.start +| (range.count -| 1) *| range.step +| @min(1, range.count) <= size) return;
        return errors.fail(@src(), .out_of_range, "Cannot take {d} of {d} indices from {d} on, {d} apart", .{ range.count, size, range.start, range.step });
    }

    inline fn place(range: IndexRange, index: u64) ?u64 {
        const offset = index -% range.start;
        if (range.step == 1) return if (offset < range.count) offset else null;
        return if (index >= range.start and offset % range.step == 0 and offset / range.step < range.count) offset / range.step else null;
    }
};

/// An entry is kept when it lies in both ranges, its column minus its row is from `lowest_diagonal`
/// to `highest_diagonal`, and its magnitude is not `threshold` or less. A negative threshold keeps zeros.
pub const SparseSelection = extern struct {
    rows: IndexRange,
    columns: IndexRange,
    lowest_diagonal: f64 = -std.math.inf(f64),
    highest_diagonal: f64 = std.math.inf(f64),
    threshold: f64 = -1,
};

pub fn select(out: *SparseMatrix, a: *const SparseMatrix, selection: SparseSelection) Error!void {
    try a.checkHeader();
    try selection.rows.check(a.rows);
    try selection.columns.check(a.cols);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const rows = selection.rows;
    var source: Triplets = if (a.format == .csr)
        try .ofPositions(&scratch, a, a.starts()[rows.start], a.starts()[@min(a.rows, rows.start +| rows.count *| rows.step)])
    else
        try .of(&scratch, a);
    if (a.canonical == 0) source = try order.canonical(&scratch, source);
    const job: Job = .{ .source = source, .selection = selection };
    return assemble(out, try triplet_form.produce(&scratch, .{ .shape = .{ rows.count, selection.columns.count }, .dtype = a.values.dtype, .items = source.rows.len }, &job, Job.run));
}

const Job = struct {
    source: Triplets,
    selection: SparseSelection,

    fn run(job: *const Job, range: pool.Range, sink: *triplet_form.Sink) void {
        const source = job.source;
        const selection = job.selection;
        for (range.start..range.end) |at| {
            const diagonal: f64 = @floatFromInt(@as(i64, @intCast(source.columns[at])) - @as(i64, @intCast(source.rows[at])));
            if (diagonal < selection.lowest_diagonal or diagonal > selection.highest_diagonal) continue;
            if (selection.threshold >= 0 and source.values.magnitude(at) <= selection.threshold) continue;
            sink.copy(selection.rows.place(source.rows[at]) orelse continue, selection.columns.place(source.columns[at]) orelse continue, source.values, at);
        }
    }
};

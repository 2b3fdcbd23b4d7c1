//! Reductions over all of a sparse matrix, its rows or its columns. Absent entries count as zeros.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Operation = @import("../dense/expression/operations.zig").Operation;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const scalar = @import("../dense/scalar.zig");
const combine = @import("combine.zig");
const SparseMatrix = @import("matrix.zig").SparseMatrix;
const order = @import("order.zig");
const Triplets = @import("triplets.zig").Triplets;
const value_form = @import("values.zig");
const Values = value_form.Values;
const Wide = value_form.Wide;
const Error = errors.Error;

/// The entries, grouped as the shape of a result asks: 1×1, rows×1 or 1×cols.
const Lines = struct {
    entries: Triplets,
    count: usize,
    length: u64,
    /// The distance between results.
    step: usize,

    fn init(scratch: *memory.Scratch, out: MatrixData, a: *const SparseMatrix, needs_order: bool) Error!Lines {
        try out.check(out.dtype);
        try a.checkHeader();
        // Unless rows are told apart, they need no decoding.
        const needs_rows = needs_order or a.canonical == 0 or a.format != .csr or out.rows != 1;
        var entries: Triplets = if (needs_rows) try .of(scratch, a) else .{ .shape = .{ a.rows, a.cols }, .rows = a.columns(), .columns = a.columns(), .values = .of(a.values) };
        if (needs_order or a.canonical == 0) entries = try order.canonical(scratch, entries);
        if (a.overlaps(try out.extent())) return errors.fail(@src(), .bad_value, "The output overlaps the sparse matrix", .{});
        if (out.rows == 1 and out.cols == 1) return .{ .entries = entries, .count = 1, .length = a.rows * a.cols, .step = 0 };
        if (out.rows == a.rows and out.cols == 1) return .{ .entries = entries, .count = a.rows, .length = a.cols, .step = out.stride };
        try out.checkShape(1, a.cols, "the output");
        return .{ .entries = entries.transposed(), .count = a.cols, .length = a.rows, .step = out.column_stride };
    }

    inline fn of(lines: *const Lines, entry: usize) usize {
        return if (lines.count == 1) 0 else lines.entries.rows[entry];
    }

    inline fn placeOf(lines: *const Lines, entry: usize) u64 {
        return lines.entries.columns[entry] + if (lines.count == 1) lines.entries.rows[entry] * lines.entries.shape[1] else 0;
    }
};

/// `fold` is add, multiply, min or max.
pub fn reduce(out: MatrixData, a: *const SparseMatrix, fold: Operation) Error!void {
    const start: f64 = switch (fold) {
        .add => 0,
        .multiply => 1,
        .min => std.math.inf(f64),
        .max => -std.math.inf(f64),
        else => return errors.fail(@src(), .bad_value, "Expected a fold by add, multiply, min or max", .{}),
    };
    if (fold == .min or fold == .max) try combine.refuseComplex(a);
    try out.check(a.values.dtype);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const lines: Lines = try .init(&scratch, out, a, false);
    if (std.math.isInf(start) and lines.length == 0 and lines.count > 0) return errors.fail(@src(), .bad_length, "Cannot take the least or greatest of no elements", .{});
    const results = try scratch.alloc(struct { value: Wide, stored: u64 }, lines.count);
    @memset(results, .{ .value = scalar.of(Wide, start), .stored = 0 });
    for (0..lines.entries.rows.len) |entry| {
        const result = &results[lines.of(entry)];
        result.* = .{ .value = combine.apply(fold, result.value, lines.entries.values.get(entry)), .stored = result.stored + 1 };
    }
    for (results, 0..) |result, line| Values.ofDense(out).set(line * lines.step, if (result.stored < lines.length) combine.apply(fold, result.value, value_form.zero) else result.value);
}

/// The first place of each line's element of `wanted`, which the line has, as u64.
pub fn locate(out: MatrixData, a: *const SparseMatrix, wanted: MatrixData) Error!void {
    try out.check(.u64);
    try wanted.check(a.values.dtype);
    try wanted.checkShape(out.rows, out.cols, "the wanted elements");
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const lines: Lines = try .init(&scratch, out, a, true);
    const searches = try scratch.zeros(struct { place: u64, is_found: bool }, lines.count);
    for (0..lines.entries.rows.len) |entry| {
        const search = &searches[lines.of(entry)];
        if (search.is_found) continue;
        const target = Values.ofDense(wanted).get(lines.of(entry) * if (wanted.cols == 1) wanted.stride else wanted.column_stride).re;
        const value = lines.entries.values.get(entry).re;
        const place = lines.placeOf(entry);
        if (target == 0 and place > search.place) {
            search.is_found = true;
        } else if (value == target or std.math.isNan(value) and std.math.isNan(target)) {
            search.* = .{ .place = place, .is_found = true };
        } else search.place = place + 1;
    }
    for (searches, 0..) |search, line| out.elements(u64)[line * lines.step] = search.place;
}

/// The p-norm of each line, as f64 or f32. Powers are taken of magnitudes divided by the line's largest.
pub fn norms(out: MatrixData, a: *const SparseMatrix, power: f64) Error!void {
    if (!(power >= 1) or out.dtype != .f64 and out.dtype != .f32) return errors.fail(@src(), .bad_value, "Expected an order of 1 or more and a real output, found {d} and {s}", .{ power, out.dtype.name() });
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const lines: Lines = try .init(&scratch, out, a, false);
    const values = lines.entries.values;
    const sizes = try scratch.zeros(f64, lines.count);
    if (power == 1) {
        for (0..lines.entries.rows.len) |entry| sizes[lines.of(entry)] += values.magnitude(entry);
    } else for (0..lines.entries.rows.len) |entry| {
        const size = &sizes[lines.of(entry)];
        const magnitude = values.magnitude(entry);
        size.* = if (magnitude > size.* or std.math.isNan(magnitude)) magnitude else size.*;
    }
    if (power > 1 and std.math.isFinite(power)) {
        const sums = try scratch.zeros(f64, lines.count);
        for (0..lines.entries.rows.len) |entry| sums[lines.of(entry)] += raise(values.magnitude(entry) / sizes[lines.of(entry)], power);
        for (sizes, sums) |*size, sum| {
            if (size.* > 0 and std.math.isFinite(size.*)) size.* *= if (power == 2) @sqrt(sum) else pow(sum, 1 / power);
        }
    }
    for (sizes, 0..) |size, line| Values.ofDense(out).set(line * lines.step, scalar.of(Wide, size));
}

extern "c" fn pow(base: f64, exponent: f64) f64;

inline fn raise(base: f64, power: f64) f64 {
    return if (power == 2) base * base else pow(base, power);
}

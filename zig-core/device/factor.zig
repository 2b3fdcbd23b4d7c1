//! LU and Cholesky by cuSOLVER, with the host's rules for what is singular. Pivots stay on the host.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const host = @import("../dense/factor/checked.zig");
const refuseIndefinite = @import("../dense/factor/cholesky.zig").refuseIndefinite;
const screen = @import("../dense/factor/screen.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const MatrixPart = @import("../dense/matrix.zig").MatrixPart;
const copy = @import("copy.zig");
const Expression = @import("expression.zig").Expression;
const Input = @import("expression.zig").Input;
const launch = @import("launch.zig");
const libraries = @import("libraries.zig");
const measure = @import("measure.zig");
const memory = @import("memory.zig");
const nvidia = @import("nvidia.zig");
const operands = @import("operands.zig");
const cusolver = libraries.solver;
const Error = errors.Error;

fn checkOperands(out: MatrixData, a: MatrixData) Error!void {
    try operands.checkReal(a, a.dtype);
    try host.checkOutput(try operands.resident(out), .{ a.rows, a.cols }, a.dtype, try operands.resident(a));
}

pub fn lu(out: MatrixData, pivots: DataMap, a: MatrixData) Error!u64 {
    try checkOperands(out, a);
    try host.checkList(pivots, @min(a.rows, a.cols), .u64, "pivots");
    if (pivots.size == 0) return 0;
    try measure.checkFinite(a);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const factors = try copy.packedColumns(&scratch, a);
    const exchanges = try scratch.alloc(8 * pivots.size);
    _ = try factorInPlace(&scratch, factors, exchanges);
    if (try measure.find(factors, null) != null) return screen.refuseOverflowOf(a.dtype);
    try memory.download(try pivots.bytes(), exchanges);
    for (pivots.items(u64)) |*pivot| pivot.* -|= 1;
    try copy.move(out, factors);
    return @min(pivots.size, try firstLostPivot(&scratch, factors, try measure.largestMagnitude(a), false));
}

pub fn cholesky(out: MatrixData, a: MatrixData, part: MatrixPart) Error!void {
    try a.checkSquare();
    try part.check();
    try checkOperands(out, a);
    if (a.rows == 0) return;
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const lower = operands.transposed(try scratch.matrix(a.dtype, a.rows, a.rows));
    try copy.fillReal(lower, 0);
    try copy.movePart(lower, if (part == .upper) operands.transposed(a) else a, .lower, false);
    try measure.checkFinite(if (part == .all) a else if (part == .upper) operands.transposed(lower) else lower);
    const size = try measure.largestMagnitude(lower);
    if (part == .all) try checkSymmetry(&scratch, a, size);
    const failed = try factorInPlace(&scratch, lower, null);
    const lost = if (failed > 0) failed - 1 else try firstLostPivot(&scratch, lower, size, true);
    if (lost < a.rows) return refuseIndefinite(lost);
    try copy.fillReal(out, 0);
    try copy.movePart(out, lower, .lower, false);
}

fn checkSymmetry(scratch: *memory.Scratch, a: MatrixData, size: f64) Error!void {
    const inputs = [_]Input{ .{ .matrix = a }, .{ .matrix = operands.transposed(a) } };
    const gaps: Expression = .of(&.{ .load, .load, .subtract, .abs }, &inputs);
    const widest = try gaps.total(.max);
    if (widest <= @sqrt(epsilonOf(a)) * size) return;
    const stored = try scratch.matrix(a.dtype, a.rows, a.cols);
    try gaps.store(stored);
    const position = try measure.find(stored, widest) orelse 0;
    return screen.refuseAsymmetry(false, position % a.cols, position / a.cols);
}

fn epsilonOf(a: MatrixData) f64 {
    return if (a.dtype == .f64) std.math.floatEps(f64) else std.math.floatEps(f32);
}

fn firstLostPivot(scratch: *memory.Scratch, factors: MatrixData, size: f64, is_cholesky: bool) Error!u64 {
    const lost = try scratch.least();
    try launch.overItems(.find_lost_pivot, @min(factors.rows, factors.cols), .{ .factors = factors, .lost = lost, .safe = @sqrt(epsilonOf(factors)) * size, .epsilon = epsilonOf(factors), .is_cholesky = @intFromBool(is_cholesky) });
    return memory.read(u64, lost);
}

/// LU with `pivots`, and otherwise Cholesky. Returns the step that failed, counted from 1, or 0.
fn factorInPlace(scratch: *memory.Scratch, a: MatrixData, pivots: nvidia.Handle) Error!u64 {
    const handle = try cusolver.handle();
    var settings: nvidia.Handle = null;
    try cusolver.call("cusolverDnCreateParams", .{&settings});
    defer _ = cusolver.functions.?.cusolverDnDestroyParams(settings);
    const code = libraries.typeCode(a.dtype);
    const rows: i64 = @intCast(a.rows);
    const lu_start = .{ handle, settings, rows, @as(i64, @intCast(a.cols)), code, a.data, rows };
    const cholesky_start = .{ handle, settings, nvidia.constants.CUBLAS_FILL_MODE_LOWER, rows, code, a.data, rows };
    var device_bytes: usize = 0;
    var host_bytes: usize = 0;
    const sizes = .{ code, &device_bytes, &host_bytes };
    try if (pivots != null) cusolver.call("cusolverDnXgetrf_bufferSize", lu_start ++ sizes) else cusolver.call("cusolverDnXpotrf_bufferSize", cholesky_start ++ sizes);
    const info = try scratch.alloc(@sizeOf(c_int));
    const space = .{ code, try scratch.alloc(device_bytes), device_bytes, @as(nvidia.Handle, (try scratch.on_host.alloc(u8, host_bytes)).ptr), host_bytes, info };
    try if (pivots != null) cusolver.call("cusolverDnXgetrf", lu_start ++ .{pivots} ++ space) else cusolver.call("cusolverDnXpotrf", cholesky_start ++ space);
    const outcome = try memory.read(c_int, info);
    return if (outcome >= 0) @intCast(outcome) else errors.fail(@src(), .unknown, "cuSOLVER refused its argument {d}", .{-outcome});
}

pub fn exchangeRows(a: MatrixData, pivots: DataMap, undo: bool) Error!void {
    try operands.checkReal(a, a.dtype);
    try host.checkPivots(pivots, a.rows);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const list = try scratch.alloc(8 * pivots.size);
    try memory.upload(list, try pivots.bytes());
    try launch.overItems(.exchange_rows, a.cols, .{ .a = a, .pivots = list, .count = pivots.size, .undo = @intFromBool(undo) });
}

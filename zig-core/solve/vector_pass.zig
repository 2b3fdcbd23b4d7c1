//! The vector work of one step of an iteration, fused: each operation in turn on a tile that stays in L1.

const errors = @import("../runtime/errors.zig");
const pool = @import("../runtime/pool.zig");
const DType = @import("../storage/dtype.zig").DType;
const packet = @import("../dense/packet.zig");
const scalar = @import("../dense/scalar.zig");
const Error = errors.Error;

const max_steps = 6;
const max_parts = 256;
const tile_bytes = 1024;

/// `combine` sets out to the sum of its terms, `multiply` to the product of two vectors by element,
/// and `dot` finds Σ conj(first) · second.
pub const VectorAction = enum(u32) { combine, multiply, dot, _ };

/// A contiguous vector, and its coefficient in a sum.
pub const VectorTerm = extern struct { data: ?*anyopaque, re: f64, im: f64 };

/// A dot product is stored in the `re` and `im` of `out`.
pub const VectorStep = extern struct { action: VectorAction, term_count: u32, out: VectorTerm, terms: [3]VectorTerm };

/// All the vectors have `size` elements. Any two are the same, or do not overlap.
pub const VectorPass = extern struct { size: u64, dtype: DType, step_count: u32, steps: [max_steps]VectorStep };

pub fn check(pass: *const VectorPass) Error!void {
    if (pass.step_count > max_steps) return errors.fail(@src(), .bad_length, "Expected at most {d} steps, found {d}", .{ max_steps, pass.step_count });
    for (pass.steps[0..pass.step_count], 0..) |step, number| {
        var is_valid = if (step.action == .combine) step.term_count >= 1 and step.term_count <= step.terms.len else (step.action == .multiply or step.action == .dot) and step.term_count == 2;
        if (is_valid and pass.size > 0) for (step.terms[0..step.term_count]) |term| {
            if (term.data == null or step.action != .dot and step.out.data == null) is_valid = false;
        };
        if (!is_valid) return errors.fail(@src(), .bad_value, "Step {d} has an unknown action, a wrong number of terms or a null vector", .{number});
    }
}

pub fn run(pass: *VectorPass) Error!void {
    try check(pass);
    return scalar.withFloat(pass.dtype, runAs, .{pass});
}

fn runAs(comptime T: type, pass: *VectorPass) Error!void {
    var job: Job(T) = .{ .pass = pass };
    const grain = (@max(8192, pass.size / max_parts) / tile_bytes + 1) * tile_bytes;
    pool.forRanges(pass.size, grain, &job, Job(T).runRange);
    for (pass.steps[0..pass.step_count], 0..) |*step, number| if (step.action == .dot) {
        step.out.re = 0;
        step.out.im = 0;
        for (job.dots[0..pool.rangeCount(pass.size, grain)]) |part| {
            step.out.re += scalar.re(part[number]);
            step.out.im += scalar.im(part[number]);
        }
    };
}

fn Job(comptime T: type) type {
    return struct {
        pass: *const VectorPass,
        dots: [max_parts][max_steps]T = undefined,

        fn runRange(job: *@This(), range: pool.Range) void {
            const lanes = packet.lanes(T);
            const whole_end = range.end - (range.end - range.start) % lanes;
            job.dots[range.number] = @splat(scalar.of(T, 0));
            job.sweep(lanes, range.number, range.start, whole_end);
            if (whole_end < range.end) job.sweep(1, range.number, whole_end, range.end);
        }

        fn sweep(job: *@This(), comptime length: usize, part: usize, first: usize, last: usize) void {
            const Packet = packet.Packet(T, length);
            const steps = job.pass.steps[0..job.pass.step_count];
            var dots: [max_steps]Packet.Dot = @splat(.{});
            var start = first;
            while (start < last) : (start += tile_bytes / @sizeOf(T)) for (steps, dots[0..steps.len]) |*step, *total| {
                const end = @min(last, start + tile_bytes / @sizeOf(T));
                if (step.action == .combine) {
                    switch (step.term_count) {
                        inline 1...3 => |count| combine(length, count, step, start, end),
                        else => unreachable,
                    }
                    continue;
                }
                const x = elements(step.terms[0]);
                const y = elements(step.terms[1]);
                var dot: Packet.Dot = .{};
                var at = start;
                if (step.action == .dot) {
                    while (at < end) : (at += length) dot.add(Packet.load(x + at), Packet.load(y + at));
                    total.merge(dot);
                } else {
                    const out = elements(step.out);
                    while (at < end) : (at += length) Packet.store(out + at, Packet.product(Packet.load(x + at), Packet.load(y + at)));
                }
            };
            for (job.dots[part][0..steps.len], dots[0..steps.len]) |*sum, dot| sum.* = scalar.add(sum.*, dot.total(true));
        }

        inline fn combine(comptime length: usize, comptime count: usize, step: *const VectorStep, start: usize, end: usize) void {
            const Packet = packet.Packet(T, length);
            var factors: [count]Packet.Factor = undefined;
            var inputs: [count][*]const T = undefined;
            inline for (&factors, &inputs, step.terms[0..count]) |*factor, *input, term| {
                factor.* = .of(scalar.cast(T, scalar.Complex(f64){ .re = term.re, .im = term.im }));
                input.* = elements(term);
            }
            const out = elements(step.out);
            var at = start;
            while (at < end) : (at += length) {
                var sum = Packet.zero;
                inline for (factors, inputs) |factor, input| sum = factor.multiplyAdd(Packet.load(input + at), sum);
                Packet.store(out + at, sum);
            }
        }

        inline fn elements(term: VectorTerm) [*]T {
            return @ptrCast(@alignCast(term.data.?));
        }
    };
}

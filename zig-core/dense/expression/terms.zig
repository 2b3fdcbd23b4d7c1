//! The kernel for sums of products, such as 5x + y·z − w. It keeps the sum in registers and reads all
//! its inputs side by side, which is what memory serves fastest. It rounds as separate steps would.

const simd = @import("../../runtime/simd.zig");
const packet = @import("../packet.zig");
const scalar = @import("../scalar.zig");
const Input = @import("operations.zig").Input;

/// ± inputs[first] · inputs[second]
pub const Term = struct { first: u8, second: ?u8 = null, is_negative: bool = false };

/// How a pass meets memory.
pub const Traffic = struct {
    /// `passing` marks lines as read once. That is the faster on Zen 3, and 30% the slower on Zen 4.
    prefetch: enum { none, level_two, passing } = .none,
    /// The output is aligned to a register, and is stored past the caches.
    streams: bool = false,
};

/// Registers in the sum. A constant input has this many.
pub const registers = 8;
const prefetch_bytes = 2048;

/// `out` may be one of the inputs.
pub noinline fn sum(comptime T: type, out: []T, inputs: [*]const Input(T), terms: []const Term, traffic: Traffic) void {
    var at: usize = 0;
    inline for (.{ .{ registers, packet.lanes(T) }, .{ 1, packet.lanes(T) }, .{ 1, 1 } }) |shape| {
        const Run = Group(T, shape[0], shape[1]);
        while (at + shape[0] * shape[1] <= out.len) : (at += shape[0] * shape[1]) {
            var sums: Run.Values = undefined;
            Run.addTerm(true, &sums, inputs, terms[0], at, traffic);
            for (terms[1..]) |term| Run.addTerm(false, &sums, inputs, term, at, traffic);
            if (shape[0] > 1 and traffic.streams) {
                inline for (sums, 0..) |value, part| simd.storeStreaming(scalar.Real(T), @ptrCast(out.ptr + at + part * shape[1]), value);
            } else inline for (sums, 0..) |value, part| Run.Packet.store(out.ptr + at + part * shape[1], value);
        }
    }
}

fn Group(comptime T: type, comptime count: usize, comptime length: usize) type {
    return struct {
        const Packet = packet.Packet(T, length);
        const Values = [count]Packet.Lanes;

        inline fn start(input: Input(T), at: usize, traffic: Traffic) [*]const T {
            const data = input.data + (at & input.mask);
            if (count > 1 and traffic.prefetch != .none and input.mask != 0) inline for (0..count * simd.register_bytes / 64) |line| {
                const ahead = data + (prefetch_bytes + 64 * line) / @sizeOf(T);
                if (traffic.prefetch == .passing) @prefetch(ahead, .{ .locality = 0 }) else @prefetch(ahead, .{ .locality = 2 });
            };
            return data;
        }

        inline fn addTerm(comptime is_first: bool, sums: *Values, inputs: [*]const Input(T), term: Term, at: usize, traffic: Traffic) void {
            @setEvalBranchQuota(20_000);
            const x = start(inputs[term.first], at, traffic);
            const y = if (term.second) |second| start(inputs[second], at, traffic) else undefined;
            switch (@as(u2, @intFromBool(term.second != null)) << 1 | @intFromBool(term.is_negative)) {
                inline else => |form| inline for (sums, 0..) |*total, part| {
                    const left = Packet.load(x + part * length);
                    const value = if (form >= 2) Packet.product(left, Packet.load(y + part * length)) else left;
                    const signed = if (form % 2 == 0) value else if (scalar.isInteger(T)) -%value else -value;
                    total.* = if (is_first) signed else if (scalar.isInteger(T)) total.* +% signed else total.* + signed;
                },
            }
        }
    };
}

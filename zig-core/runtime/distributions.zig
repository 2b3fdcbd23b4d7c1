//! Random bits into uniform, normal and exponential numbers.

const std = @import("std");
const Generator = @import("generator.zig").Generator;

/// Uniform on [0, 1), standard normal, or exponential with mean 1.
pub const Distribution = enum(u32) { uniform, normal, exponential, _ };

pub const batch = 256;

/// At most `batch` numbers. A uniform one has `digits` binary digits, so that it never rounds up to 1.
pub fn draw(generator: *Generator, distribution: Distribution, digits: u6, out: []f64) void {
    var storage: [batch]u64 = undefined;
    const bits = storage[0..out.len];
    generator.fill(bits);
    switch (distribution) {
        .normal => for (out, bits) |*item, word| {
            item.* = Ziggurat(.normal).sample(generator, word);
        },
        .exponential => for (out, bits) |*item, word| {
            item.* = Ziggurat(.exponential).sample(generator, word);
        },
        else => {
            const kept = ~@as(u64, 0) << (63 - digits + 1);
            for (out, bits) |*item, word| item.* = unit(word & kept);
        },
    }
}

inline fn unit(bits: u64) f64 {
    return @as(f64, @floatFromInt(@as(i64, @intCast(bits >> 11)))) * 0x1p-53;
}

/// Marsaglia and Tsang's method: 256 layers of equal area cover the density. The low bits choose the
/// layer and the sign, and the high bits the point.
fn Ziggurat(comptime distribution: Distribution) type {
    return struct {
        const is_normal = distribution == .normal;
        const tail_start: f64 = if (is_normal) 3.6541528853610088 else 7.69711747013104972;
        const layer_area: f64 = if (is_normal) 0.004928673233974655 else 0.003949659822581557;

        fn density(x: f64) f64 {
            return @exp(if (is_normal) -x * x / 2 else -x);
        }

        /// Layer i spans the heights from density(edges[i]) to density(edges[i + 1]).
        const edges: [257]f64 = edges: {
            @setEvalBranchQuota(10_000);
            var found: [257]f64 = @splat(0);
            found[0..2].* = .{ layer_area / density(tail_start), tail_start };
            for (2..256) |i| {
                const depth = -@log(density(found[i - 1]) + layer_area / found[i - 1]);
                found[i] = if (is_normal) @sqrt(2 * depth) else depth;
            }
            break :edges found;
        };

        inline fn sample(generator: *Generator, bits: u64) f64 {
            const layer = bits & 255;
            const x = unit(bits) * edges[layer];
            const magnitude = if (x < edges[layer + 1]) x else outsideCore(generator, layer, x);
            return if (is_normal) @bitCast(@as(u64, @bitCast(magnitude)) | ((bits & 256) << 55)) else magnitude;
        }

        noinline fn outsideCore(generator: *Generator, layer: usize, x: f64) f64 {
            if (layer != 0) {
                const height = std.math.lerp(density(edges[layer]), density(edges[layer + 1]), unit(generator.next()));
                return if (height < density(x)) x else @abs(sample(generator, generator.next()));
            }
            while (true) {
                const beyond = -@log(1 - unit(generator.next()));
                if (!is_normal) return tail_start + beyond;
                const step = beyond / tail_start;
                if (-2 * @log(1 - unit(generator.next())) > step * step) return tail_start + step;
            }
        }

        test "the top layer has the area of the others" {
            try std.testing.expectApproxEqRel(layer_area, edges[255] * (1 - density(edges[255])), 1e-8);
        }
    };
}

comptime {
    _ = .{ Ziggurat(.normal), Ziggurat(.exponential) };
}

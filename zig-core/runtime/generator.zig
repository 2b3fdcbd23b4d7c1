//! Seeded generators of 64 random bits.

const std = @import("std");
const random = @import("random.zig");

pub const RandomAlgorithm = enum(u32) { pcg64_dxsm, xoshiro256pp, splitmix64, _ };

/// PCG64-DXSM has its state in the first two words and its odd increment in the others, low word
/// first. xoshiro256++ uses all four words, and SplitMix64 the first.
pub const Generator = extern struct {
    algorithm: RandomAlgorithm,
    state: [4]u64,

    /// Stream 0 starts as the authors advise: from `seed` itself for SplitMix64, and from SplitMix64's
    /// outputs for the others. Other streams hash their number into the seed.
    pub fn seeded(algorithm: RandomAlgorithm, seed: u64, stream: u64) Generator {
        const key = if (stream == 0) seed else random.bitsAt(random.mix(seed), stream) ^ stream;
        var generator: Generator = .{ .algorithm = algorithm, .state = .{ key, 0, 0, 0 } };
        if (algorithm != .splitmix64) for (&generator.state, 0..) |*word, position| {
            word.* = random.bitsAt(key, position);
        };
        if (algorithm == .pcg64_dxsm) generator.state[2] |= 1;
        return generator;
    }

    /// Whether it has a known algorithm and a state that does not stand still.
    pub fn isValid(generator: Generator) bool {
        return switch (generator.algorithm) {
            .pcg64_dxsm => generator.state[2] & 1 == 1,
            .xoshiro256pp => !std.mem.allEqual(u64, &generator.state, 0),
            .splitmix64 => true,
            _ => false,
        };
    }

    /// A hash of the state, to seed other streams from.
    pub fn fingerprint(generator: Generator) u64 {
        var hash: u64 = 0;
        for (generator.state) |word| hash = random.bitsAt(hash ^ word, 0);
        return hash;
    }

    pub noinline fn fill(generator: *Generator, bits: []u64) void {
        const words = &generator.state;
        switch (generator.algorithm) {
            .pcg64_dxsm => {
                const multiplier = 0xda942042e4dd58b5;
                const increment = @as(u128, words[3]) << 64 | words[2];
                var state = @as(u128, words[1]) << 64 | words[0];
                for (bits) |*item| {
                    const high: u64 = @intCast(state >> 64);
                    const stirred = (high ^ (high >> 32)) *% multiplier;
                    item.* = (stirred ^ (stirred >> 48)) *% (@as(u64, @truncate(state)) | 1);
                    state = state *% multiplier +% increment;
                }
                words[0..2].* = .{ @truncate(state), @intCast(state >> 64) };
            },
            .xoshiro256pp => {
                var engine: std.Random.Xoshiro256 = .{ .s = words.* };
                for (bits) |*item| item.* = engine.next();
                words.* = engine.s;
            },
            else => {
                var engine: std.Random.SplitMix64 = .init(words[0]);
                for (bits) |*item| item.* = engine.next();
                words[0] = engine.s;
            },
        }
    }

    pub fn next(generator: *Generator) u64 {
        var bits: [1]u64 = undefined;
        generator.fill(&bits);
        return bits[0];
    }

    /// Uniform on 0 … bound − 1, without bias (Lemire, 2019).
    pub fn below(generator: *Generator, bound: u64) u64 {
        while (true) {
            const product = @as(u128, generator.next()) * bound;
            const low: u64 = @truncate(product);
            if (low >= bound or low >= -%bound % bound) return @intCast(product >> 64);
        }
    }
};

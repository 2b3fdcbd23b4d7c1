const errors = @import("../runtime/errors.zig");
const Generator = @import("../runtime/generator.zig").Generator;
const RandomAlgorithm = @import("../runtime/generator.zig").RandomAlgorithm;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const random_fill = @import("../dense/random_fill.zig");
const Status = errors.Status;
const status = errors.status;

/// Each `stream` of a seed is independent of the others.
pub fn lacuna_random_seed(out: *Generator, algorithm: RandomAlgorithm, seed: u64, stream: u64) Status {
    const generator: Generator = .seeded(algorithm, seed, stream);
    random_fill.checkGenerator(&generator) catch |failure| return status(failure);
    out.* = generator;
    return .ok;
}

/// A whole number from 0 to `bound` − 1, or 64 random bits when `bound` is 0.
pub fn lacuna_random_integer(out: *u64, generator: *Generator, bound: u64) Status {
    random_fill.checkGenerator(generator) catch |failure| return status(failure);
    out.* = if (bound == 0) generator.next() else generator.below(bound);
    return .ok;
}

pub fn lacuna_random_fill(out: *const MatrixData, generator: *Generator, options: *const random_fill.RandomOptions) Status {
    return status(random_fill.fill(out.*, generator, options.*));
}

pub fn lacuna_random_shuffle_rows(matrix: *const MatrixData, generator: *Generator) Status {
    return status(random_fill.shuffleRows(matrix.*, generator));
}

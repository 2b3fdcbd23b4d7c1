//! The Gram matrices of a CP model's factors, as the lengths of the columns and their cosines.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const simd = @import("../runtime/simd.zig");
const max_order = @import("../tensor/sparse_tensor.zig").max_order;

/// Each matrix has `rank` rows of `width` elements.
pub const Grams = struct {
    order: usize,
    rank: usize,
    width: usize,
    cosines: [max_order][]f64 = undefined,
    /// Those of the columns as they are stored. They are 0 for a mode that has no factor yet.
    lengths: [max_order][]f64 = undefined,
    normal: []f64,

    pub fn init(scratch: *memory.Scratch, order: usize, rank: usize) errors.Error!Grams {
        const width = simd.paddedWidth(rank);
        const normal = try scratch.zeros(f64, rank * width);
        var grams: Grams = .{ .order = order, .rank = rank, .width = width, .normal = normal };
        for (0..order) |mode| {
            grams.cosines[mode] = try scratch.zeros(f64, rank * width);
            grams.lengths[mode] = try scratch.zeros(f64, rank);
        }
        return grams;
    }

    /// normal ← the elementwise product of the other modes' Gram matrices + shift · I
    pub fn formNormalMatrix(grams: *Grams, skipped: usize, shift: f64) void {
        for (0..grams.rank) |row| simd.fill(f64, grams.rowOf(grams.normal, row), 1);
        for (grams.cosines[0..grams.order], 0..) |gram, mode| {
            if (mode != skipped) simd.multiplyInto(f64, grams.normal, gram);
        }
        for (0..grams.rank) |row| grams.normal[row * grams.width + row] += shift;
    }

    pub fn otherLengths(grams: *const Grams, skipped: usize, column: usize) f64 {
        var product: f64 = 1;
        for (grams.lengths[0..grams.order], 0..) |lengths, mode| {
            if (mode != skipped and lengths[column] > 0) product *= lengths[column];
        }
        return product;
    }

    pub fn isZeroOutside(grams: *const Grams, skipped: usize, column: usize) bool {
        for (grams.lengths[0..grams.order], 0..) |lengths, mode| {
            if (mode != skipped and lengths[column] == 0) return true;
        }
        return false;
    }

    /// Takes the upper triangle of a factor's Gram matrix to its lengths and all its cosines.
    pub fn normalise(grams: *Grams, mode: usize) void {
        const gram = grams.cosines[mode];
        const lengths = grams.lengths[mode];
        for (lengths, 0..) |*length, at| length.* = @sqrt(gram[at * grams.width + at]);
        for (0..grams.rank) |row| for (row..grams.rank) |column| {
            const product = lengths[row] * lengths[column];
            const cosine = if (product == 0) 0 else gram[row * grams.width + column] / product;
            gram[row * grams.width + column] = cosine;
            gram[column * grams.width + row] = cosine;
        };
    }

    pub fn rowOf(grams: *const Grams, matrix: anytype, row: usize) @TypeOf(matrix) {
        return matrix[row * grams.width ..][0..grams.rank];
    }
};

//! The root of the Zig tests. Kernels are also tested from Deno, against plain references.

test {
    _ = @import("runtime/distributions.zig");
    _ = @import("runtime/errors.zig");
    _ = @import("runtime/headroom.zig");
    _ = @import("runtime/interrupt.zig");
    _ = @import("runtime/machine.zig");
    _ = @import("runtime/memory.zig");
    _ = @import("runtime/pool.zig");
    _ = @import("runtime/random.zig");
    _ = @import("runtime/simd.zig");
    _ = @import("storage/array.zig");
    _ = @import("storage/convert.zig");
    _ = @import("storage/data_map.zig");
    _ = @import("dense/gram_inverse.zig");
    _ = @import("dense/blas/runs.zig");
    _ = @import("dense/expression/program.zig");
    _ = @import("dense/scalar.zig");
    _ = @import("dense/strided_copy.zig");
    _ = @import("dense/norm.zig");
    _ = @import("dense/row_block.zig");
    _ = @import("io/fields.zig");
    _ = @import("io/lines.zig");
    _ = @import("io/number.zig");
    _ = @import("io/number_writer.zig");
    _ = @import("io/plain_number.zig");
    _ = @import("mpi/grid.zig");
    _ = @import("mpi/index_set.zig");
    _ = @import("allocation_failure_test.zig");
}

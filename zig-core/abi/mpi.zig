const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const gram_schmidt = @import("../solve/gram_schmidt.zig");
const CpAls = @import("../decompose/cp_als.zig").CpAls;
const CpProblem = @import("../decompose/cp_problem.zig").CpProblem;
const matrix_reader = @import("../io/matrix_reader.zig");
const tensor_reader = @import("../io/tensor_reader.zig");
const MpiFamily = @import("../mpi/binding.zig").MpiFamily;
const collectives = @import("../mpi/collectives.zig");
const factor_rows = @import("../mpi/factor_rows.zig");
const MpiHalo = @import("../mpi/halo.zig").MpiHalo;
const meeting = @import("../mpi/meeting.zig");
const sparse = @import("../mpi/sparse.zig");
const tensor = @import("../mpi/tensor.zig");
const world = @import("../mpi/world.zig");
const Status = errors.Status;
const status = errors.status;

/// `bytes_sent` counts what this rank has given to MPI to send.
pub const MpiInfo = extern struct { family: MpiFamily, rank: u32, size: u32, bytes_sent: u64 };

/// Loads the MPI in `library` and starts it, unless that has been done. One that cannot be loaded is
/// unsupported. This thread alone may call the other `lacuna_mpi_` functions. Unless they say
/// otherwise, every rank calls them, in the same order.
pub fn lacuna_mpi_start(library: [*:0]const u8) Status {
    return status(@import("../mpi/start.zig").start(library));
}

/// A rank may call it alone.
pub fn lacuna_mpi_info(out: *MpiInfo) Status {
    world.checkRunning() catch return errors.last.code;
    out.* = .{ .family = world.library.family, .rank = @intCast(world.rank), .size = @intCast(world.size), .bytes_sent = world.bytes_sent };
    return .ok;
}

/// Waits for the other ranks to leave too, and ends MPI. Meanwhile their calls fail. With an exit code
/// other than 0 it waits five seconds at most, and then aborts the job.
pub fn lacuna_mpi_leave(exit_code: i32) Status {
    meeting.leave(exit_code);
    return .ok;
}

/// A barrier, which fails on all ranks when their `purpose` differs. End a series of calls with one, so
/// that a failure in the last of them is shared too.
pub fn lacuna_mpi_meet(purpose: [*]const u8, length: u64) Status {
    return status(meeting.meet(purpose[0..length], &.{}));
}

/// Call it after any failure. The call that the other ranks make next then fails too, and all have the
/// last error of the lowest rank that failed, whose code this returns. They can then go on.
pub fn lacuna_mpi_share_failure() Status {
    return status(meeting.shareFailure());
}

/// Overwrites the elements with those of `root`.
pub fn lacuna_mpi_broadcast(map: *const DataMap, root: u64) Status {
    return status(collectives.broadcast(map.*, root));
}

/// On `root`, `out` gets each rank's elements in turn, from `starts[rank]` up to `starts[rank + 1]`.
pub fn lacuna_mpi_gather(out: *Array, starts: [*]u64, map: *const DataMap, root: u64) Status {
    return status(collectives.gather(out, starts[0 .. world.size + 1], map.*, root));
}

/// Replaces each element by its sum, least or greatest over the ranks.
pub fn lacuna_mpi_all_reduce(map: *const DataMap, operation: collectives.MpiOperation) Status {
    return status(collectives.allReduce(map.*, operation));
}

/// The Euclidean length of a vector whose part on this rank has the length `own`.
pub fn lacuna_mpi_length(out: *f64, own: f64) Status {
    return errors.deliver(out, collectives.length(own));
}

/// Takes the place of `lacuna_tensor_reader_finish` where each rank has read a part, and reports a fault
/// that feeding met. `out` gets this rank's entries as they stood, and the shape of the whole.
pub fn lacuna_mpi_tensor_reader_finish(reader: *tensor_reader.TensorReader, out: *SparseTensor, summary: *tensor_reader.TensorReadSummary) Status {
    return errors.deliver(summary, @import("../mpi/reading.zig").finishTensor(reader, out));
}

/// Replaces some entries of a tensor by this rank's block of a grid. `layers` has the grid's size in
/// each mode, or zeros to have it chosen. After a failure, `entries` can only be deallocated.
pub fn lacuna_mpi_tensor_spread(entries: *SparseTensor, layers: [*]u32) Status {
    return status(tensor.spreadOverGrid(entries, layers));
}

/// Renumbers a block by the rows that it touches, and sums its duplicates. It overwrites `out`, whose
/// arrays take the allocator of its first mode's `rows`. After a failure, `block` can only be deallocated.
pub fn lacuna_mpi_tensor_localize(out: *tensor.MpiTensorLayout, block: *SparseTensor) Status {
    return status(tensor.localize(out, block));
}

/// As `lacuna_cp_als_create_for`, on a local tensor. Each factor has the `rows` of its mode's share, and
/// a start needs only the owned ones. `layout` must stay in place too.
pub fn lacuna_mpi_cp_als_create(out: **CpAls, problem: *const CpProblem, factors: [*]const MatrixData, layout: *const tensor.MpiTensorLayout) Status {
    return errors.deliver(out, @import("../mpi/cp_als.zig").create(problem, factors, layout));
}

/// Copies the rows that two parts of a factor have in common. A rank may call it alone.
pub fn lacuna_mpi_copy_rows(to: *const factor_rows.MpiFactorRows, from: *const factor_rows.MpiFactorRows) Status {
    return status(factor_rows.copyCommon(to, from));
}

/// As `lacuna_mpi_tensor_reader_finish`, for a matrix. `out` gets this rank's stretch of the rows.
pub fn lacuna_mpi_market_reader_finish(reader: *matrix_reader.MarketReader, out: *SparseMatrix, summary: *matrix_reader.MarketSummary) Status {
    return errors.deliver(summary, sparse.finishMatrix(reader, out));
}

/// Overwrites `out`, a COO matrix, with the entries of `rows` in other ranks' columns, numbered as the
/// ghosts of `halo`. Rank r has the columns from `starts[r]` up to `starts[r + 1]`.
pub fn lacuna_mpi_sparse_boundary(out: *SparseMatrix, halo: *MpiHalo, rows: *const SparseMatrix, starts: [*]const u64) Status {
    return status(sparse.splitBoundary(out, halo, rows, starts[0 .. world.size + 1]));
}

/// Each ghost ← its owner's element; or with `folds` 1, each owned element ← itself plus its ghosts.
pub fn lacuna_mpi_halo_exchange(halo: *const MpiHalo, owned: *const DataMap, ghosts: *const DataMap, folds: u32) Status {
    return status(sparse.exchangeElements(halo, owned.*, ghosts.*, folds != 0));
}

/// As `lacuna_orthogonalize`, where each rank has some of the columns of `basis`.
pub fn lacuna_mpi_orthogonalize(parts: [*]f64, basis: *const MatrixData, index: u32, reach: gram_schmidt.BasisReach) Status {
    const ranks: gram_schmidt.Ranks = .{ .sum = collectives.sum, .length = collectives.length };
    return errors.deliver(&parts[2 * @as(usize, index)], gram_schmidt.orthogonalize(@ptrCast(parts[0 .. 2 * @as(usize, index)]), basis.*, .{ .index = index, .reach = reach, .ranks = ranks }));
}

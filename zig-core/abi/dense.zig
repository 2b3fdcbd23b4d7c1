const errors = @import("../runtime/errors.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const matrix = @import("../dense/matrix.zig");
const norm = @import("../dense/norm.zig");
const Status = errors.Status;

/// Copies between matrices of one shape and dtype that do not overlap.
pub fn lacuna_matrix_copy(destination: *const matrix.MatrixData, source: *const matrix.MatrixData) Status {
    return errors.status(matrix.copy(destination.*, source.*));
}

/// The Euclidean norm of f64 or f32 elements, free of overflow and underflow.
pub fn lacuna_map_norm(out: *f64, map: *const DataMap) Status {
    return errors.deliver(out, norm.ofMap(map.*));
}

const errors = @import("../runtime/errors.zig");
const handover = @import("../runtime/handover.zig");
const Allocator = @import("../runtime/memory.zig").Allocator;
const Array = @import("../storage/array.zig").Array;
const convert = @import("../storage/convert.zig");
const DataMap = @import("../storage/data_map.zig").DataMap;
const Status = errors.Status;
const status = errors.status;

/// Raises the capacity to at least `capacity`, keeping the contents.
pub fn lacuna_array_reserve(array: *Array, capacity: u64) Status {
    return status(array.reserve(capacity));
}

/// Keeps the contents; new elements are zero.
pub fn lacuna_array_resize(array: *Array, size: u64) Status {
    return status(array.resize(size));
}

pub fn lacuna_array_shrink_to_fit(array: *Array) Status {
    return status(array.shrinkToFit());
}

/// Replaces the contents by a copy of `source`, converted to the array's dtype.
pub fn lacuna_array_assign(array: *Array, source: *const DataMap) Status {
    return status(array.assign(source.*));
}

pub fn lacuna_array_append(array: *Array, source: *const DataMap) Status {
    return status(array.append(source.*));
}

/// Frees the block, and leaves an empty array.
pub fn lacuna_array_deallocate(array: *Array) Status {
    array.deallocate();
    return .ok;
}

/// Sets every element to the one at `value`, which has the map's dtype.
pub fn lacuna_map_fill(map: *const DataMap, value: *const anyopaque) Status {
    return status(map.fill(value));
}

/// Copies and converts. The two may overlap. Nothing is written unless every element fits.
pub fn lacuna_map_copy(destination: *const DataMap, source: *const DataMap) Status {
    return status(convert.copy(destination.*, source.*));
}

/// An allocator that takes its blocks as `context` says. It keeps the address of `context`.
pub fn lacuna_internal_handover_allocator(out: *Allocator, context: *handover.Handover) Status {
    out.* = .{ .context = context, .allocate = handover.allocate, .release = handover.release };
    return .ok;
}

//! A function runs on the device when its operands are there. A result takes its location, like its
//! allocator, from the `values` of the struct that it overwrites.

const errors = @import("../runtime/errors.zig");
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const HicooTensor = @import("../tensor/hicoo_tensor.zig").HicooTensor;
const SemiSparseTensor = @import("../tensor/semi_tensor.zig").SemiSparseTensor;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const VectorPass = @import("../solve/vector_pass.zig").VectorPass;
const context = @import("../device/context.zig");
const DeviceEvent = @import("../device/events.zig").DeviceEvent;
const memory = @import("../device/memory.zig");
const sparse = @import("../device/sparse.zig");
const tensors = @import("../device/tensor.zig");
const vectors = @import("../device/vectors.zig");
const Status = errors.Status;
const status = errors.status;

/// Loads the CUDA driver. It fails, and says why, when there is no device to use.
pub fn lacuna_device_count(out: *u32) Status {
    return errors.deliver(out, context.count());
}

pub fn lacuna_device_info(out: *context.DeviceInfo, number: u32) Status {
    return errors.deliver(out, context.describe(number));
}

/// Chooses the device on which this thread allocates and works. The default is 0.
pub fn lacuna_device_select(number: u32) Status {
    return status(context.select(number));
}

pub fn lacuna_device_selected(out: *u32) Status {
    out.* = context.selected;
    return .ok;
}

pub fn lacuna_device_memory(out: *memory.DeviceMemory) Status {
    return errors.deliver(out, context.within(memory.measure, .{}));
}

/// Waits for the selected device, and reports a failure of any work that was under way.
pub fn lacuna_device_synchronize() Status {
    return status(context.within(context.synchronize, .{}));
}

/// Stores the address of uninitialised memory on the selected device, or 0 for no bytes.
pub fn lacuna_device_allocate(out: *u64, bytes: u64) Status {
    out.* = @intFromPtr(context.within(memory.allocate, .{bytes}) catch return errors.last.code);
    return .ok;
}

/// Frees memory from `lacuna_device_allocate`, on any device.
pub fn lacuna_device_free(address: *anyopaque) Status {
    return status(memory.free(address));
}

/// Marks the end of the work that the selected device has been given so far.
pub fn lacuna_device_event_record(out: **DeviceEvent) Status {
    return errors.deliver(out, context.within(DeviceEvent.record, .{}));
}

/// Waits for `end`, and stores the time that the device took from `start`.
pub fn lacuna_device_event_seconds(out: *f64, start: *DeviceEvent, end: *DeviceEvent) Status {
    return errors.deliver(out, context.within(DeviceEvent.secondsBetween, .{ start, end }));
}

pub fn lacuna_device_event_destroy(event: *DeviceEvent) Status {
    return status(context.within(DeviceEvent.destroy, .{event}));
}

/// As `lacuna_vector_pass`, on device memory.
pub fn lacuna_device_vector_pass(pass: *VectorPass) Status {
    return status(context.within(vectors.runPass, .{pass}));
}

/// Copies a canonical CSR or COO matrix to, from or on the device. There, its offsets have the dtype
/// of its indices.
pub fn lacuna_sparse_transfer(out: *SparseMatrix, a: *const SparseMatrix) Status {
    return status(context.within(sparse.transfer, .{ out, a }));
}

/// Copies a tensor to, from or on the device. Its entries are distinct, and sorted with mode 0 first.
pub fn lacuna_tensor_transfer(out: *SparseTensor, tensor: *const SparseTensor) Status {
    return status(context.within(tensors.transfer, .{ out, tensor }));
}

/// Copies a HiCOO tensor to, from or on the device.
pub fn lacuna_hicoo_transfer(out: *HicooTensor, tensor: *const HicooTensor) Status {
    return status(context.within(tensors.transfer, .{ out, tensor }));
}

/// Copies a semi-sparse tensor to, from or on the device.
pub fn lacuna_semi_transfer(out: *SemiSparseTensor, tensor: *const SemiSparseTensor) Status {
    return status(context.within(tensors.transfer, .{ out, tensor }));
}

const errors = @import("../runtime/errors.zig");
const CpuLevel = @import("../runtime/cpu.zig").CpuLevel;
const interrupt = @import("../runtime/interrupt.zig");
const machine = @import("../runtime/machine.zig");
const pool = @import("../runtime/pool.zig");
const memory_block = @import("../storage/array.zig").memory_block;
const Status = errors.Status;

/// The kernels in use and what they may use. `memory_block` is in elements.
pub const RuntimeInfo = extern struct { cpu_level: CpuLevel, threads: u32, memory_bytes: u64, memory_block: u64 };

pub fn lacuna_runtime_info(out: *RuntimeInfo) Status {
    out.* = .{
        .cpu_level = @field(CpuLevel, @import("build_options").level),
        .threads = @intCast(pool.threadCount()),
        .memory_bytes = machine.usableMemory(),
        .memory_block = memory_block,
    };
    return .ok;
}

/// The bytes that the process can still take. An answer above `wanted` may be too low.
pub fn lacuna_memory_available(out: *u64, wanted: u64) Status {
    out.* = @import("../runtime/headroom.zig").available(wanted);
    return .ok;
}

/// The dtype of every coordinate: u32, or u64 in a build with `-Dindex=64`.
pub fn lacuna_index_dtype(out: *u32) Status {
    out.* = @backingInt(@import("../storage/dtype.zig").index_dtype);
    return .ok;
}

/// Sets the size of the thread pool for the whole process. 0 restores the default.
pub fn lacuna_set_threads(count: u64) Status {
    return errors.status(pool.setThreadCount(count));
}

/// From now on the first SIGINT or SIGTERM is only noted, and a later one ends the process. No other
/// function of this header touches the handlers of signals.
pub fn lacuna_interrupt_watch() Status {
    interrupt.watch();
    return .ok;
}

/// The number of the signal that has come since `lacuna_interrupt_watch`, or 0.
pub fn lacuna_interrupt_pending(out: *u32) Status {
    out.* = interrupt.pending();
    return .ok;
}

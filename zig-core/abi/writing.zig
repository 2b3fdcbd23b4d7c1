//! What our TypeScript needs to write files, and to keep its work when a signal comes.

const errors = @import("../runtime/errors.zig");
const interrupt = @import("../runtime/interrupt.zig");
const has_signals = @import("../runtime/system/signals.zig").exist;
const unfinished_files = @import("../runtime/unfinished_files.zig");
const Array = @import("../storage/array.zig").Array;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const text_writer = @import("../io/text_writer.zig");
const Status = errors.Status;

/// As `lacuna_tensor_format`. In `style`, bit 0 counts indices from 0, and bit 1 omits the values.
pub fn lacuna_internal_tensor_format_styled(
    text: *Array,
    tensor: *const SparseTensor,
    first: u64,
    count: u64,
    style: u32,
) Status {
    const entries: text_writer.StyledEntries = .{
        .tensor = tensor,
        .base = @intFromBool(style & 1 == 0),
        .has_values = style & 2 == 0,
    };
    return errors.status(text_writer.formatStyledEntries(text, entries, first, count));
}

/// After `lacuna_interrupt_watch`, notes SIGHUP, SIGXCPU, SIGUSR2 and SIGALRM too.
pub fn lacuna_internal_interrupt_watch_warnings() Status {
    interrupt.watchWarnings();
    return .ok;
}

/// Lists a file for a signal to remove. `texts` is its path, a NUL, and a message.
pub fn lacuna_internal_interrupt_add_file(entry: *u32, texts: [*]const u8, length: u64) Status {
    entry.* = if (has_signals) unfinished_files.add(texts[0..length]) else 0;
    return .ok;
}

/// Takes a file off that list.
pub fn lacuna_internal_interrupt_drop_file(entry: u32) Status {
    if (has_signals) unfinished_files.drop(entry);
    return .ok;
}

/// Makes signals wait, and gives the number of times that they have removed the listed files.
pub fn lacuna_internal_interrupt_postpone(sweeps: *u32) Status {
    sweeps.* = if (has_signals) unfinished_files.postponeSweeps() else 0;
    return .ok;
}

/// Ends the wait that this thread began.
pub fn lacuna_internal_interrupt_allow() Status {
    if (has_signals) unfinished_files.allowSweeps();
    return .ok;
}

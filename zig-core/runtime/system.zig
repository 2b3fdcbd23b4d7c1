//! The calls to the operating system that differ between POSIX and Windows.

const builtin = @import("builtin");

const own = if (builtin.os.tag == .windows) @import("system/windows.zig") else @import("system/posix.zig");

/// Loads a shared library for the life of the process. After null, `loadFailure` has the reason.
pub const loadLibrary = own.loadLibrary;
pub const loadFailure = own.loadFailure;
pub const findSymbol = own.findSymbol;
/// Keeps the library that holds this address loaded until the process ends.
pub const pinLibraryAt = own.pinLibraryAt;
pub const onForkInChild = own.onForkInChild;
pub const Mutex = own.Mutex;
pub const Condition = own.Condition;
/// Pages that go back to the system as soon as they are unmapped.
pub const map = own.map;
pub const unmap = own.unmap;
/// A clock that never runs back.
pub const nanoseconds = own.nanoseconds;
pub const writeError = own.writeError;

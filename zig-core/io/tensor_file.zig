//! Feeds the tensor reader from a file, for C callers. Under Deno, TypeScript does the file I/O.

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const tensor_reader = @import("tensor_reader.zig");

const chunk_bytes = 4 << 20;

pub fn read(out: *SparseTensor, path: [*:0]const u8, options: tensor_reader.TensorReadOptions) errors.Error!tensor_reader.TensorReadSummary {
    const file = std.c.fopen(path, "rb") orelse return errors.failSystem(@src(), std.c._errno().*, "open", std.mem.span(path));
    defer _ = std.c.fclose(file);
    var scratch: memory.Scratch = .{};
    defer scratch.release();
    const buffer = try scratch.alloc(u8, chunk_bytes);
    const reader = try tensor_reader.TensorReader.create(std.mem.span(path), options);
    defer reader.destroy();
    var length: usize = 0;
    while (true) {
        length += std.c.fread(buffer[length..].ptr, 1, buffer.len - length, file);
        if (ferror(file) != 0) return errors.failSystem(@src(), std.c._errno().*, "read", std.mem.span(path));
        const is_last = length < buffer.len;
        const taken = try reader.feed(buffer[0..length], is_last);
        if (is_last) return reader.finish(out);
        @memmove(buffer[0 .. length - taken], buffer[taken..length]);
        length -= taken;
    }
}

extern "c" fn ferror(file: *std.c.FILE) c_int;

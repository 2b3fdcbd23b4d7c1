//! Values of any float dtype, for the operations that mostly move them. Arithmetic on them is in c128.

const errors = @import("../runtime/errors.zig");
const memory = @import("../runtime/memory.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const DType = @import("../storage/dtype.zig").DType;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const scalar = @import("../dense/scalar.zig");

pub const Wide = scalar.Complex(f64);
pub const zero: Wide = .{ .re = 0, .im = 0 };

pub const Values = struct {
    bytes: [*]u8,
    dtype: DType,

    pub fn of(array: Array) Values {
        return .{ .bytes = @ptrCast(array.data orelse @as(*anyopaque, @ptrFromInt(memory.alignment))), .dtype = array.dtype };
    }

    /// Element (i, j) is at position `i * stride + j * column_stride`.
    pub fn ofDense(matrix: MatrixData) Values {
        return .of(.{ .data = matrix.data, .dtype = matrix.dtype });
    }

    pub fn alloc(scratch: *memory.Scratch, dtype: DType, count: u64) errors.Error!Values {
        return .{ .bytes = (try scratch.alloc(u8, count *| try dtype.byteSize())).ptr, .dtype = dtype };
    }

    pub inline fn items(values: Values, comptime T: type) [*]T {
        return @ptrCast(@alignCast(values.bytes));
    }

    pub fn from(values: Values, first: usize) Values {
        return .{ .bytes = values.bytes + first * (values.dtype.byteSize() catch unreachable), .dtype = values.dtype };
    }

    pub fn map(values: Values, count: usize) DataMap {
        return .{ .data = values.bytes, .size = count, .dtype = values.dtype };
    }

    /// values[at] ← source[position]
    pub inline fn move(values: Values, at: usize, source: Values, position: usize) void {
        if (values.dtype == .f32) {
            values.items([4]u8)[at] = source.items([4]u8)[position];
        } else if (values.dtype == .c128) {
            values.items([16]u8)[at] = source.items([16]u8)[position];
        } else values.items([8]u8)[at] = source.items([8]u8)[position];
    }

    pub inline fn get(values: Values, at: usize) Wide {
        if (values.dtype == .f64) return scalar.cast(Wide, values.items(f64)[at]);
        if (values.dtype == .f32) return scalar.cast(Wide, values.items(f32)[at]);
        return if (values.dtype == .c64) scalar.cast(Wide, values.items(scalar.Complex(f32))[at]) else values.items(Wide)[at];
    }

    /// A real dtype drops the imaginary part.
    pub inline fn set(values: Values, at: usize, value: Wide) void {
        if (values.dtype == .f64) {
            values.items(f64)[at] = value.re;
        } else if (values.dtype == .f32) {
            values.items(f32)[at] = @floatCast(value.re);
        } else if (values.dtype == .c64) {
            values.items(scalar.Complex(f32))[at] = scalar.cast(scalar.Complex(f32), value);
        } else values.items(Wide)[at] = value;
    }

    pub inline fn isComplex(values: Values) bool {
        return values.dtype == .c64 or values.dtype == .c128;
    }

    pub inline fn magnitude(values: Values, at: usize) f64 {
        return if (values.isComplex()) scalar.abs(values.get(at)) else @abs(values.get(at).re);
    }
};

const std = @import("std");
const errors = @import("../runtime/errors.zig");
const Array = @import("../storage/array.zig").Array;
const DataMap = @import("../storage/data_map.zig").DataMap;
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const SparseMatrix = @import("../sparse/matrix.zig").SparseMatrix;
const SparseTensor = @import("../tensor/sparse_tensor.zig").SparseTensor;
const ReadRemarks = @import("../io/entries.zig").ReadRemarks;
const observations = @import("../io/observations.zig");
const tensor_file = @import("../io/tensor_file.zig");
const tensor_reader = @import("../io/tensor_reader.zig");
const matrix_reader = @import("../io/matrix_reader.zig");
const matrix_writer = @import("../io/matrix_writer.zig");
const text_writer = @import("../io/text_writer.zig");
const TextShare = @import("../io/entry_table.zig").TextShare;
const TensorReader = tensor_reader.TensorReader;
const MarketReader = matrix_reader.MarketReader;
const Options = tensor_reader.TensorReadOptions;
const Summary = tensor_reader.TensorReadSummary;
const Status = errors.Status;
const status = errors.status;

/// Reads an uncompressed text file into `out`, which is overwritten.
pub fn lacuna_tensor_read_file(out: *SparseTensor, path: [*:0]const u8, options: *const Options, summary: *Summary) Status {
    return errors.deliver(summary, tensor_file.read(out, path, options.*));
}

/// Starts reading tensor text from any source. `name` is the file in the last error.
pub fn lacuna_tensor_reader_create(out: **TensorReader, name: [*:0]const u8, options: *const Options) Status {
    return errors.deliver(out, TensorReader.create(std.mem.span(name), options.*));
}

/// Parses the whole lines of `text`. The next call's text starts with the bytes after `taken`.
pub fn lacuna_tensor_reader_feed(reader: *TensorReader, text: [*]const u8, length: u64, is_last: u32, taken: *u64) Status {
    return errors.deliver(taken, reader.feed(text[0..length], is_last != 0));
}

/// As `lacuna_tensor_reader_feed`, up to the first entry, for a reader that shares its file with others.
pub fn lacuna_tensor_reader_feed_header(reader: *TensorReader, text: [*]const u8, length: u64, is_last: u32, share: *TextShare) Status {
    return status(reader.feedHeader(text[0..length], is_last != 0, share));
}

/// Overwrites `out` with the tensor, sorted and with its duplicates summed.
pub fn lacuna_tensor_reader_finish(reader: *TensorReader, out: *SparseTensor, summary: *Summary) Status {
    return errors.deliver(summary, reader.finish(out));
}

/// The reader's own tensor, before `lacuna_tensor_reader_finish` sums its duplicates.
pub fn lacuna_internal_tensor_reader_entries(reader: *TensorReader, out: **SparseTensor) Status {
    return errors.deliver(out, reader.entriesAsRead());
}

/// What a finished reader has found suspicious.
pub fn lacuna_internal_tensor_reader_remarks(reader: *TensorReader, out: *ReadRemarks) Status {
    out.* = reader.table().remarks();
    return .ok;
}

/// Sorts, and counts the cells with several entries. `out` gets two u64 for each cell that fits.
pub fn lacuna_internal_tensor_find_repeats(
    out: *const DataMap,
    tensor: *SparseTensor,
    cells: *u64,
) Status {
    return errors.deliver(cells, observations.findRepeats(out.*, tensor));
}

/// Turns the sums in the cells that `repeats` lists into means.
pub fn lacuna_internal_tensor_average(tensor: *SparseTensor, repeats: *const DataMap) Status {
    return status(observations.averageRepeats(tensor, repeats.*));
}

pub fn lacuna_internal_tensor_digest(out: *u64, tensor: *const SparseTensor) Status {
    return errors.deliver(out, observations.digest(tensor));
}

/// As `lacuna_tensor_from_dense`, but it keeps the zeros and leaves out NaN.
pub fn lacuna_internal_tensor_from_measured(
    out: *SparseTensor,
    values: *const DataMap,
    shape: [*]const u64,
    order: u32,
) Status {
    return status(observations.fromMeasured(out, values.*, shape[0..order]));
}

pub fn lacuna_tensor_reader_destroy(reader: *TensorReader) Status {
    reader.destroy();
    return .ok;
}

/// Replaces `text`, an array of u8, by the lines of `count` entries, with indices from 1.
pub fn lacuna_tensor_format(text: *Array, tensor: *const SparseTensor, first: u64, count: u64) Status {
    return status(text_writer.formatEntries(text, tensor, first, count));
}

/// Replaces `text`, an array of u8, by the lines of `count` rows. Values read back exactly.
pub fn lacuna_matrix_format(text: *Array, matrix: *const MatrixData, first: u64, count: u64) Status {
    return status(text_writer.formatRows(text, matrix.*, first, count));
}

/// Starts reading Matrix Market text from any source. `name` is the file in the last error.
pub fn lacuna_market_reader_create(out: **MarketReader, name: [*:0]const u8, options: *const matrix_reader.MarketOptions) Status {
    return errors.deliver(out, MarketReader.create(std.mem.span(name), options.*));
}

/// As `lacuna_tensor_reader_feed`.
pub fn lacuna_market_reader_feed(reader: *MarketReader, text: [*]const u8, length: u64, is_last: u32, taken: *u64) Status {
    return errors.deliver(taken, reader.feed(text[0..length], is_last != 0));
}

/// As `lacuna_tensor_reader_feed_header`.
pub fn lacuna_market_reader_feed_header(reader: *MarketReader, text: [*]const u8, length: u64, is_last: u32, share: *TextShare) Status {
    return status(reader.feedHeader(text[0..length], is_last != 0, share));
}

/// Overwrites `out` with the matrix, mirrored as its symmetry says. Of an array file, `out` has only
/// its shape and all its values, column by column. A vector is one column.
pub fn lacuna_market_reader_finish(reader: *MarketReader, out: *SparseMatrix, summary: *matrix_reader.MarketSummary) Status {
    return errors.deliver(summary, reader.finish(out));
}

/// As `lacuna_internal_tensor_reader_remarks`.
pub fn lacuna_internal_market_reader_remarks(reader: *MarketReader, out: *ReadRemarks) Status {
    out.* = reader.table().remarks();
    return .ok;
}

pub fn lacuna_market_reader_destroy(reader: *MarketReader) Status {
    reader.destroy();
    return .ok;
}

/// Replaces `text`, an array of u8, by the lines of `count` entries of a COO matrix, with indices from 1.
pub fn lacuna_market_format_entries(text: *Array, matrix: *const SparseMatrix, fields: matrix_writer.MarketFields, first: u64, count: u64) Status {
    return status(matrix_writer.formatEntries(text, matrix, fields, first, count));
}

/// Replaces `text`, an array of u8, by a line for each of `count` elements, taken column by column.
pub fn lacuna_market_format_elements(text: *Array, matrix: *const MatrixData, first: u64, count: u64) Status {
    return status(matrix_writer.formatElements(text, matrix.*, first, count));
}

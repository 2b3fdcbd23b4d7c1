//! The kernels in cuda/, each with the one struct that it takes. cuda/arguments.h is made from this.
//! Lists of indices and of positions are both arrays of `Index`.

const DType = @import("../storage/dtype.zig").DType;
const Operation = @import("../dense/expression/operations.zig").Operation;
const programs = @import("../dense/expression/program.zig");
const MatrixData = @import("../dense/matrix.zig").MatrixData;
const MatrixPart = @import("../dense/matrix.zig").MatrixPart;
const VectorPass = @import("../solve/vector_pass.zig").VectorPass;
const max_order = @import("../tensor/sparse_tensor.zig").max_order;

pub const kernels = struct {
    pub const fill = FillArguments;
    pub const copy = CopyArguments;
    pub const evaluate = EvaluateArguments;
    pub const reduce = ReduceArguments;
    pub const locate = LocateArguments;
    pub const vector_pass = PassArguments;
    pub const exchange_rows = ExchangeArguments;
    pub const find_lost_pivot = PivotArguments;
    pub const count_below = BisectArguments;
    pub const place_entries = PlaceArguments;
    pub const scan_blocks = ScanArguments;
    pub const add_totals = ScanArguments;
    pub const sort_digit = DigitArguments;
    pub const gather = GatherArguments;
    pub const list_marked = ListArguments;
    pub const mark_fibres = MarkArguments;
    pub const merge_entries = MergeArguments;
    pub const sum_rows = RowSumArguments;
    pub const multiply_fibres = FibreArguments;
};

pub const sizes = struct {
    pub const block_threads = 128;
    /// The lanes that share a row of a factor.
    pub const team_lanes = 16;
    /// The entries that one team sums, and that one warp sorts.
    pub const team_entries = 128;
    pub const warp_entries = 1024;
    pub const digit_bits = 8;
};

pub const Address = ?*anyopaque;

/// `value` holds the bytes of one element.
pub const FillArguments = extern struct { out: MatrixData, value: [2]u64 };

/// With `misfit`, nothing is written, and it is lowered to the first position that does not fit.
pub const CopyArguments = extern struct { out: MatrixData, source: MatrixData, part: MatrixPart = .all, skips_diagonal: u32 = 0, misfit: Address = null };

/// Without `data`, it is the constant.
pub const FormulaOperand = extern struct { data: Address = null, stride: u64 = 0, column_stride: u64 = 0, constant: f64 = 0 };

/// A program whose operands all have its shape. Its stack is in shared memory.
pub const Formula = extern struct {
    rows: u64,
    cols: u64,
    dtype: DType,
    step_count: u32,
    steps: [programs.max_steps]u8 = @splat(0),
    operands: [programs.max_operands]FormulaOperand = @splat(.{}),
};

pub const EvaluateArguments = extern struct { out: MatrixData, formula: Formula };

/// `out` has a row for each row of the formula, or one for all, and a column for each part of the
/// fold. `group` threads, a power of two, share a part.
pub const ReduceArguments = extern struct { out: MatrixData, formula: Formula, fold: Operation, group: u32 };

/// Lowers `out`, one u64 for each row of `a` or one for all, to the first position of `wanted`.
/// Without `wanted.data`, it looks for what is not finite.
pub const LocateArguments = extern struct { out: MatrixData, a: MatrixData, wanted: MatrixData };

/// `dots` gets an f64 for each step and block.
pub const PassArguments = extern struct { pass: VectorPass, dots: MatrixData };

/// `pivots` are u64.
pub const ExchangeArguments = extern struct { a: MatrixData, pivots: Address, count: u64, undo: u64 };

/// Lowers the u64 at `lost` to the first pivot of L · U, or of L · Lᵀ, that is zero to working
/// precision. Pivots above `safe` are not tried.
pub const PivotArguments = extern struct { factors: MatrixData, lost: Address, safe: f64, epsilon: f64, is_cholesky: u64 };

/// out[k] ← how many of the ascending `keys` are below k + `shift`.
pub const BisectArguments = extern struct { out: Address, count: u64, keys: Address, key_count: u64, shift: u64 };

/// With `is_diagonal`, the column `out` gets the entries that lie `offset` right of the diagonal.
pub const PlaceArguments = extern struct { out: MatrixData, rows: Address, columns: Address, values: Address, count: u64, offset: i64 = 0, is_diagonal: u64 = 0 };

/// `totals` has a place for each block of `items`.
pub const ScanArguments = extern struct { items: Address, count: u64, totals: Address };

/// `places` has a place for each digit and stretch. Without `out_keys` it gets their counts; with,
/// it says where each starts. Without `positions`, they count up from 0.
pub const DigitArguments = extern struct { out_keys: Address = null, out_positions: Address = null, keys: Address, positions: Address, count: u64, places: Address, shift: u64 };

/// out[k] ← source[positions[k]], where `second` continues `source` from position `split`.
pub const GatherArguments = extern struct { out: Address, positions: Address, count: u64, item_bytes: u64, source: Address, second: Address = null, split: u64 = 1 << 63 };

/// `ranks` are the `count` + 1 running sums of marks. out ← the marked positions.
pub const ListArguments = extern struct { out: Address, ranks: Address, count: u64 };

/// The index arrays of some modes.
pub const Coordinates = extern struct { count: u64, mode_count: u64 = 0, indices: [max_order]Address = @splat(null) };

/// Marks the last of each run of equal coordinates, taken in the order of `positions` if given.
pub const MarkArguments = extern struct { marks: Address, coordinates: Coordinates, positions: Address };

/// For each place in the merged order: its entry, counting those of `a` and then of `b`; its value;
/// and a mark if it stays.
pub const MergeArguments = extern struct { entries: Address, values: Address, marks: Address, a: Coordinates, b: Coordinates, a_values: Address, b_values: Address, dtype: DType, operation: Operation };

/// Entry p of block b has the index `(indices[b] << block_bits) + elements[p]`. Without `elements` it
/// is `indices[p]`, and without `indices`, p.
pub const IndexSource = extern struct { indices: Address = null, elements: Address = null };

/// A factor, and the row that each entry takes of it.
pub const RowSource = extern struct { rows: IndexSource = .{}, data: Address = null, stride: u64 = 0, column_stride: u64 = 0 };

/// out[rows[p], :] += values[p] · Π factors[f][p's row, :]. Without `values` they are 1. When `rows`
/// ascend, each team's first run goes to its row of `carries`, and that run's row to `carry_rows`.
pub const RowSumArguments = extern struct {
    out: MatrixData,
    count: u64,
    values: Address = null,
    rows: IndexSource,
    is_sorted: u32,
    block_bits: u32 = 0,
    block_offsets: Address = null,
    block_count: u64 = 0,
    carries: Address = null,
    carry_rows: Address = null,
    factor_count: u64 = 0,
    factors: [max_order]RowSource = @splat(.{}),
};

/// y[f; a, r, b] ← Σ x[s; a, j, b] · matrix[rows[s] + j, r], over j below `along` and the fibres s
/// that `positions` has after `ends[f − 1]` and up to `ends[f]`. Without `rows` they are 0.
pub const FibreArguments = extern struct { y: MatrixData, x: MatrixData, matrix: MatrixData, ends: Address, positions: Address, rows: Address, along: u64, after: u64 };

import { expr } from "../ffi/dense/expression/expr.ts";
import { max, min } from "../ffi/dense/expression/reductions.ts";
import { norm } from "../ffi/dense/norm.ts";
import { Vector } from "../ffi/dense/vector.ts";
import type { Input } from "../ffi/io/input.ts";
import type { CsrMatrix } from "../ffi/sparse/formats.ts";
import type { FloatDType } from "../ffi/storage/dtype.ts";
import { formatScalar, formatShape } from "../ffi/storage/inspect.ts";
import { type MatrixArguments, readCsr, structureOf } from "./matrix_input.ts";
import { formatCount, formatTable, printJson, printLine } from "./terminal.ts";

export async function describeMatrix(args: MatrixArguments, input: Input): Promise<void> {
  using A = await readCsr(args, input);
  const facts = factsOf(A);
  if (args.has("json")) return printJson(facts);
  const range = A.nnz === 0
    ? "none"
    : `${formatScalar(facts.minimum)} to ${formatScalar(facts.maximum)}`;
  printLine(formatTable([
    ["shape", formatShape(A.shape)],
    ["nonzeros", formatCount(A.nnz)],
    ["density", formatScalar(facts.density)],
    ["structure", facts.structure],
    ["values", `${A.dtype}, ${A.dtype[0] === "c" ? "magnitudes " : ""}${range}`],
    ["norm", formatScalar(facts.norm)],
    [
      "rows",
      `${formatCount(facts.emptyRows)} empty, the longest with ${
        formatCount(facts.longestRow)
      } entries`,
    ],
    [
      "bandwidth",
      `${formatCount(facts.bandwidth[0])} below, ${formatCount(facts.bandwidth[1])} above`,
    ],
    ["diagonal", `${formatCount(facts.zerosOnDiagonal)} zeros`],
    ["memory", `${(facts.bytes / 1e6).toFixed(2)} MB`],
  ]));
}

type Counts =
  | "order"
  | "nnz"
  | "bytes"
  | "density"
  | "norm"
  | "minimum"
  | "maximum"
  | "emptyRows"
  | "longestRow"
  | "zerosOnDiagonal";

interface Facts extends Readonly<Record<Counts, number>> {
  readonly shape: readonly number[];
  readonly dtype: FloatDType;
  readonly structure: string;
  /** How far the entries reach below and above the diagonal. */
  readonly bandwidth: readonly number[];
}

function factsOf(A: CsrMatrix<FloatDType>): Facts {
  const { shape, nnz, dtype, rowOffsets, columns, values } = A;
  let [emptyRows, longestRow, below, above] = [0, 0, 0, 0];
  for (let row = 0, start = 0; row < A.rows; row++) {
    const end = Number(rowOffsets[row + 1]);
    if (start === end) emptyRows++;
    else {[below, above] = [
        Math.max(below, row - columns[start]),
        Math.max(above, columns[end - 1] - row),
      ];}
    longestRow = Math.max(longestRow, end - start);
    start = end;
  }
  const stored = Vector.map(values, { dtype });
  const ordered = dtype[0] === "c" ? expr`abs(${stored})` : stored;
  using diagonal = A.trust().diagonal();
  using sizes = Vector.from(expr`abs(${diagonal})`, { dtype: "f64" });
  return {
    shape,
    order: 2,
    nnz,
    dtype,
    bytes: rowOffsets.byteLength + columns.byteLength + values.byteLength,
    density: nnz / (A.rows * A.cols) || 0,
    structure: structureOf(A),
    norm: norm(A),
    minimum: nnz === 0 ? NaN : min(ordered) as number,
    maximum: nnz === 0 ? NaN : max(ordered) as number,
    emptyRows,
    longestRow,
    bandwidth: [below, above],
    zerosOnDiagonal: sizes.data.reduce((count, size) => count + Number(size === 0), 0),
  };
}

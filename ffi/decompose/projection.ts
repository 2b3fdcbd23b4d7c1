// A tensor times the factors of all modes but one, taken a block of rows at a time.
import { gemm } from "../dense/blas.ts";
import { Matrix } from "../dense/matrix.ts";
import { MatrixDataStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE, Struct } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import type { CsfTensor } from "../tensor/csf_tensor.ts";
import { DenseTensor } from "../tensor/dense_tensor.ts";
import { cellCount } from "../tensor/shape.ts";
import { asMatrix } from "./tucker_tensor.ts";

/** Elements in a block, which then stays in the caches. */
const BLOCK = 2 ** 19;

/** Y has a row for each index of the mode, and a column for each cell of the other modes' ranks. */
export class Projection<D extends RealDType> implements Disposable {
  readonly rows: number;
  readonly cols: number;
  readonly #buffer: Matrix<D>;
  readonly #fill: (block: Matrix<D>, first: number) => void;
  #isFilled = false;

  /** Y is kept whole only when it is wide, or about as small as the tensor. */
  constructor(flat: CsfTensor<D>, factors: readonly (Matrix<D> | undefined)[], mode: number) {
    const others = factors.map((factor, other) => other === mode ? undefined : factor);
    this.rows = flat.shape[mode];
    this.cols = cellCount(others.map((factor) => factor?.cols ?? 1));
    const isWhole = this.rows <= this.cols || this.rows * this.cols <= 2 * flat.nnz;
    const height = isWhole ? this.rows : Math.min(this.rows, Math.max(256, BLOCK / this.cols | 0));
    this.#buffer = Matrix.zeros(height, this.cols, { dtype: flat.dtype });
    this.#fill = (block, first) => {
      const { pointer } = Struct.pack(MatrixDataStruct, others.map((one) => one?.[NATIVE]()));
      const [out, tensor] = [block[NATIVE]().pointer, flat[NATIVE]().pointer];
      check(native.lacuna_csf_ttm_chain(out, tensor, pointer, mode, BigInt(first)));
    };
  }

  /** Each block overwrites the one before. */
  *blocks(): Generator<{ block: Matrix<D>; rows: [start: number, end: number] }> {
    const height = this.#buffer.rows;
    for (let first = 0; first < this.rows; first += height) {
      const block = this.#buffer.slice([0, Math.min(height, this.rows - first)]);
      if (!this.#isFilled) this.#fill(block, first);
      this.#isFilled = height === this.rows;
      yield { block, rows: [first, first + block.rows] };
    }
  }

  [Symbol.dispose](): void {
    this.#buffer.dispose();
  }
}

/** The tensor times the factor of every mode. */
export function projectCore<D extends RealDType>(
  flat: CsfTensor<D>,
  factors: readonly Matrix<D>[],
): DenseTensor<D> {
  const ranks = factors.map((factor) => factor.cols);
  using cells = new AlignedArray(cellCount(ranks), { dtype: flat.dtype });
  using projection = new Projection(flat, factors, 0);
  const core = asMatrix(cells.data, ranks[0], projection.cols);
  for (const { block, rows } of projection.blocks()) {
    gemm(factors[0].slice(rows).transpose(), block, core, { beta: 1 });
  }
  return new DenseTensor(ranks, cells, cells);
}

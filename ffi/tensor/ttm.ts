// A tensor times a matrix or a vector, along one mode.
import { checkMatrix, Matrix } from "../dense/matrix.ts";
import { Vector } from "../dense/vector.ts";
import { checkIndex, checkOptions } from "../native/arguments.ts";
import { SemiSparseTensorStruct, StatusCode } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { dtypeOf, type RealDType } from "../storage/dtype.ts";
import type { ElementSource } from "../storage/elements.ts";
import { sharedLocation } from "../storage/memory.ts";
import { BlockedTensor, HicooTensor, SemiHicooTensor } from "./hicoo_tensor.ts";
import { type Labelling, labellingFrom, modesOf, resizedMode } from "./labels.ts";
import { BUILD, ENTRIES, LIKE } from "./parts.ts";
import { buildFibres, SemiSparseTensor } from "./semi_sparse_tensor.ts";
import { modeSet, modesIn } from "./shape.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import { checkTensor, type Tensor } from "./tensor.ts";

/** For a tensor in blocks, the result is in blocks of the same size. */
export function ttm<D extends RealDType>(
  tensor: BlockedTensor<D>,
  matrix: Matrix<D>,
  mode: number,
): SemiHicooTensor<D>;
/**
 * A tensor times a matrix of `shape[mode]` rows: `y[i, r, k] = Σⱼ x[i, j, k] · matrix[j, r]`. The mode
 * becomes dense. It is fastest after `sort({ by: "all-but-mode", mode })`.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix, SparseTensor, ttm } from "lacuna";
 *
 * const X = SparseTensor.fromDense([2, 2], [1, 2, 0, 3]);
 * const Y = ttm(X, Matrix.from([[1, 0, 1], [0, 1, 1]]), 1);
 * assertEquals(Y.fibres().toArray(), [[1, 2, 3], [0, 3, 3]]);
 * assertEquals([...ttm(Y, Matrix.from([[1], [1]]), 0).toDense()], [1, 5, 6]);
 * ```
 */
export function ttm<D extends RealDType>(
  tensor: Tensor<D>,
  matrix: Matrix<D>,
  mode: number,
): SemiSparseTensor<D>;
export function ttm<D extends RealDType>(
  tensor: Tensor<D>,
  matrix: Matrix<D>,
  mode: number,
): Tensor<D> {
  checkIndex(mode, checkTensor(tensor).order, "mode");
  return inBlocksLike(tensor, multiply(tensor, checkMatrix(matrix, "the matrix"), mode, true));
}

/** The options of {@linkcode ttv}. */
export interface TtvOptions {
  /** Leaves the mode with size 1. */
  readonly keepMode?: boolean;
}

/** For a tensor in blocks, the result is in blocks of the same size. */
export function ttv<D extends RealDType>(
  tensor: HicooTensor<D>,
  vector: ElementSource,
  mode: number,
  options?: TtvOptions,
): HicooTensor<D>;
/** The result is semi-sparse too, unless the only dense mode goes. */
export function ttv<D extends RealDType>(
  tensor: SemiSparseTensor<D> | SemiHicooTensor<D>,
  vector: ElementSource,
  mode: number,
  options?: TtvOptions,
): Tensor<D>;
/**
 * A tensor times a vector: `y[i, k] = Σⱼ x[i, j, k] · vector[j]`. A tensor of order 1 needs `keepMode`.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { SparseTensor, ttv } from "lacuna";
 *
 * assertEquals([...ttv(SparseTensor.fromDense([2, 2], [1, 2, 0, 3]), [10, 1], 1).values], [12, 3]);
 * ```
 */
export function ttv<D extends RealDType>(
  tensor: Tensor<D>,
  vector: ElementSource,
  mode: number,
  options?: TtvOptions,
): SparseTensor<D>;
export function ttv<D extends RealDType>(
  tensor: Tensor<D>,
  vector: ElementSource,
  mode: number,
  options: TtvOptions = {},
): Tensor<D> {
  const { order, dtype, shape } = checkTensor(tensor);
  checkIndex(mode, order, "mode");
  const keepMode = Boolean(checkOptions(options).keepMode);
  if (order === 1 && !keepMode) {
    throw failure("badValue", "A tensor keeps at least one mode: use keepMode at order 1");
  }
  const given = dtypeOf(vector);
  if (vector instanceof Vector && given !== dtype) {
    throw failure("dtypeMismatch", `The tensor has dtype ${dtype}, but the vector has ${given}`);
  }
  using temporaries = new DisposableStack();
  const weights = temporaries.use(AlignedArray.from(vector, { dtype }));
  if (weights.size !== shape[mode]) {
    throw failure(
      "shapeMismatch",
      `Expected a vector of ${shape[mode]} for mode ${mode}, found ${weights.size}`,
    );
  }
  const isSemi = tensor instanceof SemiSparseTensor || tensor instanceof SemiHicooTensor;
  if (isSemi && (keepMode || tensor.denseModes.some((dense) => dense !== mode))) {
    const column = Matrix.map(weights, { rows: weights.size, cols: 1 }) as unknown as Matrix<D>;
    return inBlocksLike(tensor, multiply(tensor, column, mode, keepMode));
  }
  const result = tensor[ENTRIES](temporaries)[BUILD](
    labellingAfter(tensor, mode, keepMode ? 1 : null),
    (out, own) => native.lacuna_tensor_ttv(out, own, weights[NATIVE]().pointer, mode, +keepMode),
  );
  if (tensor instanceof SemiHicooTensor) return temporaries.use(result).toHicoo(tensor);
  return tensor instanceof HicooTensor ? tensor[LIKE](result) : result;
}

function multiply<D extends RealDType>(
  tensor: Tensor<D>,
  matrix: Matrix<D>,
  mode: number,
  keepMode: boolean,
): SemiSparseTensor<D> {
  const location = sharedLocation(tensor.location, matrix.location);
  using temporaries = new DisposableStack();
  const source = tensor instanceof SemiSparseTensor
    ? tensor
    : tensor instanceof SemiHicooTensor
    ? temporaries.use(tensor.toSemiSparse())
    : tensor[ENTRIES](temporaries);
  const kernel = source instanceof SemiSparseTensor
    ? native.lacuna_semi_ttm
    : native.lacuna_tensor_ttm;
  const labelling = labellingAfter(tensor, mode, keepMode ? matrix.cols : null);
  return buildFibres({ dtype: tensor.dtype, location, ...labelling }, (out) => {
    const status = kernel(out.pointer, source[NATIVE]().pointer, matrix[NATIVE]().pointer, mode);
    if (status === StatusCode.ok && !keepMode) removeUnitMode(out, mode);
    return status;
  });
}

/** A dense mode of size 1 has no indices and no effect on the values, so only the struct changes. */
function removeUnitMode(struct: SemiSparseTensorStruct, mode: number): void {
  const dense = modesIn(struct.denseModes, struct.order).filter((other) => other !== mode);
  struct.denseModes = modeSet(dense.map((other) => other > mode ? other - 1 : other));
  struct.shape.copyWithin(mode, mode + 1);
  struct.order -= 1;
  for (let at = mode; at < struct.order; at++) struct.indices(at).copyFrom(struct.indices(at + 1));
  struct.indices(struct.order).copyFrom(new SemiSparseTensorStruct().indices(0));
}

/** A `size` of null drops the mode. */
function labellingAfter(tensor: Tensor<RealDType>, mode: number, size: number | null): Labelling {
  const modes = modesOf(tensor);
  return labellingFrom(
    size === null ? modes.toSpliced(mode, 1) : modes.with(mode, resizedMode(modes[mode], size)),
  );
}

function inBlocksLike<D extends RealDType>(
  tensor: Tensor<D>,
  result: SemiSparseTensor<D>,
): Tensor<D> {
  if (!(tensor instanceof BlockedTensor)) return result;
  using fibres = result;
  return fibres.toSemiHicoo(undefined, tensor);
}

import { checkMatrix, Matrix } from "../dense/matrix.ts";
import { checkIndex, checkOptions } from "../native/arguments.ts";
import { MatrixDataStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE, Struct } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { sharedLocation } from "../storage/memory.ts";
import { CsfTensor } from "./csf_tensor.ts";
import { HicooTensor } from "./hicoo_tensor.ts";
import { ENTRIES } from "./parts.ts";
import { checkPerMode } from "./shape.ts";
import { checkTensor, type Tensor } from "./tensor.ts";

/**
 * The matricised tensor times Khatri-Rao product. For mode 0 of a tensor of order 3,
 * `out[i, r] = Σ x[i, j, k] · factors[1][j, r] · factors[2][k, r]`.
 * `factors[mode]` is not read, and may be null. `out` may be one of the factors.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Matrix, mttkrp, SparseTensor } from "lacuna";
 *
 * const T = SparseTensor.from([2, 2, 2], { indices: [[0], [1], [1]], values: [2] });
 * const U = Matrix.from([[1], [3]]);
 * assertEquals(mttkrp(T, [U, U, U], 0).toArray(), [[18], [0]]);
 * ```
 */
export function mttkrp<D extends RealDType>(
  tensor: Tensor<D>,
  factors: Iterable<Matrix<D> | null | undefined>,
  mode: number,
  options: { readonly out?: Matrix<D> } = {},
): Matrix<D> {
  const { order, shape, dtype, location } = checkTensor(tensor);
  checkIndex(mode, order, "mode");
  const given = checkPerMode(factors, order, "factors");
  const read = given.map((factor, other) =>
    other === mode ? undefined : checkMatrix(factor, `the factor for mode ${other}`)
  );
  const { out } = checkOptions(options);
  const rank = (read.find(Boolean) ?? out ?? given[mode])?.cols;
  if (rank === undefined) throw failure("badValue", "Expected a factor or out, to give the rank");
  for (const matrix of [...read, out]) sharedLocation(location, matrix?.location);
  using unfinished = new DisposableStack();
  const result = out === undefined
    ? unfinished.use(new Matrix(shape[mode], rank, { dtype, location }))
    : checkMatrix(out, "out");
  if (result.cols !== rank) {
    throw failure(
      "shapeMismatch",
      `Expected an output of ${
        shape[mode]
      }×${rank} for mode ${mode}, found ${result.rows}×${result.cols}`,
    );
  }
  using temporaries = new DisposableStack();
  const [kernel, source] = tensor instanceof CsfTensor
    ? [native.lacuna_csf_mttkrp, tensor]
    : tensor instanceof HicooTensor
    ? [native.lacuna_hicoo_mttkrp, tensor]
    : [native.lacuna_tensor_mttkrp, tensor[ENTRIES](temporaries)];
  const packed = Struct.pack(MatrixDataStruct, read.map((factor) => factor?.[NATIVE]()));
  check(kernel(result[NATIVE]().pointer, source[NATIVE]().pointer, packed.pointer, mode));
  unfinished.move();
  return result;
}

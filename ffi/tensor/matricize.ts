import { checkChoice, checkIndex, checkOptions } from "../native/arguments.ts";
import { UnfoldOptionsStruct } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { kindOf } from "../sparse/entries.ts";
import "../sparse/formats.ts"; // It registers the classes that `wrap` makes.
import type { MatrixOf } from "../sparse/formats.ts";
import { wrap } from "../sparse/sparse_matrix.ts";
import { type SparseFormat, Storage } from "../sparse/storage.ts";
import type { RealDType } from "../storage/dtype.ts";
import { ENTRIES } from "./parts.ts";
import { checkTensor, type Tensor } from "./tensor.ts";

/** The options of {@linkcode matricize}. */
export interface MatricizeOptions<F extends SparseFormat> {
  /** The side that the mode goes on. The default is `"rows"`. */
  readonly on?: "rows" | "columns";
  /** The other side has only the fibres that hold an entry, so it never passes the index limit. */
  readonly compact?: boolean;
  /** The default is `"coo"`, whose memory does not grow with the number of rows. */
  readonly format?: F;
}

/**
 * Unfolds a tensor into a sparse matrix. The other modes follow `mode` in cyclic order, and the last
 * of them varies fastest.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { matricize, SparseTensor } from "lacuna";
 *
 * const X = SparseTensor.fromDense([2, 2, 2], [1, 2, 3, 4, 5, 6, 7, 8]);
 * assertEquals(matricize(X, 1).toArray(), [[1, 5, 2, 6], [3, 7, 4, 8]]);
 * ```
 */
export function matricize<D extends RealDType, F extends SparseFormat = "coo">(
  tensor: Tensor<D>,
  mode: number,
  options: MatricizeOptions<F> = {},
): MatrixOf<F, D> {
  const { on = "rows", compact = false, format = "coo" } = checkOptions(options);
  const struct = Object.assign(new UnfoldOptionsStruct(), {
    mode: checkIndex(mode, checkTensor(tensor).order, "mode"),
    transpose: Number(checkChoice(on, ["rows", "columns"], "on") === "columns"),
    compact: Number(!!compact),
  });
  const kind = kindOf(checkChoice(format, ["coo", "csr", "hicoo"], "the format"));
  using temporaries = new DisposableStack();
  const { pointer } = tensor[ENTRIES](temporaries)[NATIVE]();
  return wrap<F, D>(
    Storage.build(kind, (out) => native.lacuna_tensor_matricize(out, pointer, struct.pointer)),
  );
}

// The native product of a sparse and a dense operand.
import { coefficient } from "../dense/product.ts";
import type { Strided } from "../dense/strided.ts";
import { SparseProductOptionsStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { Scalar } from "../storage/dtype.ts";

interface SparseTerms {
  readonly alpha?: Scalar;
  readonly beta?: Scalar;
  readonly transpose?: boolean;
  readonly conjugate?: boolean;
}

const options = new SparseProductOptionsStruct();

/** c ← alpha · a · b + beta · c, where `transpose` and `conjugate` apply to a. */
export function multiplySparse(
  c: Strided,
  a: Deno.PointerObject,
  b: Strided,
  terms: SparseTerms = {},
): void {
  ({ re: options.alpha, im: options.alphaImaginary } = coefficient(terms.alpha ?? 1, "alpha"));
  ({ re: options.beta, im: options.betaImaginary } = coefficient(terms.beta ?? 0, "beta"));
  options.transpose = terms.transpose ? 1 : 0;
  options.conjugate = terms.conjugate ? 1 : 0;
  check(native.lacuna_sparse_multiply(c.pointer, a, b.pointer, options.pointer));
}

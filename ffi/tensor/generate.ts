// Seeded random tensors.
import { checkInteger, checkNonNegative, checkOptions, checkSize } from "../native/arguments.ts";
import { DTypeCode, GenerateOptionsStruct, SampleOptionsStruct } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../storage/dtype.ts";
import { BUILD } from "./parts.ts";
import { storeShape } from "./shape.ts";
import { buildCoo, type SparseTensor } from "./sparse_tensor.ts";

/** The options of the generators. One seed gives the same tensor on any number of threads. */
export interface GenerateOptions<D extends RealDType> {
  /** The number of distinct entries. */
  readonly nnz: number;
  /** The default is 1. */
  readonly seed?: number;
  /** The default is `"f64"`. */
  readonly dtype?: D;
}

/**
 * A tensor whose cells are all as likely to hold an entry, with values uniform on (0, 1].
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { uniformTensor } from "lacuna";
 *
 * assertEquals(uniformTensor([100, 100, 100], { nnz: 5000, seed: 7 }).nnz, 5000);
 * ```
 */
export function uniformTensor<D extends RealDType = "f64">(
  shape: Iterable<number>,
  options: GenerateOptions<D>,
): SparseTensor<D> {
  return powerLawTensor(shape, { ...checkOptions(options), exponent: 0 });
}

/**
 * A tensor whose index i in each mode is drawn with a chance near `(i + 1)^−exponent`, as in counts of
 * words or links. The default exponent is 1.
 */
export function powerLawTensor<D extends RealDType = "f64">(
  shape: Iterable<number>,
  options: GenerateOptions<D> & { readonly exponent?: number },
): SparseTensor<D> {
  const { nnz, seed = 1, exponent = 1, dtype = "f64" as D } = checkOptions(options);
  const struct = Object.assign(new GenerateOptionsStruct(), {
    nnz: checkSize(nnz, "number of nonzeros"),
    seed: checkInteger(seed, 0, "the seed"),
    exponent: checkNonNegative(exponent, "the exponent"),
    dtype: DTypeCode[codecOf(dtype, REAL_DTYPES).dtype],
  });
  storeShape(struct, shape);
  return buildCoo({ dtype }, (out) => native.lacuna_tensor_generate(out, struct.pointer));
}

/** `count` entries chosen at random, or with `complement`, all the others. */
export function sampleEntries<D extends RealDType>(
  tensor: SparseTensor<D>,
  { count, seed, complement }: { count: number; seed: number; complement: boolean },
): SparseTensor<D> {
  const struct = Object.assign(new SampleOptionsStruct(), { count, seed, complement: +complement });
  return tensor[BUILD](tensor, (out, own) => native.lacuna_tensor_sample(out, own, struct.pointer));
}

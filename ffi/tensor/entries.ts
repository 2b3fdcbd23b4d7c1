// A user's lists of entries, and their copy in native arrays.
import { checkOptions } from "../native/arguments.ts";
import { type ArrayStruct, DTypeCode, SparseTensorStruct } from "../native/bindings.ts";
import { ValueError } from "../native/error_classes.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { Blocks } from "../storage/blocks.ts";
import { codecOf, type DType, REAL_DTYPES, type RealDType } from "../storage/dtype.ts";
import { type ElementSource, sourceStruct } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { checkLabelling, type Labelling } from "./labels.ts";
import type { TensorParts } from "./parts.ts";
import { checkPerMode, shapeIn, storeShape } from "./shape.ts";

/** Entry p is `values[p]` at (`indices[0][p]`, `indices[1][p]`, …), counted from 0. */
export interface TensorEntries<D extends RealDType> extends Labelling {
  /** One list for each mode. */
  readonly indices: Iterable<ElementSource>;
  /** The value of each entry. */
  readonly values: Iterable<number> | ElementSource & { readonly dtype: D };
  /** The default is f32 for f32 values, and otherwise f64. */
  readonly dtype?: D;
}

/** The entries as they are, not yet checked against the shape. */
export function copyEntries<D extends RealDType>(
  sizes: Iterable<number>,
  entries: TensorEntries<RealDType>,
  dtype: D,
): TensorParts<SparseTensorStruct, D> {
  const struct = new SparseTensorStruct();
  const blocks = new Blocks();
  const copy = (array: ArrayStruct, source: ElementSource, type: DType): void => {
    const map = sourceStruct(source, codecOf(type));
    array.dtype = DTypeCode[type];
    array.allocator = Blocks.allocator;
    blocks.run(() => native.lacuna_array_assign(array.pointer, map.pointer));
  };
  storeShape(struct, sizes);
  const shape = shapeIn(struct);
  const labelling = checkLabelling(checkOptions(entries), shape);
  copy(struct.values, entries.values, codecOf(dtype, REAL_DTYPES).dtype);
  checkPerMode(entries.indices, shape.length, "lists of indices").forEach((indices, mode) => {
    try {
      copy(struct.indices(mode), indices, INDEX_DTYPE);
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      throw failure(
        "outOfRange",
        `Expected whole indices of 0 or more in mode ${mode}. ${error.reason}`,
      );
    }
  });
  return { struct, blocks, shape, dtype, labelling };
}

import { AlignedArray, type StorageOptions } from "../storage/aligned_array.ts";
import { codecOf, DENSE_DTYPES, type DenseDType } from "../storage/dtype.ts";
import { CONTIGUOUS } from "../storage/elements.ts";
import { filled } from "./building.ts";
import { type Layout, Strided } from "./strided.ts";

/**
 * A view, and the array under it if the container owns that.
 * @internal
 */
export interface Contents<D extends DenseDType> {
  readonly view: Strided<D>;
  readonly storage?: AlignedArray<D>;
}

/** Zeros in memory of their own. With `isPadded`, the stride is a multiple of 8. */
export function allocate<D extends DenseDType>(
  layout: Layout,
  options: StorageOptions<D>,
  isPadded: boolean,
): Required<Contents<D>> {
  const { dtype = "f64" as D, location } = options;
  const codec = codecOf(dtype, DENSE_DTYPES);
  const storage = new AlignedArray(layout.rows * layout.stride, { dtype, location });
  return { view: new Strided(codec, storage[CONTIGUOUS](), layout, isPadded), storage };
}

/** Runs `write` on new contents, and frees them if it fails. */
export function written<D extends DenseDType>(
  contents: Required<Contents<D>>,
  write: (view: Strided<D>) => void,
): Contents<D> {
  filled(contents.storage, () => write(contents.view));
  return contents;
}

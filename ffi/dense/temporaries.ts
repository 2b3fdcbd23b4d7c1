import { AlignedArray } from "../storage/aligned_array.ts";
import { codecOf, type DenseDType, type Location } from "../storage/dtype.ts";
import { CONTIGUOUS } from "../storage/elements.ts";
import { compactLayout, Strided } from "./strided.ts";

/** Below this many elements, a plain buffer is quicker to make than an aligned array. */
const SMALL = 1024;

/** Zeroed matrices for the length of one operation. */
export class Temporaries implements Disposable {
  readonly #arrays: Disposable[] = [];

  matrix<D extends DenseDType>(
    dtype: D,
    rows: number,
    cols: number,
    location: Location = "host",
  ): Strided<D> {
    const codec = codecOf(dtype);
    const layout = compactLayout(rows, cols);
    if (rows * cols < SMALL && location === "host") {
      return new Strided(codec, codec.allocate(rows * cols), layout);
    }
    return new Strided(
      codec,
      this.keep(new AlignedArray(rows * cols, { dtype, location }))[CONTIGUOUS](),
      layout,
    );
  }

  /** Disposes `part` with the matrices. */
  keep<Part extends Disposable>(part: Part): Part {
    this.#arrays.push(part);
    return part;
  }

  /** A converted copy in the same location. */
  copyOf<D extends DenseDType>(source: Strided, dtype: D): Strided<D> {
    const copy = this.matrix(dtype, source.rows, source.cols, source.location);
    copy.copy(source);
    return copy;
  }

  [Symbol.dispose](): void {
    for (const array of this.#arrays) array[Symbol.dispose]();
  }
}

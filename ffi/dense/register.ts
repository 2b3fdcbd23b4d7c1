import {
  type Codec,
  codecOf,
  DENSE_DTYPES,
  type DenseDType,
  type ElementOf,
  type TypedArrayOf,
} from "../storage/dtype.ts";
import { compactLayout, Strided } from "./strided.ts";

/** Room for one element of any dtype, so that a native call with a scalar result allocates nothing. */
export class Register {
  readonly #buffer = new ArrayBuffer(16);
  readonly pointer: Deno.PointerValue = Deno.UnsafePointer.of(this.#buffer);
  readonly #views = new Map<Codec<DenseDType>, Strided>(DENSE_DTYPES.map((dtype) => {
    const codec = codecOf(dtype);
    return [codec, new Strided(codec, codec.view(this.#buffer, 0, 1), compactLayout(1, 1))];
  }));

  view<D extends DenseDType>(codec: Codec<D>): Strided<D> {
    return this.#views.get(codec) as Strided<D>;
  }

  read<D extends DenseDType>(codec: Codec<D>): ElementOf<D> {
    return codec.read(this.view(codec).data as TypedArrayOf<D>, 0);
  }
}

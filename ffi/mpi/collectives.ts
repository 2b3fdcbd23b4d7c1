// The bare collectives. Each caller runs them inside `together`.
import { MpiOperationCode } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { AlignedArray, CHANGE } from "../storage/aligned_array.ts";
import { codecOf, type DType, type TypedArrayOf } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { parcelOf, valueIn } from "./parcels.ts";

/** How an all-reduce combines the ranks' elements. */
export type MpiOperation = "sum" | "min" | "max";

/** This process among the others. */
export interface MpiPlace {
  /** Counted from 0. */
  readonly rank: number;
  /** The number of ranks. */
  readonly size: number;
}

const BYTES = codecOf("u8");

/** In place. */
export function reduce<D extends DType>(
  data: TypedArrayOf<D>,
  dtype: D,
  operation: MpiOperation,
): TypedArrayOf<D> {
  const map = mapStruct(data, codecOf(dtype));
  check(native.lacuna_mpi_all_reduce(map.pointer, MpiOperationCode[operation]));
  return data;
}

const one = new Float64Array(1);

export function reduceNumber(value: number, operation: MpiOperation): number {
  return reduce(one.fill(value), "f64", operation)[0];
}

/** `starts[r]` is the sum of the counts of the ranks below r. The last is that of all. */
export function startsOf(count: number, { rank, size }: MpiPlace): number[] {
  const counts = new Float64Array(size + 1);
  counts[rank + 1] = count;
  let sum = 0;
  return Array.from(reduce(counts, "f64", "sum"), (own) => sum += own);
}

export function broadcastValue<T>(value: T, root: number, { rank }: MpiPlace): T {
  const broadcast = (bytes: Uint8Array): void =>
    check(native.lacuna_mpi_broadcast(mapStruct(bytes, BYTES).pointer, BigInt(root)));
  const parcel = rank === root ? parcelOf(value) : undefined;
  const length = Float64Array.of(parcel?.description.length ?? 0);
  broadcast(new Uint8Array(length.buffer));
  const description = parcel?.description ?? new Uint8Array(length[0]);
  broadcast(description);
  if (parcel === undefined) return valueIn(description, broadcast) as T;
  for (const bytes of parcel.arrays) broadcast(bytes);
  return value;
}

/** The root gets copies, of its own value too. */
export function gatherValues<T>(value: T, root: number, { rank, size }: MpiPlace): T[] | undefined {
  const gather = (parts: readonly Uint8Array[], out: AlignedArray<"u8">): Uint8Array[] => {
    using joined = new AlignedArray(0, { dtype: "u8" });
    joined.reserve(parts.reduce((sum, part) => sum + part.length, 0));
    for (const part of parts) joined.append(part);
    const [map, starts] = [mapStruct(joined.data, BYTES), new BigUint64Array(size + 1)];
    const { data } = out[CHANGE]((array) =>
      native.lacuna_mpi_gather(array, starts, map.pointer, BigInt(root))
    );
    return Array.from(
      { length: size },
      (_, peer) => data.subarray(Number(starts[peer]), Number(starts[peer + 1])),
    );
  };
  const parcel = parcelOf(value);
  using text = new AlignedArray(0, { dtype: "u8" });
  using bytes = new AlignedArray(0, { dtype: "u8" });
  const [descriptions, arrays] = [gather([parcel.description], text), gather(parcel.arrays, bytes)];
  if (rank !== root) return undefined;
  return descriptions.map((description, peer) => {
    let at = 0;
    return valueIn(description, (out) => out.set(arrays[peer].subarray(at, at += out.length))) as T;
  });
}

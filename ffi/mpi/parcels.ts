// Any value as a list of byte arrays: a description in JSON, and then each array as it lies.
import { pack, type Packed, unpack } from "../io/arrays/packing.ts";
import { bytesOf } from "../io/cursor.ts";
import { building } from "../dense/building.ts";

const CARRIER = { name: "MPI", refusal: "MPI cannot send", remedy: "" };

const VIEWS = [
  Float64Array,
  Float32Array,
  Float16Array,
  Int8Array,
  Int16Array,
  Int32Array,
  BigInt64Array,
  Uint8Array,
  Uint8ClampedArray,
  Uint16Array,
  Uint32Array,
  BigUint64Array,
];

/** What JSON lacks is an object with the key `$`. No key of the user's is a key in `Packed`. */
type Marked =
  | { $: "view"; kind: number; length: number }
  | { $: "map"; entries: [string, unknown][] }
  | { $: "number" | "bigint"; text: string };

interface Parcel {
  readonly description: Uint8Array;
  readonly arrays: readonly Uint8Array[];
}

/** It holds copies. */
export function parcelOf(value: unknown): Parcel {
  const arrays: Uint8Array[] = [];
  const text = JSON.stringify(pack(value, CARRIER).packed, (_, item): Marked => {
    if (item instanceof Map) return { $: "map", entries: [...item] };
    if (typeof item === "bigint") return { $: "bigint", text: String(item) };
    if (Object.is(item, -0)) return { $: "number", text: "-0" };
    if (typeof item === "number" && !Number.isFinite(item)) return { $: "number", text: `${item}` };
    if (!ArrayBuffer.isView(item)) return item;
    arrays.push(bytesOf(item));
    const kind = VIEWS.findIndex((View) => item instanceof View);
    return { $: "view", kind, length: (item as Uint8Array).length };
  });
  return { description: new TextEncoder().encode(text), arrays };
}

/** `fill` gets the bytes of each array in turn. */
export function valueIn(description: Uint8Array, fill: (bytes: Uint8Array) => void): unknown {
  const packed: Packed = JSON.parse(new TextDecoder().decode(description), (_, item?: Marked) => {
    if (item?.$ === "map") return new Map(item.entries);
    if (item?.$ === "bigint") return BigInt(item.text);
    if (item?.$ === "number") return Number(item.text);
    if (item?.$ !== "view") return item;
    const view = new VIEWS[item.kind](item.length);
    fill(bytesOf(view));
    return view;
  });
  return building((keep) => unpack(packed, { use: keep }));
}

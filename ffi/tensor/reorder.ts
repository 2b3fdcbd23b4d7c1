import { Random } from "../dense/random.ts";
import { checkChoice, checkInteger, checkOptions, unexpected } from "../native/arguments.ts";
import { DataMapStruct, ReorderMethodCode } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE, Struct } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import type { ElementSource } from "../storage/elements.ts";
import { INDEX_DTYPE, toIndex } from "../storage/index_dtype.ts";
import { labellingFrom, type ModeLabelling, modesOf, pickedMode } from "./labels.ts";
import { BUILD, ENTRIES } from "./parts.ts";
import { checkPerMode } from "./shape.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import { checkTensor, type Tensor } from "./tensor.ts";

/** The options of {@linkcode reorder}. */
export interface ReorderOptions {
  /** The default is `"lexi-order"`. */
  readonly method?: "lexi-order" | "bfs-mcs" | "random";
  /** In place of a method: for each mode, the new index of each old one. */
  readonly maps?: Iterable<ElementSource>;
  /** How often Lexi-Order visits every mode. The default is 3. */
  readonly sweeps?: number;
  /** For `"random"`. The default is 1. */
  readonly seed?: number;
}

/** A tensor with new indices. */
export interface Reordered<D extends RealDType> {
  /** The new tensor. */
  readonly tensor: SparseTensor<D>;
  /** `maps[mode][old]` is the new index. */
  readonly maps: readonly Uint32Array[];
}

type IndexMap = AlignedArray<typeof INDEX_DTYPE>;

/**
 * Renumbers the indices of each mode, to gather the entries into fewer blocks. `restoreOrder` takes a
 * model of the result back to the old indices.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { reorder, SparseTensor } from "lacuna";
 *
 * const X = SparseTensor.fromDense([3, 3], [1, 0, 2, 0, 3, 0, 4, 0, 5]);
 * const { tensor, maps } = reorder(X, { method: "lexi-order" });
 * assertEquals([maps[0][1], [...tensor.toDense()].slice(6)], [2, [0, 0, 3]]);
 * ```
 */
export function reorder<D extends RealDType>(
  tensor: Tensor<D>,
  options: ReorderOptions = {},
): Reordered<D> {
  const { shape, order } = checkTensor(tensor);
  const { method = "lexi-order", sweeps = 3, seed = 1, maps: given } = checkOptions(options);
  checkChoice(method, ["lexi-order", "bfs-mcs", "random"], "the method");
  if (given && options.method) throw unexpected("maps or a method, and not both", method);
  const visits = Math.min(checkInteger(sweeps, 1, "sweeps"), 2 ** 31);
  const random = new Random(checkInteger(seed, 0, "the seed"));
  const maps: IndexMap[] = given
    ? checkPerMode(given, order, "maps").map((map) =>
      AlignedArray.from(map, { dtype: INDEX_DTYPE })
    )
    : shape.map((size) =>
      new AlignedArray(method === "random" ? random.permutation(size) : size, {
        dtype: INDEX_DTYPE,
      })
    );
  using temporaries = new DisposableStack();
  const source = tensor[ENTRIES](temporaries);
  const packed = Struct.pack(DataMapStruct, maps.map((map) => map[NATIVE]()));
  if (!given && method !== "random") {
    const [code, count] = method === "bfs-mcs"
      ? [ReorderMethodCode.bfsMcs, 1]
      : [ReorderMethodCode.lexiOrder, visits];
    check(native.lacuna_tensor_find_maps(packed.pointer, source[NATIVE]().pointer, code, count));
  }
  const result = source[BUILD](
    labellingFrom(modesOf(tensor).map((own, mode) => relabelled(own, maps[mode].data))),
    (out, own) => native.lacuna_tensor_relabel(out, own, packed.pointer),
  );
  return { tensor: result, maps: maps.map((map) => map.data) };
}

function relabelled(mode: ModeLabelling, map: Uint32Array): ModeLabelling {
  if (mode.labels === undefined) return mode;
  const old = map.slice();
  map.forEach((index, at) => old[index] = toIndex(at));
  return pickedMode(mode, map.length, (at) => Number(old[at]));
}

// The orders that a coordinate tensor can be put in.
import {
  checkChoice,
  checkIndex,
  checkInteger,
  checkOptions,
  isIterable,
  unexpected,
} from "../native/arguments.ts";
import {
  ArrangeOptionsStruct,
  BlockEdgesStruct,
  type SparseTensorStruct,
  TensorArrangementCode,
} from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { checkPerMode } from "./shape.ts";
import type { SparseTensor } from "./sparse_tensor.ts";

/** The edges of HiCOO's cubes, as powers of two. Each is chosen from the data by default. */
export interface BlockOptions {
  /** At most 256, since an index inside a block takes one byte. */
  readonly blockSize?: number;
  /** At least `blockSize`. Threads share out the superblocks. */
  readonly superblockSize?: number;
}

/**
 * `"mode"` makes one mode the most significant, and `"all-but-mode"` the least, which brings its
 * fibres together. `"row-block"` goes by blocks (of edge 128 by default) and keeps the order inside
 * each. `"morton"` is the Z curve. `"hicoo"` goes by superblocks, and follows the Z curve inside each.
 */
export type SortOptions =
  | { readonly by: "mode" | "all-but-mode"; readonly mode: number }
  | { readonly by: "row-block"; readonly blockSize?: number }
  | { readonly by: "morton" }
  | { readonly by: "hicoo" } & BlockOptions
  | { readonly by: "shuffle"; readonly seed?: number };

/** The kind of order that a tensor's entries are in. */
export type Ordering = "lexicographic" | "row-block" | "morton" | "hicoo";

/** An order that the struct has no field for. */
export interface Arrangement {
  readonly name: Ordering;
  readonly struct: ArrangeOptionsStruct;
}

const CODES = {
  "row-block": TensorArrangementCode.rowBlock,
  morton: TensorArrangementCode.morton,
  hicoo: TensorArrangementCode.hicoo,
  shuffle: TensorArrangementCode.shuffle,
};

export function arrange(
  tensor: SparseTensor<RealDType>,
  order: Iterable<number> | SortOptions,
): Arrangement | undefined {
  if (isIterable(order) || typeof order !== "object") return sortByModes(tensor, order);
  checkChoice(checkOptions(order).by, ["mode", "all-but-mode", ...Object.keys(CODES)], "by");
  const struct = new ArrangeOptionsStruct();
  switch (order.by) {
    case "mode":
    case "all-but-mode": {
      const mode = checkIndex(order.mode, tensor.order, "mode");
      const others = Array.from(tensor.shape.keys()).toSpliced(mode, 1);
      return sortByModes(tensor, order.by === "mode" ? [mode, ...others] : [...others, mode]);
    }
    case "row-block":
      struct.edges.superblockBits = bitsOf(order.blockSize, 53, "the block size");
      break;
    case "hicoo":
      struct.edges.copyFrom(blockEdges(order));
      break;
    case "shuffle":
      struct.seed = checkInteger(order.seed ?? 1, 0, "the seed");
  }
  if (order.by === "row-block") struct.edges.blockBits = -1;
  struct.arrangement = CODES[order.by];
  check(native.lacuna_tensor_arrange(tensor[NATIVE]().pointer, struct.pointer));
  return order.by === "shuffle" ? undefined : { name: order.by, struct };
}

function sortByModes(tensor: SparseTensor<RealDType>, modes: Iterable<number>): undefined {
  const list = Uint32Array.from(
    checkPerMode(modes, tensor.order, "modes to sort by"),
    (mode) => checkIndex(mode, tensor.order, "mode"),
  );
  check(native.lacuna_tensor_sort(tensor[NATIVE]().pointer, list, list.length));
}

/** The entries may have been edited or sorted again since, so the last arrangement is checked. */
export function orderingOf(struct: SparseTensorStruct, last?: Arrangement): Ordering | null {
  const holds = new Uint32Array(1);
  if (last) check(native.lacuna_tensor_is_arranged(holds, struct.pointer, last.struct.pointer));
  return holds[0] ? last!.name : struct.sorted ? "lexicographic" : null;
}

export function blockEdges(options: BlockOptions): BlockEdgesStruct {
  const { blockSize, superblockSize } = checkOptions(options);
  return Object.assign(new BlockEdgesStruct(), {
    blockBits: bitsOf(blockSize, 8, "the block size"),
    superblockBits: bitsOf(superblockSize, 53, "the superblock size"),
  });
}

function bitsOf(size: number | undefined, most: number, what: string): number {
  if (size === undefined) return -1;
  const bits = typeof size === "number" ? Math.round(Math.log2(size)) : NaN;
  if (bits >= 0 && bits <= most && 2 ** bits === size) return bits;
  throw unexpected(`${what} to be a power of two from 1 to ${2 ** most}`, size);
}

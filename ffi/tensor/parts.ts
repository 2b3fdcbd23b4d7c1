// What a tensor is made of, and the keys by which Lacuna's own modules reach inside one.
import type { ArrayStruct } from "../native/bindings.ts";
import type { Struct } from "../native/struct.ts";
import { Blocks } from "../storage/blocks.ts";
import type { Location, RealDType } from "../storage/dtype.ts";
import type { Labelling } from "./labels.ts";
import { type HasShape, shapeIn } from "./shape.ts";

/** A native tensor, the blocks of its arrays, and what TypeScript adds to it. */
export interface TensorParts<Native, D extends RealDType> {
  readonly struct: Native;
  readonly blocks: Blocks;
  readonly shape: readonly number[];
  readonly dtype: D;
  readonly labelling: Labelling;
  /** It comes from edited indices without a merge, so two entries may share their coordinates. */
  readonly mayRepeat?: boolean;
}

/** Only Lacuna's own modules hold this, so no script can wrap a struct that was never checked. */
export const INTERNAL: unique symbol = Symbol("internal constructor");
/** The method that gives a tensor as COO: itself, or else a temporary. */
export const ENTRIES: unique symbol = Symbol("entries");
/** The method that takes over a COO tensor, and gives it in this tensor's format. */
export const LIKE: unique symbol = Symbol("in the same format");
/** The method by which a COO tensor makes another of its dtype. */
export const BUILD: unique symbol = Symbol("build");
/** The same, from parts that are already built. */
export const WRAP: unique symbol = Symbol("wrap");
/** The method that gives a COO tensor's checked indices to code that only reads them. */
export const OWN_INDICES: unique symbol = Symbol("own indices");
/** Whether two entries may share their coordinates without the struct saying so. */
export const MAY_REPEAT: unique symbol = Symbol("may repeat");

/** Where a result gets its dtype, its location and its labels. A tensor serves. */
export interface Origin<D extends RealDType> extends Labelling {
  readonly dtype: D;
  readonly location?: Location;
  readonly [MAY_REPEAT]?: boolean;
}

/** Runs a native function that overwrites `struct` with a new tensor. */
export function buildParts<Native extends Struct & HasShape, D extends RealDType>(
  struct: Native & { readonly values?: ArrayStruct },
  origin: Origin<D>,
  call: (out: Native) => number,
): TensorParts<Native, D> {
  const { dtype, labels, modeNames, [MAY_REPEAT]: mayRepeat } = origin;
  const blocks = struct.holds = new Blocks(origin.location);
  if (struct.values) blocks.adopt(struct.values);
  blocks.run(() => call(struct));
  const labelling = { labels, modeNames };
  return { struct, blocks, shape: shapeIn(struct), dtype, labelling, mayRepeat };
}

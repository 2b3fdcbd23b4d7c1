// What ties a rank's local tensor to the whole: its rows of each mode, and who else uses them.
import { checkInteger } from "../native/arguments.ts";
import { MpiTensorLayoutStruct, type SparseTensorStruct } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { Blocks } from "../storage/blocks.ts";
import { codecOf, type RealDType } from "../storage/dtype.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import type { Labelling } from "../tensor/labels.ts";
import { INTERNAL, type TensorParts } from "../tensor/parts.ts";
import { checkPerMode, shapeIn } from "../tensor/shape.ts";
import { SparseTensor } from "../tensor/sparse_tensor.ts";

/** The mode's indices of a rank's rows, in the order in which it stores them. */
export interface RowShare {
  /** Those that it owns and no rank touches, ascending. */
  readonly idle: Uint32Array;
  /** Those that it owns and touches, ascending. */
  readonly active: Uint32Array;
  /** The active ones, and then those that it touches and others own. */
  readonly touched: Uint32Array;
}

/** It never changes, and is left to the garbage collector, so tensors in several formats share it. */
export interface TensorLayout extends Labelling {
  readonly struct: MpiTensorLayoutStruct;
  readonly shape: readonly number[];
  readonly grid: readonly number[];
  readonly shares: readonly RowShare[];
}

/** Takes over some entries of the whole, and gives this rank's block. */
export function distribute<D extends RealDType>(
  parts: TensorParts<SparseTensorStruct, D>,
  grid?: Iterable<number>,
): { layout: TensorLayout; local: SparseTensor<D> } {
  const { struct: entries, blocks, shape, labelling } = parts;
  const layers = new Uint32Array(shape.length);
  if (grid !== undefined) {
    const sizes = checkPerMode(grid, shape.length, "sizes of the grid");
    layers.set(
      sizes.map((size) => Math.min(checkInteger(size, 1, "each size of the grid"), 2 ** 31)),
    );
  }
  blocks.run(() => native.lacuna_mpi_tensor_spread(entries.pointer, layers));
  const struct = new MpiTensorLayoutStruct();
  const own = struct.holds = new Blocks();
  own.adopt(struct.modes(0).rows);
  own.run(() => native.lacuna_mpi_tensor_localize(struct.pointer, entries.pointer));
  const shares = shape.map((_, mode) => {
    const { idle, active, rows } = struct.modes(mode);
    const all = own.view(rows, codecOf(INDEX_DTYPE));
    return {
      idle: all.subarray(0, idle),
      active: all.subarray(idle, idle + active),
      touched: all.subarray(idle),
    };
  });
  return {
    layout: { ...labelling, struct, shape, grid: Object.freeze([...layers]), shares },
    local: new SparseTensor(INTERNAL, { ...parts, shape: shapeIn(entries), labelling: {} }),
  };
}

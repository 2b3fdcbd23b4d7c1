// Copies of a tensor with its modes in another order, or with only some of its indices.
import { type Range, select, type Selection } from "../dense/range.ts";
import { ArrayStruct, SparseTensorStruct, TensorBoxStruct } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { NATIVE, Struct } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { codecOf, type RealDType } from "../storage/dtype.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { labellingFrom, modesOf, pickedMode } from "./labels.ts";
import { BUILD, buildParts, WRAP } from "./parts.ts";
import { checkModes, checkPerMode, shapeIn, storeShape } from "./shape.ts";
import type { SparseTensor } from "./sparse_tensor.ts";

/** A tensor without empty slices. */
export interface Compacted<D extends RealDType> {
  /** The new tensor. */
  readonly tensor: SparseTensor<D>;
  /** `kept[mode][index]` is the index that a slice had before. */
  readonly kept: readonly Uint32Array[];
}

export function permute<D extends RealDType>(
  tensor: SparseTensor<D>,
  modes: Iterable<number>,
): SparseTensor<D> {
  const { order } = tensor;
  const sources = checkModes(checkPerMode(modes, order, "modes"), order, "modes");
  const own = modesOf(tensor);
  return tensor[BUILD](
    labellingFrom(sources.map((mode) => own[mode])),
    (out, source) => native.lacuna_tensor_permute(out, source, Uint32Array.from(sources), order),
  );
}

export function slice<D extends RealDType>(
  tensor: SparseTensor<D>,
  ranges: Iterable<Range>,
  { keepShape }: { readonly keepShape?: boolean },
): SparseTensor<D> {
  const box = checkPerMode(ranges, tensor.order, "ranges")
    .map((range, mode) => select(range, tensor.shape[mode], `indices of mode ${mode}`));
  return takeBox(tensor, box, { keepShape, firstEntry: 0, endEntry: tensor.nnz });
}

/** Only the entries from `firstEntry` up to `endEntry` are looked at. */
export function takeBox<D extends RealDType>(
  tensor: SparseTensor<D>,
  box: readonly Selection[],
  { keepShape, ...entries }: { keepShape?: boolean; firstEntry: number; endEntry: number },
): SparseTensor<D> {
  const struct = Object.assign(new TensorBoxStruct(), entries, { keepShape: Number(!!keepShape) });
  box.forEach((selection, mode) => Object.assign(struct.ranges(mode), selection));
  const labelling = keepShape ? tensor : labellingFrom(
    modesOf(tensor).map((own, mode) =>
      pickedMode(own, box[mode].count, (at) => box[mode].start + at * box[mode].step)
    ),
  );
  return tensor[BUILD](
    labelling,
    (out, own) => native.lacuna_tensor_slice(out, own, struct.pointer),
  );
}

/** Mode m keeps at least `least[m]` slices, of which the empty ones come last. */
export function dropEmptySlices<D extends RealDType>(
  tensor: SparseTensor<D>,
  least: readonly number[] = [],
): Compacted<D> {
  using temporaries = new DisposableStack();
  const buffer = new ArrayBuffer(tensor.order * ArrayStruct.byteLength);
  const lists = new Struct(buffer);
  const source = tensor[NATIVE]();
  const parts = buildParts(
    new SparseTensorStruct(),
    { dtype: tensor.dtype },
    (out) => native.lacuna_tensor_drop_empty_slices(out.pointer, lists.pointer, source.pointer),
  );
  const kept = tensor.shape.map((_, mode) => {
    const array = new ArrayStruct(buffer, mode * ArrayStruct.byteLength);
    temporaries.defer(() => parts.blocks.run(() => native.lacuna_array_deallocate(array.pointer)));
    return withUnused(parts.blocks.view(array, codecOf(INDEX_DTYPE)), least[mode] ?? 0);
  });
  storeShape(parts.struct, kept.map((list) => list.length));
  const labelling = labellingFrom(
    modesOf(tensor).map((own, mode) =>
      pickedMode(own, kept[mode].length, (at) => Number(kept[mode][at]))
    ),
  );
  return { tensor: tensor[WRAP]({ ...parts, shape: shapeIn(parts.struct), labelling }), kept };
}

function withUnused(used: Uint32Array, least: number): Uint32Array {
  const list = AlignedArray.from(used, { dtype: INDEX_DTYPE });
  for (let index = 0, next = 0; list.size < least; index++) {
    if (Number(used[next]) === index) next++;
    else list.push(index);
  }
  return list.data;
}

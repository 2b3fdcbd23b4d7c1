// Moves entries and factor rows to the indices that `matching.ts` finds for their labels.
import type { Matrix } from "../dense/matrix.ts";
import { ALL, type Range } from "../dense/range.ts";
import { DataMapStruct, SparseTensorStruct } from "../native/bindings.ts";
import { checkListFits } from "../native/headroom.ts";
import { native } from "../native/library.ts";
import { NATIVE, Struct } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { type Label, type Labelling, modeNameOf } from "./labels.ts";
import { checkPlaced, type Places, placesByMode, placesOf } from "./matching.ts";
import { BUILD, ENTRIES } from "./parts.ts";
import { gatherRows, scatterRows } from "./rows.ts";
import { storeShape } from "./shape.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import type { Tensor } from "./tensor.ts";

/** A mode's new labels, and the new index of each old one. Without `places`, indices stay. */
interface Move {
  readonly labels: readonly Label[];
  readonly places?: Places;
}

type Pair<T> = readonly [T, T];

/**
 * Both tensors on the union of their labels, the left's first: in every mode, or else in the modes
 * that `paired` lists for each. A tensor that needs no move is returned as it is.
 */
export function onUnionOfLabels<D extends RealDType>(
  [left, right]: readonly SparseTensor<D>[],
  temporaries: DisposableStack,
  paired?: readonly (readonly number[])[],
): Pair<SparseTensor<D>> {
  const found = paired
    ? paired[1].map((mode, at) =>
      placesOf(right.labels?.[mode], left.labels?.[paired[0][at]], modeNameOf(right, mode))
    )
    : placesByMode(right, left);
  const [leftMoves, rightMoves]: Move[][] = [[], []];
  found.forEach((places, at) => {
    if (!places) return;
    const [leftMode, rightMode] = paired?.map((modes) => modes[at]) ?? [at, at];
    const own = left.labels![leftMode];
    const added = right.labels![rightMode].filter((_, index) => places[index] < 0);
    checkListFits(own.length + added.length);
    const labels = Object.freeze(own.concat(added));
    if (added.length > 0) leftMoves[leftMode] = { labels };
    rightMoves[rightMode] = { labels, places: withNewPlaces(places, own.length) };
  });
  return [moved(left, leftMoves, temporaries), moved(right, rightMoves, temporaries)];
}

/**
 * A tensor's entries at the indices that their labels have in `target`. An entry whose label is not
 * there is refused, in words that call the two by `names`.
 */
export function onLabelsOf<D extends RealDType>(
  tensor: Tensor<D>,
  { target, names }: { readonly target: Labelling; readonly names: Pair<string> },
  temporaries: DisposableStack,
): SparseTensor<D> {
  const entries = tensor[ENTRIES](temporaries);
  const moves: Move[] = [];
  const kept: Range[] = entries.shape.map(() => ALL);
  let hasSurplus = false;
  placesByMode(entries, target).forEach((places, mode) => {
    if (!places) return;
    checkPlaced(entries, { mode, places, isNeeded: hasEntryAt(entries, mode) }, names);
    // Labels that no entry has go to the end, and are cut off.
    const labels = target.labels![mode];
    const surplus = entries.labels![mode].filter((_, index) => places[index] < 0);
    moves[mode] = { labels: labels.concat(surplus), places: withNewPlaces(places, labels.length) };
    kept[mode] = [0, labels.length];
    hasSurplus ||= surplus.length > 0;
  });
  const result = moved(entries, moves, temporaries);
  return hasSurplus ? temporaries.use(result.slice(kept)) : result;
}

/** Whether a slice of `mode` holds an entry. The slices are counted at the first question. */
export function hasEntryAt(tensor: Tensor<RealDType>, mode: number): (index: number) => boolean {
  let sizes: Float64Array | undefined;
  return (index) => {
    if (sizes === undefined) {
      using copy = tensor.location === "device" ? tensor.to("host") : undefined;
      sizes = (copy ?? tensor).sliceSizes(mode);
    }
    return sizes[index] > 0;
  };
}

/** result[k, :] = factor[places[k], :], or zeros where that is −1. */
export function rowsAt<D extends RealDType>(factor: Matrix<D>, places: Places): Matrix<D> {
  using temporaries = new DisposableStack();
  const source = factor.location === "device" ? temporaries.use(factor.to("host")) : factor;
  const targets = places.map((_, at) => at).filter((at) => places[at] >= 0);
  const [from, to] = [targets.map((at) => places[at]), targets]
    .map((list) => temporaries.use(AlignedArray.from(list, { dtype: INDEX_DTYPE })).data);
  const rows = scatterRows(temporaries.use(gatherRows(source, from)), to, places.length);
  return source === factor ? rows : temporaries.use(rows).to("device");
}

/** Numbers the labels that have no place, from `first` on. */
function withNewPlaces(places: Places, first: number): Places {
  return places.map((place) => place < 0 ? first++ : place);
}

/** The device cannot renumber entries, so a tensor there passes through the host. */
function moved<D extends RealDType>(
  tensor: SparseTensor<D>,
  moves: readonly (Move | undefined)[],
  temporaries: DisposableStack,
): SparseTensor<D> {
  if (moves.length === 0) return tensor;
  using own = new DisposableStack();
  const source = tensor.location === "device" ? own.use(tensor.to("host")) : tensor;
  const labels = Object.freeze(tensor.labels!.map((list, mode) => moves[mode]?.labels ?? list));
  const maps = labels.map(({ length }, mode) =>
    own.use(AlignedArray.from(permutationFrom(moves[mode]?.places, length), { dtype: INDEX_DTYPE }))
  );
  const packed = Struct.pack(DataMapStruct, maps.map((map) => map[NATIVE]()));
  // The same entries under a larger shape, in which the moves are permutations.
  const widened = new SparseTensorStruct();
  widened.copyFrom(source[NATIVE]());
  storeShape(widened, labels.map(({ length }) => length));
  const result = source[BUILD](
    { labels, modeNames: tensor.modeNames },
    (out) => native.lacuna_tensor_relabel(out, widened.pointer, packed.pointer),
  );
  return temporaries.use(source === tensor ? result : own.use(result).to("device"));
}

/** `places`, and then the other indices below `size`. */
function permutationFrom(places: Places = new Float64Array(), size: number): Float64Array {
  const isTaken = new Uint8Array(size);
  for (const place of places) isTaken[place] = 1;
  const permutation = new Float64Array(size);
  permutation.set(places);
  for (let index = 0, at = places.length; index < size; index++) {
    if (!isTaken[index]) permutation[at++] = index;
  }
  return permutation;
}

// A model's factors for a tensor, or for another model, whose labels may differ.
import type { Matrix } from "../dense/matrix.ts";
import { failure } from "../native/errors.ts";
import type { RealDType } from "../storage/dtype.ts";
import { formatShape } from "../storage/inspect.ts";
import { hasEntryAt, rowsAt } from "../tensor/align.ts";
import type { Labelling } from "../tensor/labels.ts";
import { checkPlaced, type Places, placesByMode } from "../tensor/matching.ts";
import { Tensor } from "../tensor/tensor.ts";

export type Shaped = Labelling & { readonly shape: readonly number[] };

/** What a model is matched for. */
export interface Purpose {
  /** What a message calls the model. */
  readonly name: string;
  /** Where there are any, the other modes may have new labels, or another size. */
  readonly fixedModes?: readonly number[];
  /** With no fixed modes, mode 0 may, since it is solved first, from the others. */
  readonly isStart?: boolean;
  /** The model may have no label of its own, as when it is compared with another. */
  readonly isMutual?: boolean;
}

type MatchedRows = (Places | undefined | null)[];

/**
 * For each mode, the model's row for each of the target's indices: undefined where the rows serve as
 * they are, and null for a mode that has new labels and may. An empty slice needs no row.
 */
export function matchRows(
  model: Labelling,
  target: Shaped,
  purpose: Purpose,
): MatchedRows {
  const { name, isMutual = false } = purpose;
  const targetName = target instanceof Tensor || !isMutual ? "the tensor" : "the first model";
  if (isMutual) {
    placesByMode(model, target).forEach((places, mode) => {
      if (places) checkPlaced(model, { mode, places }, [name, targetName]);
    });
  }
  return placesByMode(target, model).map((places, mode) => {
    if (!places) return undefined;
    const isNeeded = target instanceof Tensor && !isMutual ? hasEntryAt(target, mode) : () => true;
    if (mayBeNew(mode, purpose)) {
      return places.some((place, at) => place < 0 && isNeeded(at)) ? null : places;
    }
    checkPlaced(target, { mode, places, isNeeded }, [targetName, name]);
    return places;
  });
}

/** The model's factors, with a row for each of the target's indices. Null is as in `matchRows`. */
export function factorsFor<D extends RealDType>(
  model: Labelling & { readonly factors: readonly (Matrix<D> | null)[] },
  target: Shaped,
  { temporaries, ...purpose }: Purpose & { readonly temporaries: DisposableStack },
): (Matrix<D> | null)[] {
  return factorsAt(model.factors, matchRows(model, target, purpose), temporaries);
}

/** The factors at the `rows` that `matchRows` has found. */
export function factorsAt<D extends RealDType>(
  factors: readonly (Matrix<D> | null)[],
  rows: MatchedRows,
  temporaries: DisposableStack,
): (Matrix<D> | null)[] {
  return factors.map((factor, mode) => {
    const places = rows[mode];
    if (places === undefined) return factor;
    return places && factor && temporaries.use(rowsAt(factor, places));
  });
}

/** `matchRows`, which also refuses a model whose shape does not fit where labels do not decide. */
export function checkModelMatches(
  model: Labelling & { readonly factors: readonly Matrix<RealDType>[] },
  target: Shaped,
  purpose: Purpose,
): MatchedRows {
  const { name } = purpose;
  const rows = matchRows(model, target, purpose);
  const shape = model.factors.map((factor) => factor.rows);
  const fits = (size: number, mode: number): boolean =>
    rows[mode] !== undefined || size === target.shape[mode] || mayBeNew(mode, purpose);
  if (shape.length === target.shape.length && shape.every(fits)) return rows;
  const [expected, found] = [target.shape, shape].map(formatShape);
  throw failure("shapeMismatch", `Expected ${name} to have the shape ${expected}, found ${found}`);
}

function mayBeNew(mode: number, { fixedModes = [], isStart = false }: Purpose): boolean {
  return fixedModes.length > 0 ? !fixedModes.includes(mode) : isStart && mode === 0;
}

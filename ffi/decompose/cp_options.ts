// The options that every CP method takes.
import { checkMatrix, type Matrix } from "../dense/matrix.ts";
import {
  checkInteger,
  checkList,
  checkOptions,
  isIterable,
  unexpected,
} from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import type { RealDType } from "../storage/dtype.ts";
import type { Labelling } from "../tensor/labels.ts";
import { checkNamedModes, checkPerMode } from "../tensor/shape.ts";
import { checkRules, type IterationRules } from "./iterate.ts";
import { KruskalTensor } from "./kruskal_tensor.ts";

/** What {@linkcode cpAls}, {@linkcode cpApr} and {@linkcode cpComplete} all take. */
export interface CpSharedOptions<D extends RealDType, Progress> {
  /** The number of components. It may be left out when `init` gives it. */
  readonly rank?: number;
  /** Chooses the random start. The default is 1. */
  readonly seed?: number;
  /**
   * A model or factors to start from, which are copied. A null factor starts at random. A model
   * with labels is matched with the tensor by label. The first mode that is not fixed is solved first.
   */
  readonly init?: KruskalTensor<D> | Iterable<Matrix<D> | null>;
  /**
   * Modes whose factors stay those of `init`, up to the scale of their columns; the components then
   * keep their order and signs. The other modes may have other sizes or new labels, as new data do.
   */
  readonly fixedModes?: Iterable<number>;
  /** Runs this many times, from `seed`, `seed + 1` and so on, and keeps the best. The default is 1. */
  readonly starts?: number;
  /** Stops when the fit changes by less than this. The default is 1e-5. */
  readonly tolerance?: number;
  /** The default is 50. */
  readonly maxIterations?: number;
  /** Called after each iteration. An exception from it ends the decomposition and is rethrown. */
  readonly onProgress?: (progress: Progress) => void;
  /** Asked after each iteration, once `onProgress` has run. True ends the work, with the model so far. */
  readonly stopWhen?: (progress: Progress) => boolean;
}

export interface CpSettings<D extends RealDType, Progress> extends IterationRules<Progress> {
  readonly rank: number;
  readonly seed: number;
  readonly start?: readonly (Matrix<D> | null)[];
  /** The weights and the labels of `start`, when it is a model. */
  readonly startModel?: Labelling & { readonly weights: ArrayLike<number> };
  readonly fixedModes: readonly number[];
  readonly starts: number;
}

/** Fills in the defaults, and checks all that needs no tensor. */
export function checkCpOptions<D extends RealDType, Progress>(
  options: CpSharedOptions<D, Progress>,
): CpSettings<D, Progress> {
  const { init, seed = 1, fixedModes = [], starts = 1 } = checkOptions(options);
  const start = init === undefined ? undefined : checkList(
    init instanceof KruskalTensor ? init.factors : init,
    "starting factors",
  ).map((factor, mode) =>
    factor === null ? null : checkMatrix(factor, `the starting factor for mode ${mode}`)
  );
  const columns = start?.find(Boolean)?.cols;
  const rank = checkInteger(options.rank ?? columns, 1, "the rank");
  if (columns !== undefined && columns !== rank) {
    throw failure("shapeMismatch", `The rank is ${rank}, but the start has ${columns} columns`);
  }
  return {
    rank,
    start,
    startModel: init instanceof KruskalTensor ? init : undefined,
    seed: checkInteger(seed, 0, "the seed"),
    fixedModes: checkList(fixedModes, "fixed modes"),
    starts: checkInteger(starts, 1, "the number of starts"),
    ...checkRules(options),
  };
}

/** The modes that the option `nonNegative` constrains. */
export function checkNonNegativeModes(
  option: unknown,
  tensor: Labelling & { readonly order: number },
): number[] {
  const all = Array.from({ length: tensor.order }, (_, mode) => mode);
  if (!option) return [];
  if (option === true || option === 1 || option === "true") return all;
  if (!isIterable(option)) {
    throw unexpected("nonNegative to be a boolean or a list of modes", option);
  }
  const list = checkList(option, "modes of nonNegative");
  if (list.length > 0 && list.every((item) => typeof item === "boolean")) {
    checkPerMode(list, tensor.order, "booleans in nonNegative");
    return all.filter((mode) => list[mode]);
  }
  const odd = list.findIndex((item) => typeof item !== "string" && !all.includes(item as number));
  if (odd >= 0) {
    throw unexpected(
      `nonNegative to list names, or modes from 0 to ${tensor.order - 1}`,
      list[odd],
    );
  }
  return checkNamedModes(new Set(list as (number | string)[]), tensor, "modes of nonNegative");
}

import { expr } from "../dense/expression/expr.ts";
import { max, min } from "../dense/expression/reductions.ts";
import { checkFinite } from "../dense/factor/operands.ts";
import { building } from "../dense/building.ts";
import { VIEW } from "../dense/dense.ts";
import { checkMatrix, type Matrix } from "../dense/matrix.ts";
import { Random } from "../dense/random.ts";
import { Vector } from "../dense/vector.ts";
import { checkChoice, checkInteger, checkList, checkOptions } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { hasRoomFor } from "../native/headroom.ts";
import { codecOf, type RealDType } from "../storage/dtype.ts";
import { formatShape } from "../storage/inspect.ts";
import { flatCsf } from "../tensor/csf_tensor.ts";
import type { Labelling } from "../tensor/labels.ts";
import { ENTRIES } from "../tensor/parts.ts";
import { type Compacted, dropEmptySlices } from "../tensor/rearrange.ts";
import { gatherRows, scatterRows } from "../tensor/rows.ts";
import { checkPerMode } from "../tensor/shape.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { warnOfForeignOptions } from "./foreign_options.ts";
import { Hooi } from "./hooi.ts";
import {
  checkRules,
  type Convergence,
  type FitProgress,
  iterate,
  type IterationRules,
  secondsSince,
} from "./iterate.ts";
import { Model } from "./model.ts";
import { factorsFor } from "./model_matching.ts";
import { orthonormalised, unfoldingSubspace } from "./subspace.ts";
import { randomBasis } from "./tucker_escape.ts";
import { TuckerTensor } from "./tucker_tensor.ts";

/** The options of {@linkcode tucker}. */
export interface TuckerOptions<D extends RealDType> {
  /** The size of the core in each mode, at most the tensor's. It may be left out when `init` gives it. */
  readonly ranks?: Iterable<number>;
  /**
   * `"hosvd"`, the default, starts from the leading singular vectors of each unfolding, and `"random"`
   * from random ones. A model or factors are copied, and a model is matched with the tensor by label.
   * Mode 0 is solved first, from the others.
   */
  readonly init?: "hosvd" | "random" | TuckerTensor<D> | Iterable<Matrix<D>>;
  /** The default is 1. */
  readonly seed?: number;
  /** Stops when the fit changes by less than this. The default is 1e-5. */
  readonly tolerance?: number;
  /** The default is 50. */
  readonly maxIterations?: number;
  /** Called after each iteration. An exception from it ends the decomposition and is rethrown. */
  readonly onProgress?: (progress: FitProgress) => void;
  /** Asked after each iteration, once `onProgress` has run. True ends the work, with the model so far. */
  readonly stopWhen?: (progress: FitProgress) => boolean;
}

/** What {@linkcode tucker} found. */
export interface TuckerResult<D extends RealDType> extends Convergence<FitProgress> {
  /** Each factor has orthonormal columns, whose entries of largest magnitude are positive. */
  readonly model: TuckerTensor<D>;
  /** `1 − ‖X − model‖ / ‖X‖` */
  readonly fit: number;
  /** `prepare` sorts the tensor and finds the start, and `iterate` is the whole loop. */
  readonly seconds: { readonly prepare: number; readonly iterate: number };
}

/**
 * Tucker decomposition by higher-order orthogonal iteration (HOOI). Absent entries are zeros.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { SparseTensor, tucker } from "lacuna";
 *
 * const T = SparseTensor.from([9, 9, 9], { indices: [[0, 1], [0, 1], [0, 1]], values: [3, 4] });
 * assertAlmostEquals(tucker(T, { ranks: [2, 2, 2] }).model.core.norm(), 5);
 * ```
 */
export function tucker<D extends RealDType>(
  tensor: Tensor<D>,
  options: TuckerOptions<D>,
): TuckerResult<D> {
  const started = performance.now();
  const { shape, dtype } = checkTensor(tensor);
  warnOfForeignOptions("tucker", options);
  const settings = checkTuckerOptions(options);
  const ranks = checkRanks(settings.ranks, shape);
  checkModelFits(ranks, tensor);
  using temporaries = new DisposableStack();
  const init = typeof settings.init === "string" ? settings.init : factorsFor(
    { ...settings.labelling, factors: settings.init },
    tensor,
    { name: "the starting model", isStart: true, temporaries },
  ) as Matrix<D>[];
  const compacted = dropEmptySlices(tensor[ENTRIES](temporaries), ranks);
  const compact = temporaries.use(compacted.tensor);
  const size = checkDecomposable(compact.norm(), dtype);
  // At norm 1, no Gram matrix overflows.
  multiplyValues(compact, 1 / size);
  const factors: Matrix<D>[] = [];
  temporaries.defer(() => factors.forEach((factor) => factor.dispose()));
  for (let mode = 1; mode < shape.length; mode++) {
    factors[mode] = startFor(compacted, mode, { ...settings, init, shape });
  }
  const flat = temporaries.use(flatCsf(compact));
  compact.dispose();
  const prepare = secondsSince(started);

  const hooi = new Hooi(flat, factors, settings);
  const { seconds, isStopped: _, ...outcome } = iterate(settings, () => {
    const fit = hooi.step();
    return { fit, measures: { fit } };
  });
  factors.forEach(fixSigns);
  using core = hooi.core();
  multiplyValues(core, size);
  const model = building((keep) => {
    const whole = factors.map((factor, mode) =>
      keep(scatterRows(factor, compacted.kept[mode], shape[mode]))
    );
    return new TuckerTensor(core, whole, tensor);
  });
  return { model, ...outcome, seconds: { prepare, iterate: seconds } };
}

interface Settings<D extends RealDType> extends IterationRules<FitProgress> {
  readonly ranks: readonly number[];
  readonly init: "hosvd" | "random" | readonly Matrix<D>[];
  /** That of `init`. */
  readonly labelling: Labelling;
  readonly seed: number;
}

/** Fills in the defaults, and checks all that needs no tensor. */
export function checkTuckerOptions<D extends RealDType>(options: TuckerOptions<D>): Settings<D> {
  const { init = "hosvd", seed = 1 } = checkOptions(options);
  const start = typeof init === "string"
    ? checkChoice(init, ["hosvd", "random"], "the start")
    : checkList(init instanceof Model ? init.factors : init, "starting factors")
      .map((factor, mode) => checkMatrix(factor, `the starting factor for mode ${mode}`));
  const ranks = options.ranks ?? (typeof start === "object" ? start.map(({ cols }) => cols) : null);
  return {
    ranks: checkList(ranks!, "ranks").map((rank) => checkInteger(rank, 1, "each rank")),
    init: start,
    labelling: init instanceof Model ? { labels: init.labels, modeNames: init.modeNames } : {},
    seed: checkInteger(seed, 0, "the seed"),
    ...checkRules(options),
  };
}

function checkRanks(ranks: readonly number[], shape: readonly number[]): readonly number[] {
  const mode = checkPerMode(ranks, shape.length, "ranks").findIndex((rank, at) => rank > shape[at]);
  if (mode < 0) return ranks;
  throw failure("badValue", `Mode ${mode} has size ${shape[mode]}, below its rank ${ranks[mode]}`);
}

/** The model is made last, so its size is checked first. Its core is copied once. */
function checkModelFits(ranks: readonly number[], { shape, dtype }: Tensor<RealDType>): void {
  const core = ranks.reduce((cells, rank) => cells * rank, 1);
  const numbers = ranks.reduce((sum, rank, mode) => sum + rank * shape[mode], 2 * core);
  const bytes = numbers * codecOf(dtype).byteSize;
  if (hasRoomFor(bytes)) return;
  throw failure(
    "outOfMemory",
    `Not enough memory for the core and the factors: ${(bytes / 1e9).toFixed(1)} GB needed`,
  );
}

function checkDecomposable(norm: number, dtype: RealDType): number {
  if (norm === 0) throw failure("badValue", "Cannot decompose an empty tensor: its norm is zero");
  const held = dtype === "f32" ? Math.fround(norm) : norm; // The core may have the whole norm.
  if (Number.isFinite(held) && Number.isFinite(1 / norm)) return norm;
  throw failure(
    "badValue",
    `Cannot decompose a tensor of norm ${norm}: it holds NaN or infinity, or needs scaling toward 1`,
  );
}

function multiplyValues(
  tensor: { readonly values: Float32Array | Float64Array },
  by: number,
): void {
  const values = Vector.map(tensor.values);
  // A factor outside the range of f32 is applied in two parts.
  const isExtreme = values.dtype === "f32" && Math.abs(Math.log2(by)) > 120;
  for (const part of isExtreme ? [Math.sqrt(by), Math.sqrt(by)] : [by]) {
    values.assign(expr`${values} * ${part}`);
  }
}

function startFor<D extends RealDType>(
  { tensor, kept }: Compacted<D>,
  mode: number,
  { init, ranks, seed, shape }: Settings<D> & { readonly shape: readonly number[] },
): Matrix<D> {
  const { dtype } = tensor;
  if (init === "hosvd") return unfoldingSubspace(tensor, mode, { count: ranks[mode], seed });
  if (init === "random") {
    return randomBasis([kept[mode].length, ranks[mode]], dtype, new Random(seed, { stream: mode }));
  }
  const given = checkPerMode(init, shape.length, "starting factors")[mode];
  const [expected, found] = [[shape[mode], ranks[mode]], given.shape].map(formatShape);
  if (expected !== found) {
    throw failure(
      "shapeMismatch",
      `Expected a factor of ${expected} for mode ${mode}, found ${found}`,
    );
  }
  if (given.dtype !== dtype) {
    throw failure(
      "dtypeMismatch",
      `The tensor has dtype ${dtype}, but the start has ${given.dtype}`,
    );
  }
  checkFinite(given[VIEW]());
  using used = gatherRows(given, kept[mode]);
  return orthonormalised(used);
}

function fixSigns(factor: Matrix<RealDType>): void {
  using highest = max(factor, { each: "column" });
  using lowest = min(factor, { each: "column" });
  highest.data.forEach((high, column) => highest.set(column, high >= -lowest.get(column) ? 1 : -1));
  factor.assign(expr`${factor} * ${highest} + 0`);
}

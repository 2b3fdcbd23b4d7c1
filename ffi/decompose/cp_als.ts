import { checkMatrix, Matrix } from "../dense/matrix.ts";
import {
  checkCallback,
  checkInteger,
  checkList,
  checkNonNegative,
  checkOptions,
} from "../native/arguments.ts";
import { CpOptionsStruct, CpStepStruct, DTypeCode, MatrixDataStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { createHandle, NATIVE, Struct } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import { CsfTensor } from "../tensor/csf_tensor.ts";
import { checkPerMode } from "../tensor/shape.ts";
import { checkSparseTensor, type SparseTensor } from "../tensor/sparse_tensor.ts";
import { KruskalTensor } from "./kruskal_tensor.ts";

/** The state after one iteration. */
export interface CpProgress {
  /** Counted from 1. */
  readonly iteration: number;
  /** `1 − ‖X − model‖ / ‖X‖` */
  readonly fit: number;
  /** The fit minus the one before it. The first iteration compares with 0. */
  readonly change: number;
  /** The time that this iteration took. */
  readonly seconds: number;
}

/** The options of {@linkcode cpAls}. */
export interface CpOptions<D extends RealDType> {
  /** The number of components. It may be left out when `init` gives it. */
  readonly rank?: number;
  /** Chooses the random start. The default is 1. */
  readonly seed?: number;
  /** A model or factors to start from, which are copied. Mode 0 is solved first, from the others. */
  readonly init?: KruskalTensor<D> | Iterable<Matrix<D>>;
  /** λ in the penalty `λ · Σ weights²` on `‖X − model‖²`. The default is 0. */
  readonly regularization?: number;
  /** Stops when the fit changes by less than this. The default is 1e-5. */
  readonly tolerance?: number;
  /** The default is 50. */
  readonly maxIterations?: number;
  /** Called after each iteration. An exception from it ends the decomposition and is rethrown. */
  readonly onProgress?: (progress: CpProgress) => void;
}

/** What {@linkcode cpAls} found. */
export interface CpResult<D extends RealDType> {
  /**
   * Columns have unit norm and weights descend. In every mode but the last, a column's entry of
   * largest magnitude is positive.
   */
  readonly model: KruskalTensor<D>;
  /** `1 − ‖X − model‖ / ‖X‖` */
  readonly fit: number;
  readonly iterations: number;
  /** Whether the fit settled within `tolerance`. */
  readonly converged: boolean;
  /** One record for each iteration. */
  readonly history: readonly CpProgress[];
  /** `prepare` builds the CSF form and the start. `iterate` is the whole loop, `mttkrp` included. */
  readonly seconds: { readonly prepare: number; readonly mttkrp: number; readonly iterate: number };
}

/**
 * CP decomposition by alternating least squares. Absent entries are zeros. One seed gives the same
 * bits on any number of threads.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { cpAls, SparseTensor } from "lacuna";
 *
 * const T = SparseTensor.from([2, 2, 2], { indices: [[0, 1], [0, 1], [0, 1]], values: [3, 4] });
 * const { model, fit } = cpAls(T, { rank: 2, tolerance: 1e-12 });
 * assertAlmostEquals(fit, 1, 1e-6);
 * assertAlmostEquals(model.weights[0], 4, 1e-4);
 * ```
 */
export function cpAls<D extends RealDType>(
  tensor: SparseTensor<D> | CsfTensor<D>,
  options: CpOptions<D>,
): CpResult<D> {
  const started = performance.now();
  const { shape, order, nnz, dtype } = tensor instanceof CsfTensor
    ? tensor
    : checkSparseTensor(tensor);
  const settings = checkCpOptions(options);
  const { rank, seed, regularization } = settings;
  const start = settings.start && checkPerMode(settings.start, order, "starting factors");
  const struct = Object.assign(new CpOptionsStruct(), {
    seed,
    regularization,
    randomStart: +!start,
  });
  const sizes = BigUint64Array.from(shape, BigInt);
  check(native.lacuna_cp_als_check(sizes, order, BigInt(nnz), BigInt(rank), DTypeCode[dtype]));

  using temporaries = new DisposableStack();
  using unfinished = new DisposableStack();
  const factors = shape.map((size, mode) =>
    unfinished.use(start?.[mode].clone() ?? new Matrix(size, rank, { dtype }))
  );
  const prepared = tensor instanceof CsfTensor ? tensor : temporaries.use(tensor.toCsf());
  const packed = Struct.pack(MatrixDataStruct, factors.map((factor) => factor[NATIVE]()));
  const solver = temporaries.adopt(
    createHandle((out) =>
      check(
        native.lacuna_cp_als_create(
          out,
          prepared[NATIVE]().pointer,
          packed.pointer,
          struct.pointer,
        ),
      )
    ),
    native.lacuna_cp_als_destroy,
  );
  const prepare = (performance.now() - started) / 1000;

  const { history, converged, mttkrp } = iterate(settings, (out) => {
    prepared[NATIVE](); // onProgress may have disposed it.
    check(native.lacuna_cp_als_step(solver, out.pointer));
  });
  using weights = new AlignedArray(rank, { dtype });
  check(native.lacuna_cp_als_finish(solver, weights[NATIVE]().pointer));
  const model = new KruskalTensor(weights, factors, tensor);
  unfinished.move();
  return {
    model,
    fit: history.at(-1)!.fit,
    iterations: history.length,
    converged,
    history,
    seconds: { prepare, mttkrp, iterate: history.reduce((sum, step) => sum + step.seconds, 0) },
  };
}

type Settings<D extends RealDType> =
  & Required<Omit<CpOptions<D>, "init" | "onProgress">>
  & Pick<CpOptions<D>, "onProgress">
  & { readonly start?: Matrix<D>[] };

/** Fills in the defaults, and checks all that needs no tensor. */
export function checkCpOptions<D extends RealDType>(options: CpOptions<D>): Settings<D> {
  const { init, seed = 1, regularization = 0, tolerance = 1e-5, maxIterations = 50 } = checkOptions(
    options,
  );
  const start = init === undefined ? undefined : checkList(
    init instanceof KruskalTensor ? init.factors : init,
    "starting factors",
  ).map((factor, mode) => checkMatrix(factor, `the starting factor for mode ${mode}`));
  const rank = checkInteger(options.rank ?? start?.[0]?.cols, 1, "the rank");
  if (start?.[0] !== undefined && start[0].cols !== rank) {
    throw failure(
      "shapeMismatch",
      `The rank is ${rank}, but the start has ${start[0].cols} columns`,
    );
  }
  return {
    rank,
    start,
    seed: checkInteger(seed, 0, "the seed"),
    regularization: checkNonNegative(regularization, "the regularization"),
    tolerance: checkNonNegative(tolerance, "the tolerance"),
    maxIterations: checkInteger(maxIterations, 1, "the iteration limit"),
    onProgress: checkCallback(options.onProgress, "onProgress"),
  };
}

function iterate(
  { tolerance, maxIterations, onProgress }: Settings<RealDType>,
  step: (out: CpStepStruct) => void,
): { history: CpProgress[]; converged: boolean; mttkrp: number } {
  const outcome = new CpStepStruct();
  const history: CpProgress[] = [];
  let converged = false;
  let mttkrp = 0;
  for (let iteration = 1; iteration <= maxIterations && !converged; iteration++) {
    const started = performance.now();
    step(outcome);
    const seconds = (performance.now() - started) / 1000;
    const change = outcome.fit - (history.at(-1)?.fit ?? 0);
    const progress = Object.freeze({ iteration, fit: outcome.fit, change, seconds });
    mttkrp += outcome.mttkrpSeconds;
    converged = iteration > 1 && Math.abs(change) < tolerance;
    history.push(progress);
    onProgress?.(progress);
  }
  return { history, converged, mttkrp };
}

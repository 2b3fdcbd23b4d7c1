// Runs a native CP method from one start or several.
import { Matrix } from "../dense/matrix.ts";
import { CpProblemStruct, DTypeCode, MatrixDataStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { addressOf, createHandle, NATIVE, Struct } from "../native/struct.ts";
import { usesSinceUserCode } from "../native/user_code.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import { sharedLocation } from "../storage/memory.ts";
import { CsfTensor } from "../tensor/csf_tensor.ts";
import { HicooTensor } from "../tensor/hicoo_tensor.ts";
import { checkNamedModes, checkPerMode, modeSet } from "../tensor/shape.ts";
import type { Tensor } from "../tensor/tensor.ts";
import type { CpSettings } from "./cp_options.ts";
import { type Convergence, iterate, type Iteration, secondsSince, type Step } from "./iterate.ts";
import { KruskalTensor } from "./kruskal_tensor.ts";
import { factorsFor } from "./model_matching.ts";

interface CpMethod<D extends RealDType, Measures> {
  readonly regularization: number;
  readonly nonNegativeModes: readonly number[];
  readonly lowMemory?: boolean;
  /** The tensor in the format that the method runs on. */
  prepare(temporaries: DisposableStack): Tensor<D>;
  create: typeof native.lacuna_cp_als_create_for;
  configure: typeof native.lacuna_internal_cp_als_configure;
  step(solver: Deno.PointerValue, factors: readonly Matrix<D>[]): Step<Measures>;
  finish: typeof native.lacuna_cp_als_finish;
  destroy: typeof native.lacuna_cp_als_destroy;
}

/** Where the factors live, and what they become. */
export interface CpHome<D extends RealDType, Model extends Disposable> {
  readonly factorRows: readonly number[];
  readonly nnz: number;
  /** Takes over the factors. */
  model(weights: AlignedArray<D>, factors: Matrix<D>[]): Model;
}

/** All of each factor, in this process. */
export function wholeHome<D extends RealDType>(tensor: Tensor<D>): CpHome<D, KruskalTensor<D>> {
  return {
    factorRows: tensor.shape,
    nnz: tensor.nnz,
    model: (weights, factors) => new KruskalTensor(weights, factors, tensor),
  };
}

/** The best of a method's runs. */
export interface CpOutcome<D extends RealDType, Progress> extends Convergence<Progress> {
  /**
   * Weights descend. A column's entry of largest magnitude is positive, except in the last mode that
   * may be negative.
   * Columns have unit norm, but in CP-APR they sum to 1.
   */
  readonly model: KruskalTensor<D>;
  /** The last record of each start, in turn. The model is from the best. */
  readonly starts: readonly Progress[];
  /** `prepare` builds the format and the starts, and `iterate` is all their loops. */
  readonly seconds: { readonly prepare: number; readonly iterate: number };
}

export function runCp<D extends RealDType, Measures>(
  tensor: Tensor<D>,
  settings: CpSettings<D, Iteration & Measures>,
  method: CpMethod<D, Measures>,
): CpOutcome<D, Iteration & Measures> {
  return runCpIn(wholeHome(tensor), tensor, settings, method);
}

export function runCpIn<D extends RealDType, Measures, Model extends Disposable>(
  home: CpHome<D, Model>,
  tensor: Tensor<D>,
  settings: CpSettings<D, Iteration & Measures>,
  method: CpMethod<D, Measures>,
): Omit<CpOutcome<D, Iteration & Measures>, "model"> & { readonly model: Model } {
  const started = performance.now();
  const [{ order, dtype }, { factorRows: shape, nnz }] = [tensor, home];
  const fixed = checkNamedModes(settings.fixedModes, tensor, "fixed modes");
  using temporaries = new DisposableStack();
  const { labels, modeNames, weights } = settings.startModel ?? {};
  const factors = checkPerMode(settings.start ?? shape.map(() => null), order, "starting factors");
  const purpose = { name: "the starting model", isStart: true, fixedModes: fixed, temporaries };
  const given = factorsFor({ factors, labels, modeNames }, tensor, purpose).map((factor, mode) =>
    fixed.length === 0 || fixed.includes(mode) || factor?.rows === shape[mode] ? factor : null
  );
  for (const factor of given) sharedLocation(tensor.location, factor?.location);
  const sizes = BigUint64Array.from(shape, BigInt);
  const rank = BigInt(settings.rank);
  check(native.lacuna_cp_als_check(sizes, order, BigInt(nnz), rank, DTypeCode[dtype]));

  const prepared = method.prepare(temporaries);
  const seconds = { prepare: secondsSince(started), iterate: 0 };
  const starts: (Iteration & Measures)[] = [];
  let best: Run<Measures, Model> | undefined;
  using unfinished = new DisposableStack();
  unfinished.defer(() => best?.model[Symbol.dispose]());
  for (let number = 0; number < settings.starts; number++) {
    const start = given.map((factor, mode) => number === 0 || fixed.includes(mode) ? factor : null);
    const seed = settings.seed + number;
    const own = { ...settings, start, weights, seed, fixedModes: fixed };
    const run = runOnce(home, prepared, own, method);
    seconds.prepare += run.prepareSeconds;
    seconds.iterate += run.seconds;
    starts.push(run.history.at(-1)!);
    const isBest = best === undefined || run.fit > best.fit;
    (isBest ? best : run)?.model[Symbol.dispose]();
    if (isBest) best = run;
    if (run.isStopped) break;
  }
  unfinished.move();
  const { model, iterations, converged, history } = best!;
  return { model, iterations, converged, history, starts, seconds };
}

type Run<Measures, Model> = ReturnType<typeof iterate<Measures>> & {
  readonly model: Model;
  readonly prepareSeconds: number;
};

function runOnce<D extends RealDType, Measures, Model extends Disposable>(
  home: CpHome<D, Model>,
  tensor: Tensor<D>,
  settings: CpSettings<D, Iteration & Measures> & {
    readonly start: (Matrix<D> | null)[];
    readonly weights?: ArrayLike<number>;
  },
  method: CpMethod<D, Measures>,
): Run<Measures, Model> {
  const started = performance.now();
  const { dtype, location } = tensor;
  const { rank, start, seed, fixedModes } = settings;
  using temporaries = new DisposableStack();
  using unfinished = new DisposableStack();
  const factors = home.factorRows.map((size, mode) =>
    unfinished.use(start[mode]?.clone() ?? new Matrix(size, rank, { dtype, location }))
  );
  const format = tensor instanceof CsfTensor
    ? "csf"
    : tensor instanceof HicooTensor
    ? "hicoo"
    : "coo";
  const problem = Object.assign(new CpProblemStruct(), {
    [format]: addressOf(tensor[NATIVE]().pointer),
    seed,
    regularization: method.regularization,
    lowMemory: Number(method.lowMemory ?? false),
    givenModes: modeSet(start.flatMap((factor, mode) => factor ? [mode] : [])),
    fixedModes: modeSet(fixedModes),
  });
  const packed = Struct.pack(MatrixDataStruct, factors.map((factor) => factor[NATIVE]()));
  const solver = temporaries.adopt(
    createHandle((out) => check(method.create(out, problem.pointer, packed.pointer))),
    method.destroy,
  );
  // Weights mean something only beside all the factors that they belong to.
  const given = Float64Array.from({ length: rank }, (_, at) => settings.weights?.[at] ?? 1);
  const count = start.includes(null) ? 0 : rank;
  check(method.configure(solver, modeSet(method.nonNegativeModes), given, count));
  const prepareSeconds = secondsSince(started);
  const countUse = usesSinceUserCode();
  countUse(); // Making the problem has checked the tensor.
  const outcome = iterate(settings, () => {
    if (countUse() === 0) tensor[NATIVE](); // A callback may have disposed or edited it.
    return method.step(solver, factors);
  });
  using weights = new AlignedArray(rank, { dtype });
  check(method.finish(solver, weights[NATIVE]().pointer));
  temporaries.dispose(); // Making the model may need the solver's memory.
  const model = home.model(weights, factors);
  unfinished.move();
  return { ...outcome, model, prepareSeconds };
}

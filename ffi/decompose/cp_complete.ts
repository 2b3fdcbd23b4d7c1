import { checkNonNegative, checkOptions, unexpected } from "../native/arguments.ts";
import { CpRowMethodCode, CpRowStepStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { RealDType } from "../storage/dtype.ts";
import { formatShape } from "../storage/inspect.ts";
import { onLabelsOf } from "../tensor/align.ts";
import { flatCsf } from "../tensor/csf_tensor.ts";
import { sampleEntries } from "../tensor/generate.ts";
import { knownEntries } from "../tensor/observations.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import { checkTensor, Tensor } from "../tensor/tensor.ts";
import { type CpOutcome, runCp } from "./cp_driver.ts";
import { checkCpOptions, checkNonNegativeModes, type CpSharedOptions } from "./cp_options.ts";
import { warnOfForeignOptions } from "./foreign_options.ts";
import type { Iteration, Step } from "./iterate.ts";
import { KruskalTensor } from "./kruskal_tensor.ts";

/** How far a model is from the known entries. */
export interface CompletionErrors {
  /** `1 − ‖X − model‖ / ‖X‖` on the entries that were fitted. */
  readonly fit: number;
  /** The root mean square error on those entries. */
  readonly rmse: number;
  /** The same on the held-out entries, when there are any. */
  readonly heldOutRmse?: number;
}

/** The state after one iteration. */
export interface CompletionProgress extends Iteration, CompletionErrors {}

/** The options of {@linkcode cpComplete}. */
export interface CompletionOptions<D extends RealDType>
  extends CpSharedOptions<D, CompletionProgress> {
  /**
   * Entries that only measure the error: a tensor, which is matched by label or else by shape, or a
   * share of the given ones below 1, which `seed` chooses. They steer neither the stopping rule nor the choice of start.
   */
  readonly heldOut?: Tensor<D> | number;
  /** λ in the penalty `λ · Σ ‖factor‖²`, on values of root mean square 1. The default is 0.01. */
  readonly regularization?: number;
  /** Keeps factors at 0 or above: all that are not fixed, or those of these modes, by number or name. */
  readonly nonNegative?: boolean | Iterable<number | string>;
}

/** What {@linkcode cpComplete} found. */
export interface CompletionResult<D extends RealDType>
  extends CpOutcome<D, CompletionProgress>, CompletionErrors {}

/**
 * CP decomposition where absent entries are unknown, and stored zeros are known. The model predicts
 * the unknown ones, and is 0 on a slice with no known entry.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { cpComplete, SparseTensor } from "lacuna";
 *
 * const known = SparseTensor.fromDense([2, 2], [1, 2, 3, 0]);
 * const { model } = cpComplete(known, { rank: 1, regularization: 0, tolerance: 1e-9, maxIterations: 500 });
 * assertAlmostEquals(model.get([1, 1]), 6, 1e-3);
 * ```
 */
export function cpComplete<D extends RealDType>(
  tensor: Tensor<D>,
  options: CompletionOptions<D>,
): CompletionResult<D> {
  using parts = new DisposableStack();
  return completeKnown(...asMeasured(tensor, options, parts));
}

/** The same arguments, with the means of repeated records and the zeros of a dense array. */
export function asMeasured<D extends RealDType, Options extends CompletionOptions<D>>(
  tensor: Tensor<D>,
  options: Options,
  parts: DisposableStack,
): [Tensor<D>, Options] {
  const measured = (given: Tensor<D>): Tensor<D> => {
    const { entries, warnings } = knownEntries(given, parts);
    for (const warning of warnings) console.warn(warning);
    return entries;
  };
  const { heldOut } = checkOptions(options);
  const own = heldOut instanceof Tensor ? { ...options, heldOut: measured(heldOut) } : options;
  return [measured(checkTensor(tensor)), own];
}

/** `cpComplete` on the entries as they are. */
export function completeKnown<D extends RealDType>(
  tensor: Tensor<D>,
  options: CompletionOptions<D>,
): CompletionResult<D> {
  const settings = checkCpOptions(options);
  warnOfForeignOptions("cpComplete", options);
  const regularization = checkNonNegative(options.regularization ?? 0.01, "the regularization");
  using parts = new DisposableStack();
  const [known, heldOut] = holdOut(tensor, options.heldOut, settings.seed, parts);
  const step = new CpRowStepStruct();
  const outcome = runCp<D, CompletionErrors>(known, settings, {
    regularization,
    nonNegativeModes: checkNonNegativeModes(options.nonNegative, tensor),
    prepare: (temporaries) => temporaries.use(flatCsf(known)),
    create: (...given) => native.lacuna_cp_rows_create(...given, CpRowMethodCode.completion),
    configure: native.lacuna_internal_cp_rows_configure,
    step(solver, factors): Step<CompletionErrors> {
      check(native.lacuna_cp_rows_step(solver, step.pointer));
      const { fit, unit } = step;
      const weights = new Array(settings.rank).fill(unit);
      const test = heldOut && { heldOutRmse: new KruskalTensor(weights, factors).rmse(heldOut) };
      return { fit, measures: { fit, rmse: (1 - fit) * unit, ...test } };
    },
    finish: native.lacuna_cp_rows_finish,
    destroy: native.lacuna_cp_rows_destroy,
  });
  const { fit, rmse, heldOutRmse } = outcome.history.at(-1)!;
  return { ...outcome, fit, rmse, heldOutRmse };
}

function holdOut<D extends RealDType>(
  tensor: Tensor<D>,
  wanted: Tensor<D> | number | undefined,
  seed: number,
  parts: DisposableStack,
): [known: Tensor<D>, heldOut?: SparseTensor<D>] {
  if (wanted === undefined || wanted === 0) return [tensor];
  if (wanted instanceof Tensor) {
    const names = ["the held-out entries", "the tensor"] as const;
    const entries = onLabelsOf(wanted, { target: tensor, names }, parts);
    const [expected, found] = [tensor, entries].map(({ shape }) => formatShape(shape));
    if (expected === found) return [tensor, entries.nnz ? parts.use(entries.toCoo()) : undefined];
    throw failure("shapeMismatch", `Expected held-out entries of ${expected}, found ${found}`);
  }
  if (!(typeof wanted === "number" && wanted > 0 && wanted < 1)) {
    throw unexpected("heldOut to be a tensor, or a share from 0 up to 1", wanted);
  }
  using entries = tensor.toCoo();
  const count = Math.min(Math.ceil(wanted * entries.nnz), entries.nnz - 1);
  if (count < 1) return [tensor];
  const [known, heldOut] = [true, false].map((complement) =>
    parts.use(sampleEntries(entries, { count, seed, complement }))
  );
  return [known, heldOut];
}

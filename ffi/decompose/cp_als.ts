import { checkNonNegative } from "../native/arguments.ts";
import { CpStepStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { RealDType } from "../storage/dtype.ts";
import { CsfTensor } from "../tensor/csf_tensor.ts";
import { HicooTensor } from "../tensor/hicoo_tensor.ts";
import { ENTRIES, MAY_REPEAT } from "../tensor/parts.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { type CpHome, type CpOutcome, runCpIn, wholeHome } from "./cp_driver.ts";
import {
  checkCpOptions,
  checkNonNegativeModes,
  type CpSettings,
  type CpSharedOptions,
} from "./cp_options.ts";
import { warnOfForeignOptions } from "./foreign_options.ts";
import type { FitProgress } from "./iterate.ts";

/** The state after one iteration. */
export type CpProgress = FitProgress;

/** The options of {@linkcode cpAls}. */
export interface CpOptions<D extends RealDType> extends CpSharedOptions<D, CpProgress> {
  /** λ in the penalty `λ · Σ weights²` on `‖X − model‖²`. The default is 0. */
  readonly regularization?: number;
  /** Keeps factors at 0 or above: all that are not fixed, or those of these modes, by number or name. */
  readonly nonNegative?: boolean | Iterable<number | string>;
  /** Runs on a `SparseTensor` itself, where the default first makes the faster CSF form, or on the device a sorted copy for each mode. */
  readonly lowMemory?: boolean;
}

/** What {@linkcode cpAls} found. */
export interface CpResult<D extends RealDType> extends CpOutcome<D, CpProgress> {
  /** `1 − ‖X − model‖ / ‖X‖` */
  readonly fit: number;
  /** `prepare` builds the CSF form and the start. `iterate` is the whole loop, `mttkrp` included. */
  readonly seconds: { readonly prepare: number; readonly mttkrp: number; readonly iterate: number };
}

/** @internal */
export const DECOMPOSE: unique symbol = Symbol("decompose");

/** A tensor with its own options and result: a `DistributedTensor`. */
export interface SelfDecomposing<Options, Result> {
  /** @internal */
  [DECOMPOSE](options: Options): Result;
}

/** On a `DistributedTensor`. Every rank calls it, and gets its rows of the model. */
export function cpAls<Options, Result>(
  tensor: SelfDecomposing<Options, Result>,
  options: NoInfer<Options>,
): Result;
/**
 * CP decomposition by alternating least squares. Absent entries are zeros. A CSF or a HiCOO tensor is
 * used as it is. One seed gives the same bits on any number of threads. For a tensor on the device,
 * the work and the model are there too.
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
export function cpAls<D extends RealDType>(tensor: Tensor<D>, options: CpOptions<D>): CpResult<D>;
export function cpAls(
  tensor: Tensor<RealDType> | SelfDecomposing<unknown, unknown>,
  options: CpOptions<RealDType>,
): unknown {
  if (typeof tensor === "object" && tensor !== null && DECOMPOSE in tensor) {
    return tensor[DECOMPOSE](options);
  }
  const home = wholeHome(checkTensor(tensor));
  warnOfForeignOptions("cpAls", options);
  const create = native.lacuna_cp_als_create_for;
  return runAls(tensor, options, checkCpOptions(options), { home, create });
}

export function runAls<D extends RealDType, Model extends Disposable>(
  tensor: Tensor<D>,
  options: Pick<CpOptions<D>, "regularization" | "nonNegative" | "lowMemory">,
  settings: CpSettings<D, CpProgress>,
  { home, create }: { home: CpHome<D, Model>; create: typeof native.lacuna_cp_als_create_for },
): Omit<CpResult<D>, "model"> & { readonly model: Model } {
  const step = new CpStepStruct();
  let mttkrp = 0;
  const outcome = runCpIn(home, tensor, settings, {
    regularization: checkNonNegative(options.regularization ?? 0, "the regularization"),
    nonNegativeModes: checkNonNegativeModes(options.nonNegative, tensor),
    lowMemory: Boolean(options.lowMemory),
    prepare(temporaries): Tensor<D> {
      if (tensor instanceof CsfTensor) return tensor;
      if (tensor instanceof HicooTensor) {
        return tensor[MAY_REPEAT] ? temporaries.use(tensor.clone()) : tensor;
      }
      return options.lowMemory || tensor.location === "device"
        ? tensor[ENTRIES](temporaries)
        : temporaries.use(tensor.toCsf());
    },
    create,
    configure: native.lacuna_internal_cp_als_configure,
    step(solver): { fit: number; measures: { fit: number } } {
      check(native.lacuna_cp_als_step(solver, step.pointer));
      mttkrp += step.mttkrpSeconds;
      return { fit: step.fit, measures: { fit: step.fit } };
    },
    finish: native.lacuna_cp_als_finish,
    destroy: native.lacuna_cp_als_destroy,
  });
  const { prepare, iterate } = outcome.seconds;
  return { ...outcome, fit: outcome.history.at(-1)!.fit, seconds: { prepare, mttkrp, iterate } };
}

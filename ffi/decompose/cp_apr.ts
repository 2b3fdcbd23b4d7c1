import { CpRowMethodCode, CpRowStepStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { RealDType } from "../storage/dtype.ts";
import { flatCsf } from "../tensor/csf_tensor.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { type CpOutcome, runCp } from "./cp_driver.ts";
import { checkCpOptions, type CpSharedOptions } from "./cp_options.ts";
import { warnOfForeignOptions } from "./foreign_options.ts";
import type { Iteration, Step } from "./iterate.ts";

/** What CP-APR raises. */
export interface Likelihood {
  /**
   * `Σ x · log m − Σ m`: that of Poisson counts x with means m, less a term without the model. It is
   * −∞ when fixed factors give a count the mean 0.
   */
  readonly logLikelihood: number;
}

/** The state after one iteration. `change` is that of the log-likelihood, divided by `Σ x`. */
export interface AprProgress extends Iteration, Likelihood {}

/** What {@linkcode cpApr} found. */
export interface AprResult<D extends RealDType> extends CpOutcome<D, AprProgress>, Likelihood {}

/**
 * CP decomposition of counts, by alternating Poisson regression. Absent entries are zeros. Each column
 * of the model is a probability distribution, and each weight is an expected count.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { cpApr, SparseTensor } from "lacuna";
 *
 * const { model } = cpApr(SparseTensor.fromDense([2, 2], [1, 3, 2, 6]), { rank: 1 });
 * assertAlmostEquals(model.weights[0], 12);
 * assertAlmostEquals(model.factors[1].get(1, 0), 0.75);
 * ```
 */
export function cpApr<D extends RealDType>(
  tensor: Tensor<D>,
  options: CpSharedOptions<D, AprProgress>,
): AprResult<D> {
  warnOfForeignOptions("cpApr", options);
  const step = new CpRowStepStruct();
  const outcome = runCp<D, Likelihood>(checkTensor(tensor), checkCpOptions(options), {
    regularization: 0,
    nonNegativeModes: [...tensor.shape.keys()],
    prepare: (temporaries) => temporaries.use(flatCsf(tensor)),
    create: (...given) => native.lacuna_cp_rows_create(...given, CpRowMethodCode.poisson),
    configure: native.lacuna_internal_cp_rows_configure,
    step(solver): Step<Likelihood> {
      check(native.lacuna_cp_rows_step(solver, step.pointer));
      return {
        fit: step.fit,
        measures: { logLikelihood: step.fit * step.unit },
        isLikelihood: true,
      };
    },
    finish: native.lacuna_cp_rows_finish,
    destroy: native.lacuna_cp_rows_destroy,
  });
  return { ...outcome, logLikelihood: outcome.history.at(-1)!.logLikelihood };
}

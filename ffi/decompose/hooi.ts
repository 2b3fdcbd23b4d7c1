// Higher-order orthogonal iteration on a tensor of norm 1.
import type { Matrix } from "../dense/matrix.ts";
import { checkpoint } from "../native/checkpoint.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import type { CsfTensor } from "../tensor/csf_tensor.ts";
import type { DenseTensor } from "../tensor/dense_tensor.ts";
import { projectCore, Projection } from "./projection.ts";
import { leadingSubspace } from "./subspace.ts";
import { factorsAtLargestEntry, nudged } from "./tucker_escape.ts";
import { tuckerStruct } from "./tucker_tensor.ts";

/** Each is a squared norm, as a share of the tensor's. */
const LIMITS = {
  // vanished: a core below this has underflowed, or is zero.
  // still: a sweep that gains less has not moved.
  // cancelled: below this, 1 − ‖core‖² has lost too many digits to give the fit.
  f32: { vanished: 1e-25, still: 1e-6, cancelled: 1e-2 },
  f64: { vanished: 1e-250, still: 1e-13, cancelled: 1e-11 },
} as const;
const MOST_TRIAL_SWEEPS = 20;

interface Sweep {
  /** ‖core‖² */
  readonly captured: number;
  /** Whether a factor has a column that captures nothing. */
  readonly hasIdleColumn: boolean;
}

interface Rules {
  readonly ranks: readonly number[];
  readonly seed: number;
  readonly tolerance: number;
}

export class Hooi<D extends RealDType> {
  readonly #flat: CsfTensor<D>;
  readonly #rules: Rules;
  #captured = 0;
  #hasTriedNudge = false;

  /** `factors` has the start for each mode but the first. Its items are replaced as they improve. */
  constructor(flat: CsfTensor<D>, readonly factors: Matrix<D>[], rules: Rules) {
    this.#flat = flat;
    this.#rules = rules;
  }

  /** Updates each factor once, and returns the fit. */
  step(): number {
    const { vanished, still, cancelled } = LIMITS[this.#flat.dtype];
    const before = this.#captured;
    let sweep = this.#sweep(this.factors);
    if (!(sweep.captured > vanished)) {
      using entries = this.#flat.toCoo();
      this.#adopt(factorsAtLargestEntry(entries, this.#rules.ranks, this.#rules.seed));
      sweep = this.#sweep(this.factors);
    }
    const { captured, hasIdleColumn } = sweep;
    this.#captured = captured;
    const isStill = Math.abs(captured - before) < still * captured;
    const isSettled = Math.abs(fitOf(captured) - fitOf(before)) < this.#rules.tolerance;
    if (isStill || isSettled && hasIdleColumn) this.#tryNudge();
    return 1 - this.#captured > cancelled ? fitOf(this.#captured) : this.#preciseFit();
  }

  /** The tensor times the factor of every mode. */
  core(): DenseTensor<D> {
    return projectCore(this.#flat, this.factors);
  }

  #sweep(factors: Matrix<D>[]): Sweep {
    const { dtype } = this.#flat;
    let [captured, hasIdleColumn] = [0, false];
    for (const [mode, rank] of this.#rules.ranks.entries()) {
      using projection = new Projection(this.#flat, factors, mode);
      factors[mode]?.dispose();
      const subspace = leadingSubspace(projection, rank, dtype);
      [factors[mode], captured] = [subspace.basis, subspace.captured];
      hasIdleColumn ||= subspace.weakest <= LIMITS[dtype].still * captured;
      if (!(captured > LIMITS[dtype].vanished)) break;
    }
    return { captured, hasIdleColumn };
  }

  /**
   * Ties and zeros in the data can hold the iteration exactly on a saddle point. So once in a run,
   * it also goes on from a point nearby, and keeps what it finds there if that is better.
   */
  #tryNudge(): void {
    const { still } = LIMITS[this.#flat.dtype];
    const goal = this.#captured * (1 + 100 * still);
    if (this.#hasTriedNudge || goal >= 1) return;
    this.#hasTriedNudge = true;
    const trial = nudged(this.factors, this.#rules.seed);
    using temporaries = new DisposableStack();
    temporaries.defer(() => trial.forEach((factor) => factor.dispose()));
    let reached = 0;
    for (let count = 0; count < MOST_TRIAL_SWEEPS; count++) {
      checkpoint();
      const before = reached;
      reached = this.#sweep(trial).captured;
      if (reached - before <= still * reached) break;
    }
    if (!(reached > goal)) return;
    this.#adopt(trial.splice(0));
    this.#captured = reached;
  }

  #adopt(factors: readonly Matrix<D>[]): void {
    factors.forEach((factor, mode) => {
      this.factors[mode]?.dispose();
      this.factors[mode] = factor;
    });
  }

  #preciseFit(): number {
    using core = this.core();
    using entries = this.#flat.toCoo();
    const square = new Float64Array(1);
    const model = tuckerStruct(core, this.factors);
    check(native.lacuna_internal_tucker_residual(square, model.pointer, entries[NATIVE]().pointer));
    return 1 - Math.sqrt(Math.max(0, square[0]));
  }
}

function fitOf(captured: number): number {
  return 1 - Math.sqrt(Math.max(0, 1 - captured));
}

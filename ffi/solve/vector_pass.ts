// Fused work on the contiguous vectors of an iteration. One struct serves every pass.
import type { Strided } from "../dense/strided.ts";
import { DTypeCode, VectorActionCode, VectorPassStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { type Complex, type FloatDType, LIMITS, realDTypeOf } from "../storage/dtype.ts";
import { sharedLocation } from "../storage/memory.ts";
import { spreadOf, wholeLength } from "./spread.ts";

export type Term = readonly [coefficient: number | Complex, vector: Strided];

const MAX_STEPS = 6;
const MAX_TERMS = 3;

const struct = new VectorPassStruct();
const slots = Array.from({ length: MAX_STEPS }, (_, number) => {
  const step = struct.steps(number);
  return {
    step,
    out: step.out,
    terms: Array.from({ length: MAX_TERMS }, (_, at) => step.terms(at)),
  };
});

/** Operations on vectors of one size and dtype, which run in order in one pass over memory. */
export class Pass {
  readonly #steps: { action: number; out?: Strided; terms: readonly Term[] }[] = [];

  /** out ← Σ coefficient · vector */
  set(out: Strided, ...terms: Term[]): this {
    this.#steps.push({ action: VectorActionCode.combine, out, terms });
    return this;
  }

  /** out ← x ∘ y */
  multiply(out: Strided, x: Strided, y: Strided): this {
    this.#steps.push({ action: VectorActionCode.multiply, out, terms: [[1, x], [1, y]] });
    return this;
  }

  /** Asks for Σ conj(x) · y. */
  dot(x: Strided, y: Strided = x): this {
    this.#steps.push({ action: VectorActionCode.dot, terms: [[1, x], [1, y]] });
    return this;
  }

  /** Returns the dot products: of stretches of vectors, those of the whole. */
  run(): Complex[] {
    const [, first] = this.#steps[0].terms[0];
    const addressOf = (vector: Strided): number => {
      sharedLocation(first.location, vector.location);
      return vector.struct.data;
    };
    struct.size = first.size;
    struct.dtype = DTypeCode[first.dtype];
    struct.stepCount = this.#steps.length;
    this.#steps.forEach(({ action, out, terms }, number) => {
      const slot = slots[number];
      slot.step.action = action;
      slot.step.termCount = terms.length;
      if (out !== undefined) slot.out.data = addressOf(out);
      terms.forEach(([coefficient, vector], at) => {
        const isReal = typeof coefficient === "number";
        slot.terms[at].data = addressOf(vector);
        slot.terms[at].re = isReal ? coefficient : coefficient.re;
        slot.terms[at].im = isReal ? 0 : coefficient.im;
      });
    });
    const run = first.location === "host"
      ? native.lacuna_vector_pass
      : native.lacuna_device_vector_pass;
    check(run(struct.pointer));
    const dots: Complex[] = [];
    this.#steps.forEach(({ out }, at) =>
      out ?? dots.push({ re: slots[at].out.re, im: slots[at].out.im })
    );
    const spread = dots.length > 0 && spreadOf(this.#steps.find(({ out }) => !out)!.terms[0][1]);
    if (!spread) return dots;
    const sums = spread.sum(new Float64Array(dots.flatMap(({ re, im }) => [re, im])));
    return dots.map((_, at) => ({ re: sums[2 * at], im: sums[2 * at + 1] }));
  }
}

export function limitsOf(dtype: FloatDType): typeof LIMITS["f64" | "f32"] {
  return LIMITS[realDTypeOf(dtype)];
}

/** ‖vector‖ from a pass's dot product with itself, unless that may have left the dtype's range. */
export function lengthFrom(vector: Strided, { re: square }: Complex): number {
  const { smallest, epsilon } = limitsOf(vector.dtype as FloatDType);
  return square > smallest / epsilon ** 2 && square < Infinity
    ? Math.sqrt(square)
    : wholeLength(vector);
}

/** vector ← vector / divisor, also where the reciprocal is not a normal number of the dtype. */
export function divide(vector: Strided, divisor: number): void {
  const { smallest } = limitsOf(vector.dtype as FloatDType);
  const factors = divisor > smallest && divisor < 1 / smallest
    ? [1 / divisor]
    : [divisor ** -0.5, divisor ** -0.5];
  factors.reduce((pass, factor) => pass.set(vector, [factor, vector]), new Pass()).run();
}

// The sizes of an operator's rows and columns, estimated from products with random signs. That
// serves a function or a distributed matrix as well as one whose entries are at hand.
import { VIEW } from "../dense/dense.ts";
import { expr } from "../dense/expression/expr.ts";
import { norm } from "../dense/norm.ts";
import { Random } from "../dense/random.ts";
import type { Strided } from "../dense/strided.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { Vector } from "../dense/vector.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { type Operator, vectorFor } from "./operator.ts";
import { spreadOf } from "./spread.ts";
import { divide, limitsOf } from "./vector_pass.ts";

/** Lines whose lengths are further apart than this are in different units. */
const UNEVEN = 1e3;

/** Fills `out` with random numbers of either sign. Their sizes vary a little, so that no sum is exactly 0. */
export function randomSigns(A: Operator, out: Strided, seed: number): Strided {
  using temporaries = new Temporaries();
  const host = out.location === "host" ? out : temporaries.matrix(out.dtype, out.rows, 1);
  const signs = vectorOf(host);
  new Random(seed, { stream: A.spread?.first ?? 0 }).uniform(signs, { low: -0.5, high: 0.5 });
  signs.assign(expr`${signs} + 0.75 * sign(${signs})`);
  if (host !== out) out.transfer(host);
  return out;
}

/**
 * The length of the longest row or column over that of each, and 0 for an empty one. One probe is
 * often off by a factor of several, and three seldom are.
 */
export function inverseLengths(
  A: Operator,
  temporaries: Temporaries,
  { each, probes }: { readonly each: "row" | "column"; readonly probes: number },
): Strided {
  const [inner, outer] = each === "row" ? [A.cols, A.rows] : [A.rows, A.cols];
  const result = vectorFor(A, temporaries, outer);
  using work = new Temporaries();
  const [signs, image] = [vectorFor(A, work, inner), vectorFor(A, work, outer)];
  const lengths = vectorOf(result);
  for (let seed = 1; seed <= probes; seed++) {
    A.apply(image, randomSigns(A, signs, seed), each === "column");
    lengths.assign(expr`${lengths} + abs(${vectorOf(image)})`);
  }
  divide(lengths[VIEW](), largestOf(result) || 1);
  const { smallest, epsilon } = limitsOf(A.dtype);
  lengths.assign(expr`sign(${lengths}) / (${lengths} + ${smallest / epsilon})`);
  return result;
}

/** Whether the lines that have these inverse lengths are of very different sizes. */
export function isUneven(inverses: Strided): boolean {
  return largestOf(inverses) > UNEVEN;
}

/** The largest magnitude, over all processes. */
export function largestOf(vector: Strided): number {
  const own = norm(vectorOf(vector), { order: "max" });
  return spreadOf(vector)?.max(own) ?? own;
}

export function vectorOf(view: Strided): Vector<FloatDType> {
  return new Vector(view as Strided<FloatDType>, { orientation: "column" });
}

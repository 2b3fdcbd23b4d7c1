// How an iteration runs where each of several processes has a stretch of every vector. The methods
// stay as they are: only their sums over a vector go on over the processes.
import type { Stretch } from "../dense/factor/condition.ts";
import { euclidean } from "../dense/norm.ts";
import type { Strided } from "../dense/strided.ts";
import type { Temporaries } from "../dense/temporaries.ts";
import type { Vector } from "../dense/vector.ts";
import type { native } from "../native/library.ts";
import type { FloatDType } from "../storage/dtype.ts";
import type { Operator, OperatorContext } from "./operator.ts";

/** @internal */
export const OPERATOR: unique symbol = Symbol("operator");
/** @internal */
export const JOINTLY: unique symbol = Symbol("jointly");

/** A matrix over the ranks of an MPI job: a `DistributedCsrMatrix`. */
export interface DistributedOperator<D extends FloatDType> {
  /** The type of the values. */
  readonly dtype: D;
  /** @internal */
  [OPERATOR](context: OperatorContext): Operator;
  /** @internal */
  [JOINTLY]<Result>(name: string, work: () => Result): Result;
}

/** `rows` and `cols` are those of the whole matrix. Every process makes each call. */
export interface Spread extends Stretch {
  readonly rows: number;
  /** Fails unless the text is the same everywhere. */
  agree(text: string): void;
  /** The length of a vector whose stretch here has the length `own`. */
  length(own: number): number;
  readonly orthogonalize: typeof native.lacuna_orthogonalize;
  /** For the columns of this process. */
  columnNorms(order: 1 | 2, temporaries: Temporaries): Vector<FloatDType>;
}

const spreads = new WeakMap<Strided, Spread>();

export function isDistributed(given: unknown): given is DistributedOperator<FloatDType> {
  return typeof given === "object" && given !== null && OPERATOR in given;
}

/** With a distributed matrix, `work` then fails on every process or on none. */
export function jointly<Result>(given: unknown, name: string, work: () => Result): Result {
  return isDistributed(given) ? given[JOINTLY](name, work) : work();
}

/** Notes that `vector` is a stretch of a longer one, if there is a spread. */
export function stretch<View extends Strided>(vector: View, spread: Spread | undefined): View {
  if (spread !== undefined) spreads.set(vector, spread);
  return vector;
}

export function spreadOf(vector: Strided): Spread | undefined {
  return spreads.get(vector);
}

/** ‖vector‖, with its other stretches. */
export function wholeLength(vector: Strided): number {
  const own = euclidean(vector);
  return spreadOf(vector)?.length(own) ?? own;
}

// A few eigenpairs by Arnoldi or Lanczos with thick restarts (Stewart, 2001).
//
// One Krylov space holds a single vector of each repeated eigenvalue. So once the wanted pairs have
// converged they are locked, and the search goes on from a new random vector until it finds no better one.
import { VIEW } from "../../dense/dense.ts";
import { expr } from "../../dense/expression/expr.ts";
import { building } from "../../dense/building.ts";
import { Matrix } from "../../dense/matrix.ts";
import { multiplyViews } from "../../dense/product.ts";
import { Random } from "../../dense/random.ts";
import type { Strided } from "../../dense/strided.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { Vector } from "../../dense/vector.ts";
import { checkInteger, checkNonNegative, checkOptions } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { complex, modulus } from "../../storage/complex.ts";
import { type Complex, type FloatDType, realDTypeOf } from "../../storage/dtype.ts";
import { Basis, storeColumn } from "../krylov/basis.ts";
import type { Operator } from "../operator.ts";
import { limitsOf } from "../vector_pass.ts";
import { partsOf } from "./residuals.ts";
import { RitzPairs } from "./ritz.ts";

/** What the partial eigenvalue and singular value problems take. */
export interface PartialOptions {
  /** How many values to find. The default is 6, or all if there are fewer. */
  readonly count?: number;
  /**
   * Each residual is at most this times ‖A‖, and its square root times the pair's own value. The
   * default is 1e-10, or 1e-5 in single precision.
   */
  readonly tolerance?: number;
  /** The most products with A. The default is 100 times its order, and at least 10,000. */
  readonly maxIterations?: number;
  /** How many vectors to keep. More need fewer products. The default is 2 · `count` + 30. */
  readonly basisSize?: number;
  /** Chooses the random start. The default is 1. */
  readonly seed?: number;
}

/** How far a partial problem got. */
export interface PartialReport {
  /** Whether the tolerance was reached. */
  readonly converged: boolean;
  /** The number of products with A. */
  readonly iterations: number;
  /** The norm of each pair's residual, computed from its vectors. */
  readonly residuals: readonly number[];
}

export interface SearchSettings extends Required<PartialOptions> {
  readonly isHermitian: boolean;
}

interface Search extends SearchSettings {
  readonly score: (value: Complex) => number;
  /** The residual that is small enough for a value, given an estimate of ‖A‖. */
  readonly threshold: (value: Complex, scale: number) => number;
  /** Asked after each restart, with the wanted values so far. */
  readonly givesUp?: (values: readonly Complex[]) => boolean;
}

export interface Found {
  readonly values: readonly Complex[];
  readonly vectors: Matrix<FloatDType>;
  readonly converged: boolean;
  readonly iterations: number;
  /** An estimate of ‖A‖ from below. */
  readonly scale: number;
}

/** A new pair whose residual is this part of its distance from the wanted ones hides none of them. */
const CLEAR_OF_GAP = 1e-4;
/** Copies of one value may differ by this many ε · ‖A‖. */
const VALUE_NOISE = 50;

export function checkPartialOptions(
  options: PartialOptions,
  order: number,
  dtype: FloatDType,
): Required<PartialOptions> {
  const { count = Math.min(6, order), seed = 1, maxIterations = 100 * Math.max(100, order) } =
    checkOptions(options);
  if (checkInteger(count, 1, "the count") > order) {
    throw failure("badValue", `Cannot find ${count} values: the matrix has ${order}`);
  }
  const { tolerance = realDTypeOf(dtype) === "f32" ? 1e-5 : 1e-10, basisSize = 2 * count + 30 } =
    options;
  return {
    count,
    tolerance: Math.max(checkNonNegative(tolerance, "the tolerance"), 4 * limitsOf(dtype).epsilon),
    maxIterations: checkInteger(maxIterations, 1, "maxIterations"),
    basisSize: Math.min(order, checkInteger(basisSize, Math.min(order, count + 6), "basisSize")),
    seed,
  };
}

export function krylovSchur(A: Operator, search: Search): Found {
  const { count, basisSize: size, isHermitian, maxIterations } = search;
  using temporaries = new Temporaries();
  const basis = new Basis(temporaries, A, size + 1);
  const H = new Matrix(temporaries.matrix(A.dtype, size + 1, size));
  const square = H.slice([0, size]);
  const random = new Random(search.seed);
  const startAnew = (index: number): void => {
    do random.normal(new Vector(basis.vectors[index] as Strided<FloatDType>)); while (
      basis.extend(index).rest === 0
    );
  };

  startAnew(0);
  let [kept, iterations, scale] = [0, 0, 0];
  let locked: readonly number[] = [];
  while (true) {
    let rest = 0;
    for (let at = kept; at < size; at++, iterations++) {
      A.apply(basis.vectors[at + 1], basis.vectors[at]);
      const projection = basis.extend(at + 1, isHermitian ? "neighboursFirst" : "all");
      if (!Number.isFinite(projection.rest)) {
        throw failure("badValue", "A product with the matrix is not finite");
      }
      rest = at + 1 === A.rows ? 0 : projection.rest;
      storeColumn(H[VIEW](), 0, at, [...projection.parts, complex(rest)]);
      scale = Math.max(scale, projection.length);
      if (rest === 0 && at + 1 < A.rows) startAnew(at + 1);
    }
    using ritz = new RitzPairs(square, rest, search.score, isHermitian);
    const { pairs } = ritz;
    scale = Math.max(scale, ...pairs.map(({ value }) => modulus(value)));
    const limits = pairs.map(({ value }) => search.threshold(value, scale));
    const wanted = ritz.closed(count);
    const isSettled = pairs.slice(0, wanted).every(({ residual }, at) => residual <= limits[at]);
    const noise = Math.min(VALUE_NOISE * limitsOf(A.dtype).epsilon, search.tolerance) * scale;
    const isNew = pairs.slice(0, count).some(({ score }, at) =>
      !(score <= locked[at] + 2 * Math.max(limits[at], noise))
    );
    const next = pairs[locked.length];
    const isClear = (): boolean =>
      next.residual <=
        Math.max(limits[locked.length], CLEAR_OF_GAP * (pairs[count - 1].score - next.score));
    const converged = isSettled && (count === 1 || size === A.rows || !isNew && isClear());
    const values = pairs.slice(0, count).map(({ value }) => value);
    if (converged || iterations >= maxIterations || search.givesUp?.(values)) {
      return {
        values,
        vectors: ritzVectors(basis.columns(size), ritz, count),
        converged,
        iterations,
        scale,
      };
    }

    const locks = isSettled && isNew;
    kept = locks ? wanted : ritz.closed(Math.floor((size + wanted) / 2));
    using span = ritz.span(kept);
    using projected = isHermitian
      ? Matrix.diagonal(pairs.slice(0, kept).map(({ value }) => value), { dtype: A.dtype })
      : Matrix.from(expr`conj(${span}') @ ${square} @ ${span}`);
    multiplyViews(basis.columns(kept), basis.columns(size), span[VIEW]());
    H.fill(0).slice([0, kept], [0, kept]).assign(projected);
    if (locks) {
      locked = pairs.slice(0, kept).map(({ score }) => score);
      startAnew(kept);
    } else {
      H.slice(kept, [0, kept]).assign(expr`${rest} * ${span.row(size - 1)}`);
      basis.vectors[kept].copy(basis.vectors[size]);
    }
  }
}

function ritzVectors(
  basis: Strided<FloatDType>,
  ritz: RitzPairs,
  count: number,
): Matrix<FloatDType> {
  using weights = ritz.vectors(count);
  return building((keep) => {
    const vectors = keep(Matrix.zeros(basis.rows, count, { dtype: weights.dtype }));
    const sources = partsOf(weights, basis.dtype);
    partsOf(vectors, basis.dtype).forEach((part, at) => multiplyViews(part, basis, sources[at]));
    return vectors;
  });
}

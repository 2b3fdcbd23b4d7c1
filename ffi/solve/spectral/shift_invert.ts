// The eigenvalues of a sparse A nearest to a number, as the largest of (A − shift · I)⁻¹.
import { expr } from "../../dense/expression/expr.ts";
import { norm } from "../../dense/norm.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkpoint } from "../../native/checkpoint.ts";
import { failure } from "../../native/errors.ts";
import { CsrMatrix } from "../../sparse/formats.ts";
import type { SparseMatrix } from "../../sparse/sparse_matrix.ts";
import { complex, modulus, over, plus } from "../../storage/complex.ts";
import type { Complex, FloatDType } from "../../storage/dtype.ts";
import { type Operator, withDot } from "../operator.ts";
import { umfpackSolver, wideDTypeOf } from "../umfpack.ts";
import { limitsOf } from "../vector_pass.ts";
import { type Found, krylovSchur, type SearchSettings } from "./krylov_schur.ts";
import { imageOf, RESIDUAL_SLACK, residualsOf } from "./residuals.ts";

export interface FoundNear extends Found {
  /** For each pair (θ, x) of the inverse, the residual in A that one more solve would leave. */
  readonly purifiedResiduals: readonly number[];
}

const MOST_SHIFTS = 8;
/** A shift that is an eigenvalue first moves by this many ε of a typical row, and then by this factor more. */
const NUDGE = 1024;

/**
 * At or very near an eigenvalue, the inverse is so large that its rounding errors drown the other
 * wanted values. The shift then moves away a little, and the values are still ranked from `near`.
 */
export function findNear(
  A: SparseMatrix<FloatDType>,
  near: number,
  settings: SearchSettings,
): FoundNear {
  const { epsilon } = limitsOf(A.dtype);
  // Ratios of the largest to the least wanted value of the inverse: hopeless, and surely harmless.
  const [hopeless, harmless] = [epsilon ** (-1 / 3), epsilon ** (-1 / 8)];
  let [offset, iterations] = [0, 0];
  for (let attempt = 1; attempt <= MOST_SHIFTS; attempt++) {
    using temporaries = new Temporaries();
    const shift = near - offset;
    const inverse = shiftedInverse(A, shift, temporaries);
    if (inverse === undefined) {
      offset = NUDGE * (offset || epsilon * (Math.abs(near) + typicalRowSize(A)));
      continue;
    }
    const original = (value: Complex): Complex => plus(complex(shift), over(complex(1), value));
    const distance = (value: Complex): number =>
      modulus(value) === 0 ? Infinity : modulus(plus(original(value), complex(-near)));
    const exceeds = (values: readonly Complex[], ratio: number): boolean =>
      attempt < MOST_SHIFTS && Math.max(...values.map(modulus)) > ratio * modulus(values.at(-1)!);
    const found = krylovSchur(inverse, {
      ...settings,
      maxIterations: Math.max(1, settings.maxIterations - iterations),
      score: offset === 0 ? modulus : (value) => 1 / (distance(value) + offset),
      threshold: (value) => settings.tolerance * modulus(value),
      givesUp: (values) => exceeds(values, offset === 0 ? hopeless : 2 * harmless),
    });
    iterations += found.iterations;
    using unfinished = new DisposableStack();
    using image = imageOf(inverse, unfinished.use(found.vectors));
    const sizes = found.values.map(modulus);
    const errors = residualsOf(image, found.vectors, found.values)
      .map((residual, at) => residual / sizes[at]);
    const isSound = found.converged &&
      errors.every((error) => error <= RESIDUAL_SLACK * settings.tolerance);
    if (!isSound && exceeds(found.values, 2 * harmless) && iterations < settings.maxIterations) {
      const farthest = Math.min(distance(found.values.at(-1)!), 1 / (epsilon * sizes[0]));
      offset = Math.max(2 * offset, farthest / harmless);
      continue;
    }
    unfinished.move();
    const purifiedResiduals = errors.map((error, at) => error / sizes[at]);
    return { ...found, values: found.values.map(original), iterations, purifiedResiduals };
  }
  throw failure("singular", `The matrix is singular at every shift that was tried near ${near}`);
}

/** Undefined when the shift is an eigenvalue to working precision. */
function shiftedInverse(
  A: SparseMatrix<FloatDType>,
  shift: number,
  temporaries: Temporaries,
): Operator | undefined {
  const { rows, cols, dtype } = A;
  const wide = wideDTypeOf(dtype);
  using widened = CsrMatrix.from(A, { dtype: wide });
  using identity = CsrMatrix.identity(rows, { dtype: wide });
  using shifted = CsrMatrix.from(expr`${widened} - ${shift} * ${identity}`, { dtype: wide });
  const solver = temporaries.keep(umfpackSolver(shifted));
  if (solver.isSingular) return undefined;
  const work = temporaries.matrix(wide, rows, 1);
  return withDot({
    rows,
    cols,
    dtype,
    apply(y, x): void {
      checkpoint();
      work.copy(x);
      solver.solve(work, false);
      y.copy(work);
    },
  });
}

/** The median over the rows that have entries, which a few penalties do not move. */
function typicalRowSize(A: SparseMatrix<FloatDType>): number {
  using sizes = norm(A, { order: "max", each: "row" });
  const sorted = sizes.data.filter((size) => size > 0).sort();
  return sorted[(sorted.length - 1) >> 1] ?? 1;
}

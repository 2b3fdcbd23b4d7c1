// Scales for the rows and columns of a square matrix, which take the units out of a linear system.
import { type FloatDType, LIMITS, type RealDType } from "../../storage/dtype.ts";
import { expr, type Operand } from "../expression/expr.ts";
import { max, min, sum } from "../expression/reductions.ts";
import { norm } from "../norm.ts";
import type { Temporaries } from "../temporaries.ts";
import { Vector } from "../vector.ts";

/** A dense or sparse matrix that owns its memory. */
export type Square<D extends FloatDType> = Operand<D> & Disposable & {
  readonly rows: number;
  readonly location: Vector["location"];
};

/** Powers of two, so that scaling by them is exact. Both are columns. */
export interface Scales {
  readonly rows: Vector<RealDType>;
  readonly columns: Vector<RealDType>;
}

/** Scales within this factor of each other are not worth a new factorization, as in LAPACK. */
const NEGLIGIBLE_SPREAD = 16;
const BALANCING_STEPS = 100;

/** Brings the largest magnitude of each row, and then of each column, near 1. */
export function scalesByLargest(
  magnitudes: Square<RealDType>,
  temporaries: Temporaries,
  columnGuess?: Vector<RealDType>,
): Scales {
  const inverseOf = (scaled: Operand<RealDType>, each: "row" | "column"): Vector<RealDType> => {
    using largest = norm(scaled, { order: "max", each });
    const sizes = each === "row" ? largest : largest.transpose();
    // An empty line keeps the scale 1.
    return temporaries.keep(powersOfTwo(expr`-log2(${sizes} + (1 - sign(${sizes})))`));
  };
  const rows = inverseOf(columnGuess ? expr`${magnitudes} * ${columnGuess}'` : magnitudes, "row");
  return { rows, columns: inverseOf(expr`${magnitudes} * ${rows}`, "column") };
}

/**
 * Starts from the scales that bring the logarithms of all nonzeros nearest to 0 (Curtis and Reid,
 * 1972). These undo any scaling of a sparse pattern, where the largest magnitudes can mislead.
 */
export function scalesByMean(magnitudes: Square<RealDType>, temporaries: Temporaries): Scales {
  using parts = new DisposableStack();
  const value = <Value extends Disposable = Vector<RealDType>>(
    of: { evaluate(): unknown },
  ): Value => parts.use(of.evaluate() as Value);
  const pattern = value<Square<RealDType>>(expr`sign(${magnitudes})`);
  const floor = LIMITS[magnitudes.dtype as RealDType].smallest;
  // log2 of each nonzero plus a constant, in a form that leaves zeros as they are.
  const logarithms = value<Square<RealDType>>(
    expr`2 * log1p(sqrt(${magnitudes}) * ${floor ** -0.5}) / ${Math.LN2}`,
  );
  const { rows: order, dtype, location } = magnitudes;
  const ones = parts.use(new Vector<RealDType>(order, { dtype, location, fill: 1 }));
  const inRows = value(expr`max(${pattern} @ ${ones}, 1)`);
  const inColumns = value(expr`max(${pattern}' @ ${ones}, 1)`);
  const rowMeans = (sums: Operand<RealDType>): Operand<RealDType> => expr`${sums} / ${inRows}`;

  // Conjugate gradients on the normal equations, with the rows' unknowns eliminated.
  const exponents = value(expr`0 * ${ones}`);
  const residual = value(
    expr`${pattern}' @ ${rowMeans(expr`${logarithms} @ ${ones}`)} - ${logarithms}' @ ${ones}`,
  );
  const [direction, image] = [0, 1].map(() => value(expr`${residual} / ${inColumns}`));
  let size = sum(expr`${residual} * ${direction}`) as number;
  for (let step = 0; step < BALANCING_STEPS && size > 1e-2; step++) {
    image.assign(
      expr`${inColumns} * ${direction} - ${pattern}' @ ${
        rowMeans(expr`${pattern} @ ${direction}`)
      }`,
    );
    const length = size / (sum(expr`${direction} * ${image}`) as number);
    if (!(length > 0 && length < Infinity)) break;
    exponents.assign(expr`${exponents} + ${length} * ${direction}`);
    residual.assign(expr`${residual} - ${length} * ${image}`);
    const next = sum(expr`${residual} ^ 2 / ${inColumns}`) as number;
    direction.assign(expr`${residual} / ${inColumns} + ${next / size} * ${direction}`);
    size = next;
  }
  const guess = parts.use(powersOfTwo(expr`${exponents} - ${max(exponents) as number}`));
  return scalesByLargest(magnitudes, temporaries, guess);
}

/** Whether the largest and the smallest magnitude are nearly the same. */
export function isEven(scales: Operand<FloatDType>): boolean {
  const sizes = expr`abs(${scales})`;
  return (max(sizes) as number) <= NEGLIGIBLE_SPREAD * (min(sizes) as number);
}

/** 2 to the nearest whole exponents, kept where the reciprocals are normal numbers too. */
function powersOfTwo(exponents: Operand<RealDType>): Vector<RealDType> {
  const limit = -Math.log2(LIMITS[exponents.dtype].smallest);
  return expr<RealDType>`2 ^ min(max(round(${exponents}), ${-limit}), ${limit})`
    .evaluate<Vector<RealDType>>();
}

import { Dense, VIEW, viewOf } from "../dense/dense.ts";
import { valueOf, writeNode } from "../dense/expression/evaluate.ts";
import { expr, nodeOf } from "../dense/expression/expr.ts";
import { apply, type Node, operand, transposed } from "../dense/expression/node.ts";
import { argMin } from "../dense/expression/reductions.ts";
import { isAllFinite } from "../dense/factor/operands.ts";
import { building } from "../dense/building.ts";
import { Matrix } from "../dense/matrix.ts";
import type { Strided } from "../dense/strided.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { checkSquare } from "../dense/triangle.ts";
import { Triangular } from "../dense/triangular.ts";
import { Vector } from "../dense/vector.ts";
import { checkCallback, checkNonNegative, checkOptions, unexpected } from "../native/arguments.ts";
import { NotPositiveDefiniteError, SingularError } from "../native/error_classes.ts";
import { check, extendedFailure, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { computed } from "../sparse/algebra.ts";
import { CsrMatrix } from "../sparse/formats.ts";
import { selected } from "../sparse/select.ts";
import { checkSparseMatrix, type SparseMatrix } from "../sparse/sparse_matrix.ts";
import { CSR, Storage } from "../sparse/storage.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { noDeviceVersion } from "../storage/memory.ts";
import { canonicalCsr, pointerSource } from "./canonical_csr.ts";
import { callFunction, type OperatorFunction } from "./linear_map.ts";
import { checkOperand, columnOf, type Operator } from "./operator.ts";
import { substitute } from "./substitution.ts";
import { Pass } from "./vector_pass.ts";

/** A name, one that was made earlier, or a function that applies an approximate inverse. */
export type Preconditioner<D extends FloatDType> =
  | "jacobi"
  | "ic0"
  | "ilu0"
  | JacobiPreconditioner<D>
  | IncompleteFactors<D>
  | OperatorFunction<D>;

/** A preconditioner for the length of one solve. */
export interface Inverse {
  /** Present when it is a diagonal matrix, which a pass can apply. */
  readonly diagonal?: Strided;
  apply(out: Strided, r: Strided): void;
}

/** The inverse of a matrix's diagonal. */
export class JacobiPreconditioner<D extends FloatDType = "f64"> implements Disposable {
  /** Takes over the vector. `jacobi` makes one from a matrix. */
  constructor(readonly inverseDiagonal: Vector<D>) {
    viewOf(inverseDiagonal, "the inverse diagonal");
  }

  /** Frees the diagonal. */
  dispose(): void {
    this.inverseDiagonal.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}

/** Triangular factors whose product is near the matrix. */
export class IncompleteFactors<D extends FloatDType = "f64"> implements Disposable {
  /** `shift` is the fraction by which the diagonal was raised to make the factors exist. */
  constructor(
    readonly lower: CsrMatrix<D>,
    readonly upper: CsrMatrix<D>,
    readonly shift: number = 0,
  ) {
    for (const factor of [lower, upper]) {
      if (!(factor instanceof Triangular || factor instanceof Dense)) {
        checkSparseMatrix(factor, "each factor");
      }
    }
  }

  /** Frees the factors. */
  dispose(): void {
    this.lower.dispose();
    this.upper.dispose();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}

/** The Jacobi preconditioner. A zero on the diagonal is a `SingularError`. */
export function jacobi<D extends FloatDType>(
  A: SparseMatrix<D> | Matrix<D>,
): JacobiPreconditioner<D> {
  return jacobiOf(nodeOf(A, "A")) as JacobiPreconditioner<D>;
}

/**
 * IC(0) from the lower triangle of a positive definite matrix. Where a pivot is not positive, the
 * diagonal is raised by 0.1%, 0.4% and so on until all are; a given `shift` is used as it is.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { cg, CsrMatrix, incompleteCholesky, Vector } from "lacuna";
 *
 * const A = CsrMatrix.banded([50, 50], { offsets: [-1, 0, 1], diagonals: [-1, 2, -1] });
 * using preconditioner = incompleteCholesky(A);
 * assertEquals(cg(A, new Vector(50, { fill: 1 }), { preconditioner }).iterations, 1);
 * ```
 */
export function incompleteCholesky<D extends FloatDType>(
  A: SparseMatrix<D> | Matrix<D>,
  options: { readonly shift?: number } = {},
): IncompleteFactors<D> {
  const { shift } = checkOptions(options);
  if (shift !== undefined) checkNonNegative(shift, "the shift");
  return choleskyOf(nodeOf(A, "A"), shift) as IncompleteFactors<D>;
}

/** ILU(0), without pivoting. A missing or zero pivot is a `SingularError`. */
export function incompleteLu<D extends FloatDType>(
  A: SparseMatrix<D> | Matrix<D>,
): IncompleteFactors<D> {
  return luOf(nodeOf(A, "A")) as IncompleteFactors<D>;
}

/** A copy of a matrix's diagonal. */
export function diagonalOf(node: Node, temporaries: Temporaries): Vector<FloatDType> {
  if (node.kind === "operand") {
    return new Vector(temporaries.copyOf(node.view.diagonal(), node.dtype as FloatDType));
  }
  const storage = rowsOf(node, temporaries);
  const diagonal = temporaries.matrix(storage.dtype, storage.rows, 1, storage.location);
  check(native.lacuna_sparse_diagonal(diagonal.pointer, storage.pointer, 0n));
  return new Vector(diagonal);
}

function rowsOf(node: Node, temporaries: Temporaries): Storage {
  checkSquare(node);
  if (node.sparse) return canonicalCsr(node, temporaries);
  const dense = valueOf(node, node.dtype!, temporaries);
  return rowsOf(nodeOf(temporaries.keep(CsrMatrix.from(new Matrix(dense))), "A"), temporaries);
}

function jacobiOf(node: Node): JacobiPreconditioner<FloatDType> {
  using temporaries = new Temporaries();
  const diagonal = diagonalOf(checkSquare(node), temporaries);
  return building((keep) => {
    const inverse = keep(new Vector(expr`1 / ${diagonal}`, { dtype: diagonal.dtype }));
    if (isAllFinite(inverse[VIEW]())) return new JacobiPreconditioner(inverse);
    throw failure(
      "singular",
      `The Jacobi preconditioner divides by the diagonal, which is zero in row ${
        argMin(expr`abs(${diagonal})`)
      }`,
    );
  });
}

function choleskyOf(node: Node, fixedShift?: number): IncompleteFactors<FloatDType> {
  if (node.location === "device") throw noDeviceVersion("Incomplete Cholesky");
  using temporaries = new Temporaries();
  const triangle = temporaries.keep(selected(rowsOf(node, temporaries), { highestDiagonal: 0 }));
  for (let shift = fixedShift ?? 0;; shift = 4 * shift || 1e-3) {
    try {
      const lower = new CsrMatrix(
        Storage.build(
          CSR,
          (out) => native.lacuna_incomplete_cholesky(out, triangle.pointer, shift),
        ),
      );
      return new IncompleteFactors(
        lower,
        new CsrMatrix(computed(apply("conj", [transposed(nodeOf(lower, "L"))]), CSR)),
        shift,
      );
    } catch (error) {
      // A positive definite matrix is diagonally dominant once its shift reaches its order.
      if (
        !(error instanceof NotPositiveDefiniteError) || fixedShift !== undefined ||
        shift > node.rows
      ) throw error;
    }
  }
}

function luOf(node: Node): IncompleteFactors<FloatDType> {
  using temporaries = new Temporaries();
  const rows = rowsOf(node, temporaries);
  using both = new CsrMatrix(
    Storage.build(CSR, (out) => native.lacuna_incomplete_lu(out, rows.pointer)),
  );
  using below = both.lower(-1);
  using identity = CsrMatrix.identity(rows.rows, { dtype: rows.dtype });
  return new IncompleteFactors(below.add(identity), both.upper());
}

const BUILDERS = { jacobi: jacobiOf, ic0: choleskyOf, ilu0: luOf };

/** Of a distributed matrix, each process takes its block on the diagonal. */
function built(name: keyof typeof BUILDERS, A: Operator): ReturnType<typeof BUILDERS[typeof name]> {
  try {
    return BUILDERS[name](entriesOf(A, name));
  } catch (error) {
    if (!A.spread?.first || !(error instanceof SingularError)) throw error;
    throw extendedFailure(error, `, counting from row ${A.spread.first}`);
  }
}

/** With `isDefinite`, "jacobi" takes the diagonal's magnitudes. */
export function inverseOf<D extends FloatDType>(
  given: Preconditioner<D>,
  A: Operator,
  temporaries: Temporaries,
  isDefinite: boolean,
): Inverse {
  if (typeof given === "function") {
    const apply = checkCallback(given, "the preconditioner");
    return { apply: (out, r) => callFunction(apply, out, r) };
  }
  const isNamed = typeof given === "string" && Object.hasOwn(BUILDERS, given);
  const made = isNamed ? temporaries.keep(built(given, A)) : given;
  if (made instanceof JacobiPreconditioner) {
    const diagonal = temporaries.copyOf(
      checkOperand(A, columnOf(made.inverseDiagonal, "the preconditioner"), "the preconditioner"),
      A.dtype,
    );
    if (isNamed && isDefinite) writeNode(diagonal, apply("abs", [operand(diagonal)]));
    return { diagonal, apply: (out, r) => new Pass().multiply(out, diagonal, r).run() };
  }
  if (!(made instanceof IncompleteFactors)) {
    throw unexpected(
      `the preconditioner to be "jacobi", "ic0", "ilu0", one made earlier or a function`,
      given,
    );
  }
  const [lower, upper] = [made.lower, made.upper].map((factor) => {
    if (factor.rows === A.cols) {
      return pointerSource(rowsOf(nodeOf(factor, "each factor"), temporaries));
    }
    throw failure(
      "shapeMismatch",
      `Expected a preconditioner of order ${A.cols}, found ${factor.rows}`,
    );
  });
  return {
    apply(out, r) {
      substitute(out, lower(), r, { triangle: "lower", unchecked: true });
      substitute(out, upper(), out, { triangle: "upper", unchecked: true });
    },
  };
}

export function entriesOf(A: Operator, user: string): Node {
  if (A.node !== undefined) return A.node;
  throw failure("badValue", `${user} needs the entries of a matrix, and a function has none`);
}

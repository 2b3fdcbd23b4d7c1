import { nodeOf } from "../dense/expression/expr.ts";
import { checkOutput, type Output } from "../dense/matmul.ts";
import type { Strided } from "../dense/strided.ts";
import { Temporaries } from "../dense/temporaries.ts";
import { Vector } from "../dense/vector.ts";
import { checkOptions, unexpected } from "../native/arguments.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { canonicalCsr } from "../solve/canonical_csr.ts";
import { columnOf, type Operator, type OperatorContext, withDot } from "../solve/operator.ts";
import { type DistributedOperator, JOINTLY, OPERATOR, type Spread } from "../solve/spread.ts";
import { CsrMatrix } from "../sparse/formats.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { formatShape, inspectLive } from "../storage/inspect.ts";
import { noDeviceVersion } from "../storage/memory.ts";
import { INTERNAL } from "../tensor/parts.ts";
import { reduce, reduceNumber } from "./collectives.ts";
import { RowBlock } from "./row_block.ts";
import { meet, together } from "./together.ts";
import { startMpi } from "./world.ts";

/**
 * A sparse matrix over the ranks of an MPI job, each of which holds a stretch of its rows. The Krylov
 * solvers, `expmMultiply` and `functionMultiply` take it. A vector beside it is a plain `Vector` of
 * this rank's elements.
 *
 * ```ts ignore
 * using A = await readDistributedMatrix("bcsstk13.mtx");
 * const [start, end] = A.rowRange;
 * const { x } = cg(A, new Vector(end - start, { fill: 1 }), { preconditioner: "jacobi" });
 * ```
 */
export class DistributedCsrMatrix<D extends FloatDType = "f64">
  implements DistributedOperator<D>, Disposable {
  readonly #block: RowBlock<D>;

  /** Use {@linkcode DistributedCsrMatrix.fromRows} or `readDistributedMatrix`. */
  constructor(key: typeof INTERNAL, block: unknown) {
    if (key !== INTERNAL) {
      throw unexpected("DistributedCsrMatrix.fromRows or a reader to make it", key);
    }
    this.#block = block as RowBlock<D>;
  }

  /** Stacks copies of the ranks' rows, which have all the columns and finite values. A rank may have none. */
  static fromRows<D extends FloatDType>(rows: SparseMatrix<D>): DistributedCsrMatrix<D> {
    const world = startMpi();
    return together("DistributedCsrMatrix.fromRows", (keep) => {
      if (!(rows instanceof SparseMatrix)) throw unexpected("a sparse matrix", rows);
      if (rows.location === "device") throw noDeviceVersion("MPI");
      using temporaries = new Temporaries();
      const storage = canonicalCsr(nodeOf(rows, "the rows"), temporaries);
      return new DistributedCsrMatrix<D>(INTERNAL, keep(new RowBlock(storage, world)));
    });
  }

  /** `[rows, cols]` of the whole. */
  get shape(): readonly [rows: number, cols: number] {
    return this.#block.shape;
  }

  /** The number of entries on all ranks. */
  get nnz(): number {
    return this.#block.nnz;
  }

  /** The type of the values. */
  get dtype(): D {
    return this.#block.own.dtype;
  }

  /** This rank's rows, and so its elements of b in A · x = b. */
  get rowRange(): readonly [start: number, end: number] {
    return this.#block.rowRange;
  }

  /** This rank's elements of x. In a square matrix it is `rowRange`. */
  get columnRange(): readonly [start: number, end: number] {
    return this.#block.columnRange;
  }

  /** How many elements of x this rank receives for each product. */
  get haloSize(): number {
    return this.#block.boundary.cols;
  }

  /** This rank's elements of A · x, or with `adjoint` of Aᴴ · x. Every rank calls it. */
  multiply(
    x: Vector<D>,
    options: Output<Vector<D>> & { readonly adjoint?: boolean } = {},
  ): Vector<D> {
    return together("a distributed product", (keep) => {
      const { out, adjoint = false } = checkOptions(options);
      const [{ own }, dtype] = [this.#block, this.dtype];
      const [rows, range] = adjoint ? [own.cols, this.rowRange] : [own.rows, this.columnRange];
      using temporaries = new Temporaries();
      const given = checkPart(columnOf(x, "x"), range, dtype);
      const result = out ?? keep(Vector.zeros<D>(rows, { dtype: this.dtype }));
      const target = checkOutput(columnOf(result, "out"), { rows, cols: 1, dtype });
      const source = given.isCompact ? given : temporaries.copyOf(given, dtype);
      const y = out === undefined ? target : temporaries.matrix(dtype, rows, 1);
      this.#block.multiply(y, source, temporaries.matrix(dtype, this.haloSize, 1), adjoint);
      if (y !== target) target.copy(y);
      return result;
    });
  }

  /** Frees this rank's rows. Any later use throws, and a second call does nothing. */
  dispose(): void {
    this.#block[Symbol.dispose]();
  }

  /** The same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** @internal */
  [JOINTLY]<Result>(name: string, work: () => Result): Result {
    return together(name, work);
  }

  /** @internal */
  [OPERATOR]({ temporaries, partner }: OperatorContext): Operator {
    const block = this.#block;
    const { rows, cols, dtype } = block.own;
    checkPart(partner!, this.rowRange, dtype);
    const ghosts = temporaries.matrix(dtype, this.haloSize, 1);
    return withDot({
      rows,
      cols,
      dtype,
      location: "host",
      node: nodeOf(new CsrMatrix(block.own.alias()), "A"),
      spread: spreadOf(block),
      apply: (y, x, adjoint) => block.multiply(y, x, ghosts, adjoint),
    });
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return inspectLive("DistributedCsrMatrix", () => {
      void this.#block.own.pointer;
      return `${this.dtype} (${formatShape(this.shape)}), nnz ${this.nnz}, ` +
        `rows ${this.rowRange.join(" to ")} here`;
    });
  }
}

function checkPart(part: Strided, [start, end]: readonly number[], dtype: FloatDType): Strided {
  if (part.location === "device") throw noDeviceVersion("MPI");
  if (part.rows !== end - start) {
    throw failure(
      "shapeMismatch",
      `Expected this rank's ${
        end - start
      } elements of the vector, from ${start} up to ${end}, found ${part.rows}`,
    );
  }
  if (part.dtype === dtype) return part;
  throw failure("dtypeMismatch", `The matrix has dtype ${dtype}, but the vector has ${part.dtype}`);
}

function spreadOf(block: RowBlock<FloatDType>): Spread {
  const found = new Float64Array(1);
  return {
    rows: block.shape[0],
    cols: block.shape[1],
    first: block.columnRange[0],
    agree: meet,
    sum: (values) => reduce(values, "f64", "sum"),
    max: (value) => reduceNumber(value, "max"),
    length: (own) => (check(native.lacuna_mpi_length(found, own)), found[0]),
    orthogonalize: native.lacuna_mpi_orthogonalize,
    columnNorms: (order, temporaries) => block.columnNorms(order, temporaries),
  };
}

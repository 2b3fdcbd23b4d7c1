// One rank's rows of a sparse matrix, in two parts: the entries in its own columns, and the rest.
import { expr } from "../dense/expression/expr.ts";
import { norm } from "../dense/norm.ts";
import type { Strided } from "../dense/strided.ts";
import type { Temporaries } from "../dense/temporaries.ts";
import { Vector } from "../dense/vector.ts";
import { MpiHaloStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { ALL } from "../dense/range.ts";
import { STORAGE } from "../sparse/algebra.ts";
import { CooMatrix, CsrMatrix } from "../sparse/formats.ts";
import { multiplySparse } from "../sparse/product.ts";
import { COO, Storage } from "../sparse/storage.ts";
import { type FloatDType, realDTypeOf } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { type MpiPlace, reduceNumber, startsOf } from "./collectives.ts";
import { meet } from "./together.ts";

/** No script holds its arrays, so they need no checks. */
export class RowBlock<D extends FloatDType> implements Disposable {
  readonly shape: readonly [rows: number, cols: number];
  readonly rowRange: readonly [start: number, end: number];
  readonly columnRange: readonly [start: number, end: number];
  readonly nnz: number;
  readonly own: Storage<D>;
  /** Its columns are the ghosts. Few rows have an entry, so it is in COO. */
  readonly boundary: Storage<D>;
  readonly #halo = new MpiHaloStruct();

  /** `rows` is canonical. A square matrix has its columns split as its rows are, and another evenly. */
  constructor(rows: Storage<D>, place: MpiPlace) {
    const { rank, size } = place;
    const { cols, dtype } = rows;
    meet(`joining rows of ${cols} columns of ${dtype}`);
    const rowStarts = startsOf(rows.rows, place);
    const starts = rowStarts[size] === cols
      ? rowStarts
      : rowStarts.map((_, peer) => Math.floor(cols * (peer / size)));
    this.shape = Object.freeze([rowStarts[size], cols]);
    this.rowRange = Object.freeze([rowStarts[rank], rowStarts[rank + 1]]);
    this.columnRange = Object.freeze([starts[rank], starts[rank + 1]]);
    this.nnz = reduceNumber(rows.nnz, "sum");
    const words = BigUint64Array.from(starts, BigInt);
    using unfinished = new DisposableStack();
    this.boundary = unfinished.use(Storage.build<D>(
      COO,
      (out) => native.lacuna_mpi_sparse_boundary(out, this.#halo.pointer, rows.pointer, words),
    ));
    const block = new CsrMatrix(rows.alias()).slice(ALL, this.columnRange)[STORAGE]();
    this.own = (block.isOwner ? block : block.converted()).inspect();
    unfinished.move();
  }

  /** y ← A · x, or Aᴴ · x, on this rank's contiguous parts. `ghosts` has room for the ghosts. */
  multiply(y: Strided, x: Strided, ghosts: Strided, adjoint: boolean = false): void {
    const terms = { transpose: adjoint, conjugate: adjoint };
    const { pointer, nnz } = this.boundary;
    if (!adjoint) this.#exchange(x, ghosts, "expand");
    multiplySparse(y, this.own.pointer, x, terms);
    if (nnz > 0) {
      if (adjoint) multiplySparse(ghosts, pointer, x, terms);
      else multiplySparse(y, pointer, ghosts, { beta: 1 });
    }
    if (adjoint) this.#exchange(y, ghosts, "fold");
  }

  /** The norms of this rank's columns of the whole matrix. */
  columnNorms(order: 1 | 2, temporaries: Temporaries): Vector<FloatDType> {
    const parts = [new CsrMatrix(this.own.alias()), new CooMatrix(this.boundary.alias())];
    const largest = Math.max(...parts.map((part) => part.nnz && norm(part, { order: "max" })));
    const unit = order === 1 ? 1 : reduceNumber(largest, "max") || 1;
    const [own, ghosts] = parts.map((part) => {
      const powers = temporaries.matrix(realDTypeOf(part.dtype), part.cols, 1);
      using norms = norm(part, { order, each: "column" });
      new Vector(powers).assign(expr`pow(${norms}' / ${unit}, ${order})`);
      return powers;
    });
    this.#exchange(own, ghosts, "fold");
    const sums = new Vector(own, { orientation: "column" });
    return order === 1 ? sums : sums.assign(expr`sqrt(${sums}) * ${unit}`);
  }

  [Symbol.dispose](): void {
    this.own[Symbol.dispose]();
    this.boundary[Symbol.dispose]();
  }

  #exchange(owned: Strided, ghosts: Strided, action: "expand" | "fold"): void {
    void this.boundary.pointer; // The halo lives in its blocks.
    const [own, others] = [owned, ghosts].map(({ data, size, codec }) =>
      mapStruct(data.subarray(0, size * codec.parts), codec)
    );
    const folds = Number(action === "fold");
    check(native.lacuna_mpi_halo_exchange(this.#halo.pointer, own.pointer, others.pointer, folds));
  }
}

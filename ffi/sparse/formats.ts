// The three formats, which differ only in their arrays.
import type { FloatDType, Location, TypedArrayOf } from "../storage/dtype.ts";
import { CONTAINERS, STORAGE } from "./algebra.ts";
import { SparseMatrix } from "./sparse_matrix.ts";
import type { SparseFormat } from "./storage.ts";

/** What the compact struct of every format has. */
export interface SparseData<D extends FloatDType> {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The value of each entry. */
  readonly values: TypedArrayOf<D>;
  /** Name it to read floats as complex pairs. */
  readonly dtype?: D;
  /** Where the elements live. */
  readonly location?: Location;
}

/** A {@linkcode CsrMatrix} in compact form. */
export interface CsrData<D extends FloatDType> extends SparseData<D> {
  /** Row i has the entries from `rowOffsets[i]` up to `rowOffsets[i + 1]`. */
  readonly rowOffsets: BigUint64Array | BigInt64Array;
  /** The column of each entry. */
  readonly columns: Uint32Array | Int32Array;
}

/** A {@linkcode CooMatrix} in compact form. */
export interface CooData<D extends FloatDType> extends SparseData<D> {
  /** The row of each entry. */
  readonly rowIndices: Uint32Array | Int32Array;
  /** The column of each entry. */
  readonly columnIndices: Uint32Array | Int32Array;
}

/** A {@linkcode HicooMatrix} in compact form. */
export interface HicooData<D extends FloatDType> extends SparseData<D> {
  /** The edge of a block. */
  readonly blockSize: number;
  /** Block b has the entries from `blockOffsets[b]` up to `blockOffsets[b + 1]`. */
  readonly blockOffsets: BigUint64Array | BigInt64Array;
  /** Each block's first row, divided by the block size. */
  readonly blockRows: Uint32Array | Int32Array;
  /** Each block's first column, divided by the block size. */
  readonly blockColumns: Uint32Array | Int32Array;
  /** Each entry's row within its block. */
  readonly elementRows: Uint8Array;
  /** Each entry's column within its block. */
  readonly elementColumns: Uint8Array;
}

/** The class of a format. */
export type MatrixOf<F extends SparseFormat, D extends FloatDType> = {
  csr: CsrMatrix<D>;
  coo: CooMatrix<D>;
  hicoo: HicooMatrix<D>;
}[F];

/** The compact struct of a format. */
export type DataOf<F extends SparseFormat, D extends FloatDType> = {
  csr: CsrData<D>;
  coo: CooData<D>;
  hicoo: HicooData<D>;
}[F];

/**
 * Compressed sparse rows, the quickest format for products and solvers. Its index arrays may be
 * edited; once one has been read, every operation checks them again.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { CsrMatrix } from "lacuna";
 *
 * using S = CsrMatrix.from([[0, 5], [7, 0]]);
 * S.row(1).setAt(0, 8);
 * assertEquals([[...S.rowOffsets], [...S.columns], [...S.values]], [[0n, 1n, 2n], [1, 0], [5, 8]]);
 * ```
 */
export class CsrMatrix<D extends FloatDType = "f64"> extends SparseMatrix<D, "csr"> {
  /** How the coordinates are stored. */
  static readonly format = "csr";

  /** Row i has the entries from `rowOffsets[i]` up to `rowOffsets[i + 1]`. */
  get rowOffsets(): BigUint64Array {
    return this[STORAGE]().expose().offsets;
  }

  /** The column of each entry. */
  get columns(): Uint32Array {
    return this[STORAGE]().expose().columnIndices;
  }
}

/**
 * A row and a column for each entry. Its memory does not grow with its shape.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { CooMatrix } from "lacuna";
 *
 * using S = new CooMatrix(4e9, 4e9).insert(3e9, 1, 2).insert(3e9, 1, 3);
 * assertEquals([...S], [{ row: 3e9, column: 1, value: 5 }]);
 * ```
 */
export class CooMatrix<D extends FloatDType = "f64"> extends SparseMatrix<D, "coo"> {
  /** How the coordinates are stored. */
  static readonly format = "coo";

  /** The row of each entry. */
  get rowIndices(): Uint32Array {
    return this[STORAGE]().expose().rowIndices;
  }

  /** The column of each entry. */
  get columnIndices(): Uint32Array {
    return this[STORAGE]().expose().columnIndices;
  }
}

/**
 * Hierarchical COO: square blocks, in which an entry's coordinates take two bytes. It suits entries
 * that cluster. Blocks ascend by row and column, and so do the entries of each.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { HicooMatrix } from "lacuna";
 *
 * using S = HicooMatrix.identity(3, { blockSize: 2 });
 * assertEquals([[...S.blockRows], [...S.elementRows]], [[0, 1], [0, 1, 0]]);
 * ```
 */
export class HicooMatrix<D extends FloatDType = "f64"> extends SparseMatrix<D, "hicoo"> {
  /** How the coordinates are stored. */
  static readonly format = "hicoo";

  /** The edge of a block. */
  get blockSize(): number {
    return 2 ** this[STORAGE]().blockBits;
  }

  /** The number of blocks that have entries. */
  get blockCount(): number {
    return this[STORAGE]().arrays.rowIndices.length;
  }

  /** Block b has the entries from `blockOffsets[b]` up to `blockOffsets[b + 1]`. */
  get blockOffsets(): BigUint64Array {
    return this[STORAGE]().expose().offsets;
  }

  /** Each block's first row, divided by the block size. */
  get blockRows(): Uint32Array {
    return this[STORAGE]().expose().rowIndices;
  }

  /** Each block's first column, divided by the block size. */
  get blockColumns(): Uint32Array {
    return this[STORAGE]().expose().columnIndices;
  }

  /** Each entry's row within its block. */
  get elementRows(): Uint8Array {
    return this[STORAGE]().expose().elementRows;
  }

  /** Each entry's column within its block. */
  get elementColumns(): Uint8Array {
    return this[STORAGE]().expose().elementColumns;
  }
}

CONTAINERS.csr = (storage) => new CsrMatrix(storage);
CONTAINERS.coo = (storage) => new CooMatrix(storage);
CONTAINERS.hicoo = (storage) => new HicooMatrix(storage);

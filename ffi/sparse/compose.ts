// Larger sparse matrices from smaller ones. A result has the format of the first operand.
import { checkList } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { STORAGE } from "./algebra.ts";
import { placed, type Placement } from "./placement.ts";
import { checkSparseMatrix, type SparseMatrix, wrap } from "./sparse_matrix.ts";
import { Storage } from "./storage.ts";

/**
 * A matrix from rows of blocks, where null stands for zeros.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { blockMatrix, CsrMatrix } from "lacuna";
 *
 * const B = CsrMatrix.from([[5, 6]]);
 * const K = blockMatrix([[CsrMatrix.identity(2), B.transpose()], [B, null]]);
 * assertEquals(K.toArray(), [[1, 0, 5], [0, 1, 6], [5, 6, 0]]);
 * ```
 */
export function blockMatrix<A extends SparseMatrix<FloatDType>>(
  blocks: Iterable<Iterable<A | null>>,
): A {
  const grid = checkList(blocks, "rows of blocks").map((row) =>
    checkList(row, "blocks in each row")
  );
  if (grid.some((row) => row.length !== grid[0].length)) {
    throw failure(
      "shapeMismatch",
      `Expected ${grid[0].length} blocks in every row, as in the first`,
    );
  }
  const cells = grid.flatMap((row, i) =>
    row.flatMap((matrix, j) => matrix === null ? [] : [{ matrix, i, j }])
  );
  return assembled(cells, grid.length, grid[0]?.length ?? 0);
}

/** The matrices one below the other. */
export function verticalStack<A extends SparseMatrix<FloatDType>>(matrices: Iterable<A>): A {
  return blockMatrix(checkList(matrices, "matrices").map((matrix) => [matrix]));
}

/** The matrices side by side. */
export function horizontalStack<A extends SparseMatrix<FloatDType>>(matrices: Iterable<A>): A {
  return blockMatrix([checkList(matrices, "matrices")]);
}

/** The matrices along the diagonal. */
export function blockDiagonal<A extends SparseMatrix<FloatDType>>(matrices: Iterable<A>): A {
  const cells = checkList(matrices, "matrices").map((matrix, at) => ({ matrix, i: at, j: at }));
  return assembled(cells, cells.length, cells.length);
}

export function matrixKronecker<A extends SparseMatrix<FloatDType>>(
  a: A,
  b: SparseMatrix<A["dtype"]>,
): A {
  const [left, right] = [a, b].map((matrix) =>
    checkSparseMatrix(matrix, "each operand")[STORAGE]()
  );
  return wrap(
    Storage.build(left, (out) => native.lacuna_sparse_kronecker(out, left.pointer, right.pointer)),
  ) as SparseMatrix<FloatDType> as A;
}

function assembled<A extends SparseMatrix<FloatDType>>(
  cells: readonly { matrix: A; i: number; j: number }[],
  down: number,
  across: number,
): A {
  if (cells.length === 0) throw failure("badLength", "Expected at least one matrix");
  const blocks = cells.map(({ matrix }) => checkSparseMatrix(matrix, "each block")[STORAGE]());
  const rowStarts = startsOf(down, cells.map(({ i }, at) => [i, blocks[at].rows]), "row");
  const columnStarts = startsOf(across, cells.map(({ j }, at) => [j, blocks[at].cols]), "column");
  const placements = cells.map(({ i, j }, at): Placement<FloatDType> => ({
    block: blocks[at],
    row: rowStarts[i],
    column: columnStarts[j],
  }));
  return wrap(
    placed(blocks[0], [rowStarts[down], columnStarts[across]], placements),
  ) as SparseMatrix<FloatDType> as A;
}

/** Where each line of blocks starts, and the last one ends. */
function startsOf(
  count: number,
  blocks: readonly (readonly [line: number, size: number])[],
  what: string,
): number[] {
  const sizes = new Array<number | undefined>(count);
  for (const [line, size] of blocks) {
    if ((sizes[line] ??= size) === size) continue;
    throw failure(
      "shapeMismatch",
      `The blocks of block ${what} ${line} have ${sizes[line]} and ${size} ${what}s`,
    );
  }
  const starts = [0];
  for (const [line, size] of sizes.entries()) {
    if (size === undefined) {
      throw failure("shapeMismatch", `Block ${what} ${line} has no matrix to give its size`);
    }
    starts.push(starts[line] + size);
  }
  return starts;
}

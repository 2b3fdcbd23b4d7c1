// The exact diagonals of the first powers of a sparse matrix.
import { expr } from "../../dense/expression/expr.ts";
import { sum } from "../../dense/expression/reductions.ts";
import { matmul } from "../../dense/matmul.ts";
import { Vector } from "../../dense/vector.ts";
import { checkpoint } from "../../native/checkpoint.ts";
import { CsrMatrix } from "../../sparse/formats.ts";

/** No product may have more terms than this, and so no power more entries. */
const MOST_TERMS = 2 ** 24;

/**
 * diag(A⁰), diag(A¹) and so on. diag(P · Q) is the row sums of P ∘ Qᵀ, so each power gives two.
 * It ends when the powers have together taken `budget` multiplications. Each vector is the caller's to free.
 */
export function* powerDiagonals(A: CsrMatrix, budget: number): Generator<Vector> {
  yield new Vector(A.rows, { fill: 1 });
  using pattern = CsrMatrix.from(expr`sign(abs(${A}))`);
  using rowLengths = sum(pattern, { each: "row" });
  using previous = CsrMatrix.identity(A.rows);
  using power = A.clone();
  while (true) {
    checkpoint();
    for (const other of [previous, power]) yield sum(expr`${power} * ${other}'`, { each: "row" });
    const terms = sum(expr`sign(abs(${power})) @ ${rowLengths}`) as number;
    budget -= Math.max(terms, A.nnz);
    if (budget < 0 || terms > MOST_TERMS) return;
    previous.swap(power);
    matmul(previous, A, { out: power });
  }
}

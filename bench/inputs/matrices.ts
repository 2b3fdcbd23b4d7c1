import { CsrMatrix, kronecker, Random, Vector } from "../../mod.ts";

/** The 7-point Laplacian on a cube of `edge`³ points. */
export function laplacian(edge: number): CsrMatrix {
  const line = CsrMatrix.banded([edge, edge], { offsets: [-1, 0, 1], diagonals: [-1, 2, -1] });
  const widen = (A: CsrMatrix): CsrMatrix =>
    kronecker(A, CsrMatrix.identity(edge)).add(kronecker(CsrMatrix.identity(A.rows), line));
  return widen(widen(line));
}

/** The same pattern with a random absorption on its diagonal, so that no two rows have equal values. */
export function varyingStencil(edge: number): CsrMatrix {
  const A = laplacian(edge);
  return A.add(
    CsrMatrix.diagonal(new Random(1).uniform(Vector.zeros(A.rows)).data.map((u) => u / 1000)),
  );
}

/** An R-MAT graph of 2^`scale` nodes with Graph500's chances, and uniform weights. Its rows are very uneven. */
export function rmat(scale: number, linksPerNode: number): CsrMatrix {
  const count = linksPerNode * 2 ** scale;
  const random = new Random(1);
  const [rows, cols] = [new Uint32Array(count), new Uint32Array(count)];
  using draws = Vector.zeros(count);
  for (let bit = 0; bit < scale; bit++) {
    const { data } = random.uniform(draws);
    for (let at = 0; at < count; at++) {
      const quarter = +(data[at] > 0.57) + +(data[at] > 0.76) + +(data[at] > 0.95);
      rows[at] |= quarter >> 1 << bit;
      cols[at] |= (quarter & 1) << bit;
    }
  }
  return CsrMatrix.fromTriplets([2 ** scale, 2 ** scale], {
    rows,
    cols,
    values: random.uniform(draws),
  });
}

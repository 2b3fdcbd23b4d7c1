import {
  cg,
  CooMatrix,
  CsrMatrix,
  expr,
  HicooMatrix,
  matmul,
  Matrix,
  Random,
  Vector,
} from "../../mod.ts";
import { laplacian, rmat } from "../inputs/matrices.ts";

const random = new Random(1);

for (
  const [input, given] of Object.entries({
    "Laplacian 50³": laplacian(50),
    "R-MAT 2¹⁷": rmat(17, 8),
  })
) {
  for (const dtype of ["f64", "f32", "c128"] as const) {
    const [x, y] = [0, 1].map(() => random.normal(Vector.zeros(given.rows, { dtype })));
    const [X, Y] = [0, 1].map(() => random.normal(Matrix.zeros(given.rows, 16, { dtype })));
    const formats = [
      CsrMatrix.from(given, { dtype }),
      CooMatrix.from(given, { dtype }),
      HicooMatrix.from(given, { dtype }),
    ];
    for (const A of dtype === "f64" ? formats : formats.slice(0, 1)) {
      const name = `${A.format}, ${dtype}, ${input}`;
      Deno.bench(`sparse: SpMV, ${name}`, () => void matmul(A, x, { out: y }));
      Deno.bench(`sparse: SpMV of Aᵀ, ${name}`, () => void y.assign(expr`${A}' @ ${x}`));
      Deno.bench(`sparse: SpMM, ${name}`, () => void matmul(A, X, { out: Y }));
    }
  }
  const transposed = given.transpose();
  Deno.bench(`sparse: transpose, ${input}`, () => given.transpose().dispose());
  Deno.bench(`sparse: A + Aᵀ, ${input}`, () => given.add(transposed).dispose());
}

const A = laplacian(50);
const b = random.normal(Vector.zeros(A.rows));
for (const preconditioner of ["jacobi", "ic0"] as const) {
  Deno.bench(
    `sparse: CG with ${preconditioner}, Laplacian 50³`,
    () => cg(A, b, { preconditioner }).x.dispose(),
  );
}

import { axpy, dot, expr, lu, matmul, Matrix, norm, Random, sum, Vector } from "../../mod.ts";

const random = new Random(1);

for (const dtype of ["f64", "f32", "c128", "c64"] as const) {
  const [A, out] = [0, 1].map(() => random.normal(Matrix.zeros(512, 512, { dtype })));
  Deno.bench(`dense: gemm, n = 512, ${dtype}`, () => void matmul(A, A, { out }));
  Deno.bench(`dense: LU, n = 512, ${dtype}`, () => lu(A).dispose());
}

const A = random.normal(Matrix.zeros(2000, 2000));
const [b, out] = [0, 1].map(() => random.normal(Vector.zeros(2000)));
const transposed = A.transpose(), copy = A.clone();
Deno.bench("dense: gemv, n = 2000", () => void matmul(A, b, { out }));
Deno.bench("dense: gemv of Aᵀ, n = 2000", () => void matmul(transposed, b, { out }));
Deno.bench("dense: transposing copy, n = 2000", () => void copy.assign(transposed));
Deno.bench("dense: A + Aᵀ, n = 2000", () => void copy.assign(expr`${A} + ${A}'`));
for (const each of ["row", "column"] as const) {
  Deno.bench(`dense: sum of each ${each}, n = 2000`, () => sum(A, { each }).dispose());
}

for (const size of [16, 1_000_000]) {
  const [x, y] = [0, 1].map(() => random.uniform(Vector.zeros(size)));
  const benches: Record<string, () => unknown> = {
    "dot": () => dot(x, y),
    "axpy": () => axpy(1e-9, x, y),
    "norm": () => norm(x),
    "sum of x * y": () => sum(expr`${x} * ${y}`),
    "2x + y/2": () => y.assign(expr`2 * ${x} + 0.5 * ${y}`),
    "exp": () => y.assign(expr`exp(${x})`),
    "log": () => y.assign(expr`log(${x})`),
    "sin": () => y.assign(expr`sin(${x})`),
    "uniform fill": () => random.uniform(y),
    "normal fill": () => random.normal(y),
  };
  for (const [name, work] of Object.entries(benches)) {
    Deno.bench(`dense: ${name}, ${size} elements`, () => void work());
  }
}

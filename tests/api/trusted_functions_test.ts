// Functions of a sparse matrix say when they are wrong, and their error bars cover the truth.
import { assert, assertAlmostEquals, assertEquals, assertMatch } from "@std/assert";
import {
  blockDiagonal,
  CsrMatrix,
  expm,
  expmMultiply,
  expr,
  functionMultiply,
  inverse,
  matmul,
  Matrix,
  monteCarloDiagonal,
  monteCarloMultiply,
  norm,
  readMatrix,
  Vector,
} from "../../mod.ts";
import { dataTest } from "../support/files.ts";
import { gridEdges, laplacianOf, penalisedChain } from "../support/scaling.ts";
import { uniformStream } from "../support/tensors.ts";

Deno.test("a function of a stiff matrix is right, or has not converged", () => {
  const functions = [["exp", -1, Math.exp(-1)], ["cos", 1, Math.cos(1)], ["sqrt", 1, 1], [
    inverse,
    1,
    1,
  ]];
  for (const exponent of [2, 6, 9, 12, 15, 18, 20, 30]) {
    for (const [f, sign, expected] of functions.slice(0, exponent > 15 ? 2 : 4)) {
      const A = CsrMatrix.diagonal([sign, sign * 10 ** exponent]);
      const { x, converged } = functionMultiply(A, Vector.from([1, 1]), f);
      // The tolerance is for x as a whole.
      const error = Math.abs(x.get(0) - expected) / norm(x);
      assert(converged ? error < 1e-7 : exponent > 6, `${f.name ?? f} ${exponent}: ${x}`);
    }
  }
});

Deno.test("the exponential does not settle while a slow mode is still missing", () => {
  const rates = Array.from({ length: 40 }, (_, at) => at < 2 ? at : 1e7 * 1e-4 ** (at / 40));
  const faint = Vector.from(rates.map((_, at) => [1, 1e-5][at] ?? 1e-9));
  const early = functionMultiply(CsrMatrix.diagonal(rates), faint, "exp", {
    t: -1,
    restart: 2,
    maxIterations: 60,
  });
  assert(!early.converged || Math.abs(early.x.get(1) - 1e-5 / Math.E) < 1e-7);
  for (const [order, t, restart] of [[60, 1, 5], [60, 0.01, 30], [150, 1, 10]]) {
    const A = blockDiagonal([CsrMatrix.zeros(1, 1), penalisedChain(order, 2).scale(-(order ** 2))]);
    const b = Vector.from([1, ...Array(order).fill(1e-3)]);
    const { x, converged } = functionMultiply(A, b, "exp", { t, restart, maxIterations: 200 });
    assert(converged || t === 1);
    assert(!converged || norm(expr`${x} - ${expm(Matrix.from(expr`${t} * ${A}`))} @ ${b}`) < 1e-7);
  }
});

/** A clique, a hub and a long tail of low degrees, as real networks have. */
function lumpyGraph(order, isDirected) {
  const uniform = uniformStream(order);
  const A = new CsrMatrix(order, order);
  const link = (from, to) =>
    from !== to && A.insert(from, to, 1).insert(to, from, isDirected ? 0.2 : 1);
  for (let from = 0; from < 12; from++) for (let to = 0; to < from; to++) link(from, to);
  for (let from = 12; from < order; from++) {
    for (let count = from % 3; count >= 0; count--) {
      link(from, Math.floor(from * uniform() ** (from % 2 + 0.3)));
    }
  }
  return A;
}

function shareOff({ values, standardErrors }, exact, errors = 4) {
  const excess = expr`abs(${values} - ${exact}) - ${errors} * ${standardErrors}`.toArray();
  return excess.filter((over) => !(over <= 0)).length / excess.length;
}

Deno.test("Monte Carlo errors cover the truth over many seeds, however fast the series grows", () => {
  const order = 220;
  const resolvent = (X) => inverse(Matrix.from(expr`${Matrix.identity(order)} - ${X}`));
  const sides = [new Vector(order, { fill: 1 }), Vector.from(Matrix.identity(order).column(150))];
  for (const isDirected of [false, true]) {
    const A = lumpyGraph(order, isDirected);
    const series = [["exp", 0.1, expm], ["exp", 0.5, expm], ["exp", 3, expm], ["exp", -1, expm], [
      "resolvent",
      0.07,
      resolvent,
    ]];
    for (const [f, t, dense] of series) {
      const exact = dense(Matrix.from(expr`${t} * ${A}`));
      const shares = [0, 0, 0];
      for (let seed = 1; seed <= 8; seed++) {
        const options = { t, seed, walks: 64 };
        shares[0] += shareOff(monteCarloDiagonal(A, f, options), exact.diagonal()) / 8;
        sides.forEach((b, at) =>
          shares[at + 1] += shareOff(monteCarloMultiply(A, b, f, options), matmul(exact, b)) / 8
        );
      }
      assert(Math.max(...shares) <= 0.01, `${f} ${t} ${isDirected}: ${shares}`);
    }
  }
});

Deno.test("where walks would fail, the errors are neither inflated nor large", () => {
  const A = lumpyGraph(500, false);
  const exact = expm(A.toDense()).diagonal();
  const estimate = monteCarloDiagonal(A, "exp");
  // A normal error is over one standard error in 32% of cases.
  assertAlmostEquals(shareOff(estimate, exact, 1), 0.32, 0.1);
  assert(norm(expr`${estimate.standardErrors} / ${exact}`, { order: "max" }) < 1e-2);
  assertEquals([estimate.reliable, estimate.warnings], [true, []]);
});

Deno.test("an estimate that cannot be trusted says why", () => {
  const few = monteCarloDiagonal(lumpyGraph(100, false), "exp", { walks: 8 });
  assertEquals(few.reliable, false);
  assertMatch(few.warnings[0], /fewer than 32 walks/);
  const [A, b] = [laplacianOf(100, gridEdges(10)), Vector.from(Matrix.identity(100).column(3))];
  const cancelled = monteCarloMultiply(A, b, "exp", { t: -8 });
  assertEquals([cancelled.reliable, shareOff(cancelled, expmMultiply(A, b, { t: -8 }))], [
    false,
    0,
  ]);
  assertMatch(cancelled.warnings[0], /lower t/);
});

dataTest(
  "the subgraph centralities of ca-GrQc lie within their errors at the defaults",
  async (data) => {
    const A = await readMatrix(`${data}/matrices/ca-GrQc.mtx`);
    const nodes = Array.from({ length: 131 }, (_, at) => 40 * at);
    const columns = Matrix.zeros(A.rows, nodes.length);
    nodes.forEach((node, at) => columns.set(node, at, 1));
    // exp(A) is the square of the symmetric exp(A / 2), whose series has no negative term.
    const [term, half] = [columns.clone(), columns];
    for (let k = 1; k < 90; k++) {
      half.assign(
        expr`${half} + ${term.assign(expr`${A} @ ${term} / ${2 * k}`)}`,
      );
    }
    const exact = Vector.from(
      norm(half, { each: "column" }).toArray().map((length) => length ** 2),
    );
    for (const seed of [1, 2]) {
      const { values, standardErrors, reliable } = monteCarloDiagonal(A, "exp", { seed });
      const chosen = (all) => Vector.from(nodes.map((node) => all.get(node)));
      assert(
        reliable &&
          shareOff({ values: chosen(values), standardErrors: chosen(standardErrors) }, exact) <
            0.01,
      );
    }
  },
);

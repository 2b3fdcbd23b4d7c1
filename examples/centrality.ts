// Ranks the nodes of a graph by subgraph centrality: the diagonal of exp(t · A), which counts the
// closed walks through each node and weighs the short ones most.
//
//   ./dev deno run -A examples/centrality.ts [GRAPH.mtx]
import {
  CsrMatrix,
  expmMultiply,
  expr,
  Matrix,
  monteCarloDiagonal,
  partialSymmetricEigen,
  Random,
  readMatrix,
  Vector,
} from "../mod.ts";

const SHOWN = 10;

/** Each new node links to the ends of three earlier links, so a few nodes become hubs. */
function growGraph(nodes: number): CsrMatrix {
  const graph = new CsrMatrix(nodes, nodes);
  const draws = new Random(1).uniform(Vector.zeros(3 * nodes));
  const ends = [0];
  for (let link = 3; link < draws.size; link++) {
    const [node, other] = [Math.floor(link / 3), ends[Math.floor(draws.get(link) * ends.length)]];
    if (node !== other) graph.insert(node, other, 1);
    ends.push(node, other);
  }
  return graph;
}

using given = Deno.args.length > 0
  ? await readMatrix(Deno.args[0], { format: "csr" })
  : growGraph(5000);
using A = CsrMatrix.from(expr`sign(abs(${given}) + abs(${given}'))`);

// With t = 1 the densest clique would outweigh all else.
const t = 2 / partialSymmetricEigen(A, { count: 1 }).values.get(0);
const { values, standardErrors } = monteCarloDiagonal(A, "exp", { t, walks: 1024 });
const leaders = Array.from({ length: A.rows }, (_, node) => node)
  .sort((one, other) => values.get(other) - values.get(one)).slice(0, SHOWN);

// For a few nodes, the exact value is cheap too.
using units = Matrix.zeros(A.rows, leaders.length);
leaders.forEach((node, rank) => units.set(node, rank, 1));
using exact = expmMultiply(A, units, { t });

console.log(`${A.rows} nodes, ${A.lower().nnz} links, t = ${t.toPrecision(3)}\n`);
console.log("  node  links  estimate  ± error     exact");
leaders.forEach((node, rank) => {
  const counts = [node, A.row(node).size].map((count) => String(count).padStart(6));
  const figures = [values.get(node), standardErrors.get(node), exact.get(node, rank)];
  console.log(...counts, ...figures.map((figure) => figure.toFixed(6).padStart(9)));
});

// The inverse in an expression. A product with an inverse is a solve, and forms no inverse.
import { failure } from "../../native/errors.ts";
import type { DenseDType } from "../../storage/dtype.ts";
import { VIEW } from "../dense.ts";
import { Matrix } from "../matrix.ts";
import type { Strided } from "../strided.ts";
import type { Temporaries } from "../temporaries.ts";
import { Triangular } from "../triangular.ts";
import type { Node } from "./node.ts";

/** The x of A · x = b in a new matrix, where A is a dense, a triangular or a sparse matrix. */
type Solver = (A: never, b: never) => unknown;

let solver: Solver;

/** The solvers lie in a later layer, which calls this when it loads. */
export function solveExpressionsWith(solve: Solver): void {
  solver = solve;
}

/** system⁻¹ · b. `store` gives the value of a dense node. */
export function solution(
  system: Node,
  b: Strided,
  temporaries: Temporaries,
  store: (node: Node) => Strided,
): Strided {
  const A = containerOf(system, temporaries, store);
  return temporaries.keep(solver(A as never, new Matrix(b) as never) as Matrix<DenseDType>)[VIEW]();
}

/** The right side whose solution is the inverse itself. */
export function identityFor(system: Node, temporaries: Temporaries): Strided {
  const { rows, dtype, location } = system;
  if (system.sparse) {
    throw failure(
      "badValue",
      `The inverse of a sparse ${rows}×${rows} operand is dense; ` +
        `multiply it with @, or call toDense() if that is meant`,
    );
  }
  const identity = temporaries.matrix(dtype!, rows, rows, location);
  identity.diagonal().fill(1);
  return identity;
}

/** A container that keeps the node's structure, so that the solver can use it. */
function containerOf(
  node: Node,
  temporaries: Temporaries,
  store: (node: Node) => Strided,
): unknown {
  if (node.kind === "triangle") {
    const { view, name: triangle, unitDiagonal } = node.triangle;
    return Triangular.map(new Matrix(view), { triangle, unitDiagonal });
  }
  const stored = node.sparse?.store(node, node.dtype!, temporaries);
  return stored?.kind === "sparse" ? stored.container : new Matrix(store(node));
}

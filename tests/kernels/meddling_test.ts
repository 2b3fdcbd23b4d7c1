// The misuse that random calls seldom meet at a size where it would do harm.
import { assert, assertEquals } from "@std/assert";
import * as lacuna from "../../mod.ts";
import { tolerantly } from "../calls/pool.ts";
import { CLASSES, gridMatrix } from "../support/sparse.ts";
import { randomFactors, randomTensor } from "../support/tensors.ts";

const { Matrix, Vector } = lacuna;
const SHAPE = [600, 40, 3000];
const fill = (list, value) => list.fill(typeof list[0] === "bigint" ? BigInt(value) : value);

Deno.test("a callback that edits, sorts or frees the tensor of a running CP-ALS does no harm", () => {
  const lists = (X) => X.indices ?? X.blockIndices;
  const harms = [
    (X) => X.dispose(),
    (X) => X.values.buffer.transfer(),
    (X) => X.values.fill(NaN),
    (X) => lists(X).forEach((list) => list.reverse()),
    (X) => lists(X).forEach((list) => fill(list, 0)),
    (X) =>
      lists(X).forEach((list, mode) =>
        fill(list, X.indices ? SHAPE[mode] - 1 : Math.floor(SHAPE[mode] / 8) - 1)
      ),
    (X) => fill(lists(X)[0], 2 ** 31),
    (X) => X.sort ? X.sort([2, 1, 0]) : X.blockOffsets.fill(0n, 0, -1),
    (X) => X.sort ? (fill(X.indices[2], 0), X.sumDuplicates()) : fill(X.elementIndices[0], 255),
  ];
  for (const convert of [(X) => X, (X) => X.toHicoo({ blockSize: 8, superblockSize: 64 })]) {
    const outcomes = harms.map((harm) => {
      const X = convert(randomTensor(SHAPE, 40_000));
      const onProgress = ({ iteration }) => iteration === 1 && harm(X);
      return tolerantly(() =>
        lacuna.cpAls(X, { rank: 3, maxIterations: 3, lowMemory: true, onProgress })
      )?.model.shape;
    });
    assertEquals(outcomes.slice(0, 2), [undefined, undefined]);
    for (const shape of outcomes) assertEquals(shape ?? SHAPE, SHAPE);
  }
});

Deno.test("nor does one that edits the matrix or the preconditioner of a running solver", () => {
  const harms = [
    (A) => A.dispose(),
    (A) => fill(A.columns, 2 ** 31),
    (A) => fill(A.columns, A.cols - 1),
    (A) => A.columns.reverse(),
    (A) => A.rowOffsets.fill(0n, 0, -1),
    (A) => A.rowOffsets.fill(BigInt(A.nnz), 1),
    (A) => A.resize(2, 2),
  ];
  for (const solve of [lacuna.cg, lacuna.gmres]) {
    for (const part of ["A", "lower", "upper"]) {
      const results = harms.map((harm) => {
        const A = gridMatrix(70);
        const preconditioner = lacuna.incompleteLu(A);
        const onProgress = ({ iteration }) => iteration === 1 && harm(preconditioner[part] ?? A);
        return tolerantly(() =>
          solve(A, new Vector(A.rows, { fill: 1 }), {
            preconditioner,
            onProgress,
            maxIterations: 4,
          })
        );
      });
      assertEquals(results.slice(0, 2), [undefined, undefined]);
      for (const result of results) {
        assert(result === undefined || result.x.data.every(Number.isFinite));
      }
    }
  }
});

Deno.test("an output in the memory of an operand's indices gets the right result, or is refused", () => {
  const over = (list, rows, cols) =>
    Matrix.map(list.buffer, { offset: list.byteOffset / 8, rows, cols });
  const check = (work, list) => {
    const expected = work();
    const out = tolerantly(() => work(over(list, ...expected.shape)));
    if (out) assertEquals(out.toArray(), expected.toArray());
  };
  for (const Class of CLASSES) {
    for (const cols of [1, 2]) {
      for (const side of [(A) => A, (A) => lacuna.expr`${A}'`]) {
        const A = Class.from(new lacuna.Random().uniform(new Matrix(200, 200)), { blockSize: 2 });
        check(
          (out) => lacuna.matmul(side(A), new Matrix(200, cols, { fill: 0.3 }), { out }),
          A.columns ?? A.columnIndices ?? A.blockColumns,
        );
      }
    }
    const wide = Class.fromTriplets([3, 3], {
      rows: [0, 1, 2],
      cols: [2, 1, 0],
      values: [0.1, 0.2, 0.3],
    });
    check(
      (out) => (out ?? new Matrix()).assign(wide),
      wide.columns ?? wide.columnIndices ?? wide.blockColumns,
    );
  }
  for (const convert of [(X) => X, (X) => X.toHicoo({ blockSize: 2 })]) {
    const X = convert(randomTensor(SHAPE, 40_000));
    check(
      (out) => lacuna.mttkrp(X, randomFactors(SHAPE, 8), 1, { out }),
      (X.indices ?? X.blockIndices)[0],
    );
  }
});

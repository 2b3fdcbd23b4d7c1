import { assertEquals } from "@std/assert";
import * as lacuna from "../../mod.ts";
import { labelled } from "../support/decompositions.ts";
import { fibredTensor, randomTensor, toIndex } from "../support/tensors.ts";

const bitsOf = ({ model }) => [model.labels, ...model.factors.map((factor) => factor.toArray())];

Deno.test("cpAlsAsync gives the bits of cpAls, however the tensor's entries are ordered", async () => {
  const repeating = (X) => {
    X.indices[2].forEach((index, at, list) => list[at] = toIndex(Number(index) % 7));
    return X;
  };
  const layouts = [
    (X) => X.sort({ by: "morton" }),
    (X) => X.sort([2, 0, 1]),
    (X) => X.sort([2, 1, 0]).toCsf(),
    (X) => X.sort([1, 0, 2]).toCsf(),
    (X) => X.toCsf(),
    repeating,
  ];
  const fibred = fibredTensor([30, 20, 40], 3000, { mode: 1, fibres: 100 });
  for (const source of [randomTensor([30, 20, 40], 1500), fibred]) {
    for (const [layout, lowMemory] of layouts.flatMap((one) => [[one, true], [one, false]])) {
      const X = layout(labelled(source)), options = { rank: 3, maxIterations: 2, lowMemory };
      const found = await lacuna.cpAlsAsync(X, options);
      assertEquals(bitsOf(found), bitsOf(lacuna.cpAls(X, options)), `${layout}`);
    }
  }
});

Deno.test("so do products and solvers, on a transposed view and on edited sparse indices", async () => {
  const sparse = (format) => lacuna.matricize(randomTensor([60, 60], 900), 0, { format });
  const [coo, csr, hicoo] = [sparse("coo"), sparse("csr"), sparse("coo").toHicoo({ blockSize: 4 })];
  for (const list of [coo.rowIndices, coo.columnIndices, csr.columns, hicoo.elementColumns]) {
    list.reverse();
  }
  const b = new lacuna.Random(1).normal(new lacuna.Vector(60));
  for (const A of [coo, csr, hicoo, sparse("csr").toDense().transpose()]) {
    assertEquals((await lacuna.matmulAsync(A, b)).toArray(), lacuna.matmul(A, b).toArray());
    const { x } = await lacuna.gmresAsync(A, b, { maxIterations: 5 });
    assertEquals(x.toArray(), lacuna.gmres(A, b, { maxIterations: 5 }).x.toArray());
  }
});

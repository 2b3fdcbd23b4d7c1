import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as lacuna from "../../mod.ts";

const { AlignedArray, CooMatrix, DataMap, SparseTensor, StaleError, ValueError, Vector } = lacuna;

function lostArrays() {
  const detached = Float64Array.of(1, 2);
  detached.buffer.transfer();
  const shrunk = new Float64Array(new ArrayBuffer(16, { maxByteLength: 16 }), 0, 2);
  shrunk.buffer.resize(8);
  return [detached, shrunk];
}

Deno.test("a typed array whose buffer is transferred or shrunk is not taken for an empty one", async () => {
  for (const lost of lostArrays()) {
    assertThrows(() => Vector.from(lost), StaleError);
    await assertRejects(() => lacuna.tuckerAsync(lost, { ranks: [1] }), StaleError);
    assertThrows(() => lacuna.uniformTensor(lost, { nnz: 1 }), ValueError, "memory is gone");
    assertThrows(
      () => SparseTensor.fromRecords(lost, { modes: [0] }),
      ValueError,
      "memory is gone",
    );
  }
});

Deno.test("an empty container notices that its buffer has been transferred", () => {
  const map = new DataMap(new ArrayBuffer(0));
  const matrix = CooMatrix.map(new CooMatrix(3, 2).matrixData());
  const array = new AlignedArray();
  for (const view of [map.data, matrix.values, array.data]) view.buffer.transfer();
  assertThrows(() => map.clone(), StaleError);
  assertThrows(() => matrix.dropZeros(), StaleError);
  assertEquals(new DataMap(array).size, 0);
});

Deno.test("a size that is no number, and a preconditioner's part that is no container, are refused", () => {
  assertThrows(() => new lacuna.Random().permutation([4e9]), lacuna.LengthError);
  assertThrows(() => new lacuna.JacobiPreconditioner([1, 2]), ValueError, "inverse diagonal");
  assertThrows(
    () => new lacuna.IncompleteFactors(lacuna.CsrMatrix.identity(2)),
    ValueError,
    "each factor",
  );
});

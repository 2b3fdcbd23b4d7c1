import { assertEquals, assertRejects } from "@std/assert";
import { ParseError, readTensor, SparseTensor, uniformTensor, writeTensor } from "../../mod.ts";
import { SHAPES, tableOf } from "../support/dense_tensors.ts";
import { readText, temporaryFolder } from "../support/files.ts";
import { REAL_DTYPES } from "../support/tensors.ts";

/** SPLATT's layout, written without the writer under test. */
function binary({ shape, indices, values, nnz = values.length, widths = [4, 8] }) {
  const integers = [shape.length, ...shape, nnz, ...indices.flat()];
  const parts = [
    Int32Array.of(0),
    BigUint64Array.from(widths, BigInt),
    widths[0] === 4 ? Uint32Array.from(integers) : BigUint64Array.from(integers, BigInt),
    (widths[1] === 4 ? Float32Array : Float64Array).from(values),
  ];
  return Uint8Array.from(parts.flatMap((part) => [...new Uint8Array(part.buffer)]));
}

const SMALL = { shape: [3, 9], indices: [[2, 0], [4, 7]], values: [0.5, -3] };

Deno.test("a binary tensor is read at each width, however its bytes arrive", async () => {
  const expected = tableOf(SparseTensor.from(SMALL.shape, SMALL));
  for (const widths of [[4, 4], [4, 8], [8, 4], [8, 8]]) {
    const bytes = binary({ ...SMALL, widths });
    for (const dtype of REAL_DTYPES) {
      const trickle = ReadableStream.from(Array.from(bytes, (byte) => Uint8Array.of(byte)));
      for (const input of [bytes, trickle]) {
        const tensor = await readTensor(input, { dtype });
        assertEquals([tensor.shape, tensor.dtype, tableOf(tensor)], [[3, 9], dtype, expected]);
      }
    }
  }
  assertEquals((await readTensor(binary(SMALL), { shape: [5, 8] })).shape, [5, 8]);
});

Deno.test("the writer gives SPLATT's bytes, and every tensor comes back", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/x.bin`;
  await writeTensor(path, SparseTensor.from(SMALL.shape, SMALL).sort([1, 0]));
  assertEquals(Deno.readFileSync(path), binary(SMALL));
  const sizes = [...SHAPES.map((shape) => [shape, 10]), [[4, 4], 0], [[900, 900], 600_000]];
  for (const [shape, nnz] of sizes) {
    for (const dtype of REAL_DTYPES) {
      const tensor = uniformTensor(shape, { nnz, dtype });
      const name = nnz === 10 ? `${path}.gz` : path;
      await writeTensor(name, tensor.toHicoo());
      const found = await readTensor(name, { dtype });
      assertEquals([found.shape, found.nnz, found.subtract(tensor).nnz], [shape, nnz, 0]);
    }
  }
});

Deno.test("duplicates in a binary tensor are summed, with a warning", async () => {
  const { tensor, warnings } = await readText(binary({ ...SMALL, indices: [[1, 1], [2, 2]] }));
  assertEquals([[...tensor.values], warnings.length], [[-2.5], 1]);
});

Deno.test("a damaged binary tensor is an error that names the cause", async () => {
  const whole = binary(SMALL);
  for (let length = 5; length < whole.length; length++) {
    await assertRejects(() => readTensor(whole.subarray(0, length)), ParseError, "cut off");
  }
  const faults = [
    [Uint8Array.of(...whole, 0), "More bytes follow"],
    [binary({ ...SMALL, nnz: 1e12, widths: [8, 8] }), "declares 1000000000000 entries"],
    [binary({ ...SMALL, widths: [4, 2] }), "widths of 4 or 8"],
    [binary({ ...SMALL, shape: [] }), "order 1 to 32"],
    [binary({ ...SMALL, shape: new Array(33).fill(9) }), "order 1 to 32"],
    [binary({ ...SMALL, shape: [3, 7] }), "mode 1"],
    [binary({ ...SMALL, shape: [3, 2n ** 63n], widths: [8, 8] }), "size"],
    [binary({ ...SMALL, indices: [[2, 0], [4, 2 ** 32 + 1]], widths: [8, 8] }), "4294967297"],
    [binary({ ...SMALL, values: [1, 1e300] }), "f32"],
  ];
  for (const [bytes, cause] of faults) {
    await assertRejects(() => readTensor(bytes, { dtype: "f32" }), ParseError, cause);
  }
});

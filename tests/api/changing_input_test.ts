// The caller goes on using a buffer that it has handed to a reader.
import { assertEquals, assertRejects } from "@std/assert";
import { readHdf5, writeHdf5 } from "../../hdf5.ts";
import {
  loadTensor,
  readMatrix,
  readNpy,
  readTensor,
  uniformTensor,
  ValueError,
  Vector,
  writeMatrix,
  writeTensor,
} from "../../mod.ts";
import { temporaryFolder } from "../support/files.ts";

const HARMS = {
  transferred: (bytes) => bytes.buffer.transfer(),
  shrunk: (bytes) => bytes.buffer.resize(bytes.length >> 1),
  edited: (bytes) => bytes.fill(0x31),
};

function resizableCopy(bytes) {
  const copy = new Uint8Array(new ArrayBuffer(bytes.length, { maxByteLength: bytes.length }));
  copy.set(bytes);
  return copy;
}

Deno.test("every reader gives the bytes as they were at the call", async () => {
  using folder = temporaryFolder();
  using X = uniformTensor([50, 60, 70], { nnz: 500 });
  const x = Vector.from(X.values);
  const valuesOf = (result) => [...result instanceof Vector ? result : result.values];
  for (
    const [name, write, source, read] of [
      ...["x.tns", "x.tns.gz", "x.bin"].map((name) => [name, writeTensor, X, readTensor]),
      ["x.npz", writeTensor, X, loadTensor],
      ["x.npy", writeMatrix, x, readNpy],
      ["x.mtx", writeMatrix, x, (input) => readMatrix(input).then((A) => Vector.from(A))],
      ["x.h5", writeHdf5, { x }, (input) => readHdf5(input, "x")],
    ]
  ) {
    await write(`${folder.path}/${name}`, source);
    for (const [harm, spoil] of Object.entries(HARMS)) {
      const bytes = resizableCopy(await Deno.readFile(`${folder.path}/${name}`));
      const reading = read(bytes);
      spoil(bytes);
      assertEquals(valuesOf(await reading), [...X.values], `${name}, ${harm}`);
    }
  }
});

Deno.test("a stream's chunk may change while it is read", async () => {
  const lines = 1_500_000;
  const text = new TextEncoder().encode("1 1 1 0.500\n".repeat(lines));
  for (const [harm, spoil] of Object.entries(HARMS)) {
    for (
      const wrap of [(stream) => stream, (stream) => new Response(ReadableStream.from(stream))]
    ) {
      const bytes = resizableCopy(text);
      const spoiled = Promise.withResolvers();
      const stream = (async function* () {
        setImmediate(() => spoiled.resolve(spoil(bytes)));
        yield bytes;
      })();
      using X = await readTensor(wrap(stream), { onWarning() {} });
      await spoiled.promise;
      assertEquals([...X.values], [lines / 2], harm);
    }
  }
});

Deno.test("bytes that are gone before they are read are an error, not an end of the file", async () => {
  const [first, gone] = ["1 1 1\n", "2 2 2\n"].map((text) => new TextEncoder().encode(text));
  const { buffer } = gone;
  buffer.transfer();
  await assertRejects(() => readTensor(gone), ValueError, "memory is gone");
  await assertRejects(() => readTensor(buffer), ValueError, "transferred");
  await assertRejects(() => readTensor(ReadableStream.from([first, gone])), ValueError, "is gone");
});

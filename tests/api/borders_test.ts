import { assertEquals, assertRejects } from "@std/assert";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { CHUNK_BYTES } from "../../ffi/io/input.ts";
import { ParseError, readMatrix, readTensor } from "../../mod.ts";

const ENTRIES = "1 1 1.5\r\n\r\n% é\r2\t2\t-.25e1;\r\n  3.0,1,7.\n3 3 1.0D+02\r";
const DENSE = [1.5, 0, 0, 0, -2.5, 0, 7, 0, 100];
const BANNER = "%%MatrixMarket matrix coordinate real general\r\n3 3 4\r\n";
const FILES = {
  "tensor text": ["2\r\n3 3\r\n", async (input) => [...(await readTensor(input)).toDense()]],
  "Matrix Market": [BANNER, async (input) => (await readMatrix(input)).toArray().flat()],
};

/** Comment lines of so many bytes in all. */
function padding(length) {
  const line = `%${"-".repeat(998)}\n`;
  return `%${"-".repeat((length - 2) % 1000)}\n${line.repeat((length - 2) / 1000)}`;
}

for (const [format, [header, read]] of Object.entries(FILES)) {
  // Text of 128 KiB is cut in the middle for two threads.
  for (const [border, length] of [[64 << 10, 128 << 10], [CHUNK_BYTES, CHUNK_BYTES + 300]]) {
    Deno.test(`${format} gives the same entries and line numbers, wherever byte ${border} falls`, async () => {
      const body = header + ENTRIES;
      for (let inside = 0; inside <= Buffer.byteLength(body); inside++) {
        const start = padding(border - inside) + body;
        const text = start + padding(length - Buffer.byteLength(start));
        assertEquals(await read(Buffer.from(text)), DENSE, `${inside}`);
        const error = await assertRejects(
          () => read(Buffer.from(text.replace("1.0D", "1.0X"))),
          ParseError,
        );
        assertEquals(error.line, start.match(/\r\n|\r|\n/g).length, `${inside}`);
      }
    });
  }
}

Deno.test("gzip may end in zeros, but a hole of zeros does not hide the members after it", async () => {
  const [first, second] = ["1 1 1\n", "2 2 2\n"].map((text) => gzipSync(text));
  const hole = new Uint8Array(512);
  assertEquals((await readTensor(Buffer.concat([first, second, hole]))).nnz, 2);
  for (
    const input of [
      Buffer.concat([first, hole, second]),
      ReadableStream.from([first, hole, hole, second]),
    ]
  ) {
    await assertRejects(() => readTensor(input), ParseError, "gzip data is cut off or damaged");
  }
});

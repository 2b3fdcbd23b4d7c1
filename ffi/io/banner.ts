import { decodeText } from "./decode.ts";
import { type Input, openInput, ResumedInput } from "./input.ts";

const HEAD_BYTES = 4096;

/** Whether an input starts as a Matrix Market matrix or vector. It can still be read whole, even from a pipe. */
export async function lookAtBanner(given: Input): Promise<{ input: Input; isMatrix: boolean }> {
  const { name, byteLength, chunks } = await openInput(given);
  const text = decodeText(name, chunks, { takesZip: true });
  const head: Uint8Array[] = [];
  let start = "";
  while (start.length < HEAD_BYTES) {
    const { done, value } = await text.next();
    if (done) break;
    head.push(value.slice());
    start += new TextDecoder("latin1").decode(value.subarray(0, HEAD_BYTES));
  }
  async function* whole(): AsyncGenerator<Uint8Array> {
    await using rest = text;
    yield* head;
    yield* rest;
  }
  const isMatrix = /%\s*MatrixMarket[\s,;]+(matrix|vector)\b/i.test(start);
  return { input: new ResumedInput({ name, byteLength, chunks: whole() }), isMatrix };
}

import type { LacunaError } from "../native/error_classes.ts";
import { parseFailure } from "../native/errors.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { type Chunks, generatorOf } from "./input.ts";

/** A source of chunks that can move on without reading. It tells whether it is that long. */
interface Seeker {
  skip(count: number): boolean;
}

/** Hands out a stream's bytes in pieces of any length. */
export class Cursor implements AsyncDisposable {
  readonly #chunks: AsyncGenerator<Uint8Array>;
  #rest: Uint8Array = new Uint8Array(0);

  /** `subject` says what the bytes are, as in "The binary tensor". */
  constructor(
    readonly name: string,
    readonly subject: string,
    chunks: Chunks,
    readonly seeker?: Seeker,
  ) {
    this.#chunks = generatorOf(chunks);
  }

  async hasMore(): Promise<boolean> {
    while (this.#rest.length === 0) {
      const { done, value } = await this.#chunks.next();
      if (done) return false;
      this.#rest = value;
    }
    return true;
  }

  /** Fills `out` with the next bytes. */
  async fill<Out extends ArrayBufferView>(out: Out, what: string): Promise<Out> {
    const bytes = bytesOf(out);
    for (let filled = 0; filled < bytes.length;) {
      if (!await this.hasMore()) throw this.#cutOff(what);
      const part = this.#next(bytes.length - filled);
      bytes.set(part, filled);
      filled += part.length;
    }
    return out;
  }

  /**
   * The next bytes, or with `Infinity` all the rest, in aligned memory of their own. It grows with
   * what arrives, from the `known` bytes that the input is sure to have.
   */
  async gather(length: number, what: string, known: number): Promise<Uint8Array> {
    using unfinished = new DisposableStack();
    const bytes = unfinished.use(new AlignedArray(0, { dtype: "u8" }));
    while (bytes.size < length && await this.hasMore()) {
      const part = this.#next(length - bytes.size);
      const size = bytes.size + part.length;
      if (size > bytes.capacity) bytes.reserve(Math.min(length, size <= known ? known : 2 * size));
      bytes.append(part);
    }
    if (bytes.size < length && length < Infinity) throw this.#cutOff(what);
    unfinished.move();
    return bytes.data;
  }

  async skip(length: number, what: string): Promise<void> {
    let left = length - this.#next(length).length;
    if (left > 0 && this.seeker?.skip(left)) return;
    while (left > 0 && await this.hasMore()) left -= this.#next(left).length;
    if (left > 0) throw this.#cutOff(what);
  }

  failure(reason: string): LacunaError {
    return parseFailure(this.name, 0, reason);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#chunks.return(undefined);
  }

  #next(most: number): Uint8Array {
    const part = this.#rest.subarray(0, most);
    this.#rest = this.#rest.subarray(part.length);
    return part;
  }

  #cutOff(what: string): LacunaError {
    return this.failure(`${this.subject} is cut off in ${what}`);
  }
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

// A rank's part of a file. A plain file is read in place. Every rank must pass through all of one that
// is packed or comes over a network, but keeps only its share.
import { feedParser } from "../io/feed.ts";
import {
  CHUNK_BYTES,
  type Chunks,
  generatorOf,
  type Input,
  nameOfPath,
  type OpenInput,
  openInput,
  ResumedInput,
} from "../io/input.ts";
import { sniff, type Sniffed } from "../io/sniff.ts";
import type { TextParser } from "../io/text_reader.ts";
import { unexpected } from "../native/arguments.ts";
import { TextShareStruct } from "../native/bindings.ts";
import { ParseError } from "../native/error_classes.ts";
import { failure, parseFailure, systemFailure } from "../native/errors.ts";
import type { MpiPlace } from "./collectives.ts";
import { meet } from "./together.ts";

/** What every rank can open for itself: a path, a URL or bytes. */
export type SharedInput = string | URL | ArrayBuffer | Uint8Array;

const FIRST_READ_BYTES = 1 << 12;
const DEALT_BYTES = 1 << 18;
const [LF, CR] = [10, 13];

/** Reads that start small, since little may be needed, and grow. */
class PlainFile {
  #position = 0;
  #runStart = 0;

  constructor(readonly name: string, readonly handle: Deno.FsFile, readonly size: number) {}

  *chunks(start: number = 0, end: number = this.size): Generator<Uint8Array> {
    this.#position = this.#runStart = start;
    for (let buffer = new Uint8Array(0); this.#position < end;) {
      const wanted = FIRST_READ_BYTES + Math.floor((this.#position - this.#runStart) / 8);
      const length = Math.min(wanted, CHUNK_BYTES, end - this.#position);
      if (buffer.length < length) buffer = new Uint8Array(Math.min(CHUNK_BYTES, 4 * length));
      yield this.#read(buffer.subarray(0, length));
    }
  }

  /** Moves the next chunk on. Returns whether the file is that long. */
  skip(count: number): boolean {
    return (this.#runStart = this.#position += count) <= this.size;
  }

  /** The first place from `position` on that follows the end of a line. */
  lineStartFrom(position: number): number {
    let [at, previous] = [position - 1, 0];
    for (const chunk of this.chunks(at)) {
      for (const byte of chunk) {
        if (previous === LF || previous === CR && byte !== LF) return at;
        [at, previous] = [at + 1, byte];
      }
    }
    return this.size;
  }

  #read(buffer: Uint8Array): Uint8Array {
    try {
      this.handle.seekSync(this.#position, Deno.SeekMode.Start);
      const length = this.handle.readSync(buffer);
      if (length === null) throw new Error("it has become shorter");
      this.#position += length;
      return buffer.subarray(0, length);
    } catch (cause) {
      throw systemFailure("read", this.name, cause);
    }
  }
}

export interface SharedFile extends Sniffed {
  /** Present when `chunks` are the file's own bytes. */
  readonly plain?: PlainFile;
}

/** Copies bytes now, since a read waits for its turn. `openShared` reports a failure, on every rank. */
export function heldForTurn(input: SharedInput): SharedInput | HeldBytes {
  if (!(input instanceof ArrayBuffer || input instanceof Uint8Array)) return input;
  return new HeldBytes(openInput(input));
}

class HeldBytes {
  constructor(readonly opening: Promise<OpenInput>) {
    opening.catch(() => {});
  }
}

/** `settings` must be the same on every rank, as must the file's size and start. */
export async function openShared(
  input: SharedInput | HeldBytes,
  { signal, settings }: { readonly signal?: AbortSignal; readonly settings: string },
  open: AsyncDisposableStack,
): Promise<SharedFile> {
  const plain = input instanceof HeldBytes ? undefined : openPlain(input, open);
  const raw = plain?.chunks().next().value?.slice() ?? [];
  const source: Input = input instanceof HeldBytes
    ? new ResumedInput(await input.opening)
    : plain === undefined
    ? input
    : new ResumedInput({ name: plain.name, byteLength: plain.size, chunks: plain.chunks() });
  const file = await sniff(source, signal, open);
  if (file.numpy) {
    throw parseFailure(file.name, 0, "NumPy's files cannot be read in parts; convert it to text");
  }
  meet(`reading ${file.byteLength} bytes that start with ${file.head}, and options ${settings}`);
  return file.head.every((byte, at) => byte === raw[at]) ? { ...file, plain } : file;
}

function openPlain(input: SharedInput, open: AsyncDisposableStack): PlainFile | undefined {
  if (typeof input !== "string" && !(input instanceof URL)) {
    throw unexpected("a path, a URL or bytes, which every rank can open", input);
  }
  const isUrl = /^(https?|file|data|blob):/i.test(`${input}`) && URL.canParse(input);
  const path = isUrl ? new URL(input) : input;
  if (path instanceof URL && path.protocol !== "file:") return undefined;
  const name = nameOfPath(path);
  try {
    // Opening a pipe would wait for a writer.
    const { isFile, size } = Deno.statSync(path);
    if (isFile) return new PlainFile(name, open.use(Deno.openSync(path)), size);
  } catch (cause) {
    throw systemFailure("read", name, cause);
  }
  throw failure("badValue", `Expected a regular file, which every rank can open, found ${name}`);
}

/** The parser keeps a fault in the entries, since only all the ranks together know its line. */
export async function feedPart(
  file: SharedFile,
  place: MpiPlace,
  parser: TextParser,
): Promise<void> {
  const { plain } = file;
  const share = Object.assign(new TextShareStruct(), {
    number: place.rank,
    count: place.size,
    hasStretch: Number(plain !== undefined),
  });
  const source = generatorOf(file.chunks);
  let [rest, headerBytes] = [new Uint8Array(0), 0];
  while (!share.hasHeader) {
    const { done, value = [] } = await source.next();
    const text = new Uint8Array(rest.length + value.length + 1);
    text.set(rest);
    text.set(value, rest.length);
    parser.feedHeader(text, BigInt(text.length - 1), Number(done), share.pointer);
    rest = text.subarray(share.taken, -1);
    headerBytes += share.taken;
  }
  const chunks = plain ? stretchOf(plain, headerBytes, place) : dealt(rest, source);
  let fault: unknown;
  try {
    await feedParser(chunks, (...text) => {
      try {
        parser.feed(...text);
      } catch (error) {
        throw fault = error;
      }
    });
  } catch (error) {
    if (error !== fault || !(error instanceof ParseError)) throw error;
  }
}

function stretchOf(file: PlainFile, first: number, { rank, size }: MpiPlace): Chunks {
  const [start, end] = [rank, rank + 1].map((number) => {
    const position = first + Math.floor((file.size - first) * (number / size));
    return position === first ? first : file.lineStartFrom(position);
  });
  return file.chunks(start, end);
}

/** Chunks of one length, so that every rank cuts the text into the same pieces. */
async function* dealt(
  first: Uint8Array,
  source: AsyncGenerator<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const buffer = new Uint8Array(DEALT_BYTES);
  let length = 0;
  for (let chunk: Uint8Array | undefined = first; chunk; chunk = (await source.next()).value) {
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at += buffer.length - length);
      buffer.set(part, length);
      length = (length + part.length) % buffer.length;
      if (length === 0) yield buffer;
    }
  }
  yield buffer.subarray(0, length);
}

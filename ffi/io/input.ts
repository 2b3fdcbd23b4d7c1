import { checkSignal, unexpected } from "../native/arguments.ts";
import { LacunaError } from "../native/error_classes.ts";
import { failure, systemFailure } from "../native/errors.ts";
import { snapshotOf } from "./snapshot.ts";

/** What a reader takes: a path, a URL, bytes, or a stream of bytes. */
export type Input =
  | string
  | URL
  | ArrayBuffer
  | Uint8Array
  | Blob
  | Response
  | AsyncIterable<Uint8Array>;

/** The options of every reader. */
export interface ReadOptions {
  /** Stops the reading, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** Bytes in order. A chunk may be overwritten once the next one is asked for. */
export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface OpenInput {
  /** For messages. */
  readonly name: string;
  /** 0 when it is not known. */
  readonly byteLength: number;
  readonly chunks: Chunks;
}

/** An input whose start has been looked at, for a reader to take up under its own name. */
export class ResumedInput implements AsyncIterable<Uint8Array> {
  constructor(readonly opened: OpenInput) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    yield* this.opened.chunks;
  }
}

export const CHUNK_BYTES = 2 << 20;

const BUSY_MILLISECONDS = 10;

/** Copies bytes at once. Holds nothing open until `chunks` is read, apart from a response's body. */
export async function openInput(input: Input, signal?: AbortSignal): Promise<OpenInput> {
  checkSignal(signal)?.throwIfAborted();
  try {
    const opened = await open(input, signal);
    return { ...opened, chunks: paced(opened.chunks, signal) };
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  }
}

export async function* generatorOf(chunks: Chunks): AsyncGenerator<Uint8Array> {
  yield* chunks;
}

/** The same bytes, in parts that are neither empty nor longer than a chunk. */
export function* pieces(parts: Iterable<Uint8Array>): Generator<Uint8Array> {
  for (const part of parts) {
    for (let at = 0; at < part.length; at += CHUNK_BYTES) yield part.subarray(at, at + CHUNK_BYTES);
  }
}

/** The same bytes, with turns for the event loop, until the signal says to stop. */
export async function* paced(chunks: Chunks, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  const source = generatorOf(chunks);
  let rested = performance.now();
  try {
    for (let step; !(step = await untilAborted(source.next(), signal)).done;) {
      for (const piece of pieces([step.value])) {
        signal?.throwIfAborted();
        yield piece;
        if (performance.now() - rested < BUSY_MILLISECONDS) continue;
        await new Promise((resolve) => setImmediate(resolve));
        rested = performance.now();
      }
    }
  } finally {
    // A source that has stalled closes only when it moves again.
    await untilAborted(source.return(undefined), signal);
  }
}

function untilAborted<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  if (signal === undefined) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    // Work that is about to end still may, so that a file is closed before the caller goes on.
    if (signal.aborted) setImmediate(abort);
    else signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

async function open(input: Input, signal?: AbortSignal): Promise<OpenInput> {
  if (
    typeof input === "string" && /^(https?|file|data|blob):/i.test(input) && URL.canParse(input)
  ) {
    return open(new URL(input), signal);
  }
  if (typeof input === "string" || input instanceof URL && input.protocol === "file:") {
    const name = nameOfPath(input);
    const { size } = await attempt("read", name, () => Deno.stat(input));
    return { name, byteLength: size, chunks: guarded(name, fileChunks(input)) };
  }
  if (input instanceof URL) {
    return open(await attempt("fetch", nameOfUrl(input), () => fetch(input, { signal })));
  }
  if (input instanceof ResumedInput) return input.opened;
  if (input instanceof Response) return openResponse(input);
  if (input instanceof ArrayBuffer) {
    if (input.detached) throw failure("badValue", "The buffer to read has been transferred");
    return open(new Uint8Array(input));
  }
  if (input instanceof Uint8Array) {
    return { name: "<bytes>", byteLength: input.length, chunks: snapshotOf(input) };
  }
  if (input instanceof Blob) {
    const name = input instanceof File ? input.name : "<blob>";
    return { name, byteLength: input.size, chunks: guarded(name, input.stream()) };
  }
  if (typeof input === "object" && input !== null && Symbol.asyncIterator in input) {
    return { name: "<stream>", byteLength: 0, chunks: guarded("<stream>", input, snapshotOf) };
  }
  throw unexpected("a path, a URL, bytes or a stream", input);
}

export function nameOfPath(path: string | URL): string {
  if (typeof path === "string") return path;
  const name = decodeURIComponent(path.pathname);
  return Deno.build.os !== "windows" ? name : path.host ? `//${path.host}${name}` : name.slice(1);
}

/** Without the password and the query, which may hold secrets. */
function nameOfUrl(url: URL): string {
  return url.host === "" ? `<${url.protocol}>` : url.origin + url.pathname;
}

async function openResponse(response: Response): Promise<OpenInput> {
  const name = response.url === "" ? "<response>" : nameOfUrl(new URL(response.url));
  if (response.ok) {
    return { name, byteLength: 0, chunks: guarded(name, response.body ?? [], snapshotOf) };
  }
  await response.body?.cancel();
  throw failure("badValue", `Cannot fetch ${name}: the server answered ${response.status}`);
}

async function attempt<T>(action: string, name: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw systemFailure(action, name, cause);
  }
}

async function* fileChunks(path: string | URL): AsyncGenerator<Uint8Array> {
  using file = await Deno.open(path);
  // A thread hop for each chunk costs more than a disk's cache takes, but a pipe may block for long.
  const { isFile, size } = file.statSync();
  const buffer = new Uint8Array(isFile && size > 0 ? Math.min(size, CHUNK_BYTES) : CHUNK_BYTES);
  for (let length; (length = isFile ? file.readSync(buffer) : await file.read(buffer)) !== null;) {
    yield buffer.subarray(0, length);
  }
}

/** `copyOf` is for chunks that the user's own code may still hold. */
async function* guarded(
  name: string,
  chunks: Chunks,
  copyOf?: typeof snapshotOf,
): AsyncGenerator<Uint8Array> {
  try {
    for await (const chunk of chunks) {
      if (!(chunk instanceof Uint8Array)) throw unexpected("a stream of bytes", chunk);
      yield* copyOf?.(chunk) ?? [chunk];
    }
  } catch (cause) {
    throw cause instanceof LacunaError ? cause : systemFailure("read", name, cause);
  }
}

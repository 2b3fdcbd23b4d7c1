import { unexpected } from "../native/arguments.ts";
import { LacunaError } from "../native/error_classes.ts";
import { failure, systemFailure } from "../native/errors.ts";

/** What a reader takes: a path, a URL, bytes, or a stream of bytes. */
export type Input =
  | string
  | URL
  | ArrayBuffer
  | Uint8Array
  | Blob
  | Response
  | AsyncIterable<Uint8Array>;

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

/** Holds nothing open until `chunks` is read, apart from a response's body. */
export async function openInput(input: Input): Promise<OpenInput> {
  if (
    typeof input === "string" && /^(https?|file|data|blob):/i.test(input) && URL.canParse(input)
  ) {
    return openInput(new URL(input));
  }
  if (typeof input === "string" || input instanceof URL && input.protocol === "file:") {
    const name = nameOfPath(input);
    const { size } = await attempt("read", name, () => Deno.stat(input));
    return { name, byteLength: size, chunks: guarded(name, fileChunks(input)) };
  }
  if (input instanceof URL) {
    return openInput(await attempt("fetch", nameOfUrl(input), () => fetch(input)));
  }
  if (input instanceof ResumedInput) return input.opened;
  if (input instanceof Response) return openResponse(input);
  if (input instanceof ArrayBuffer) return openInput(new Uint8Array(input));
  if (input instanceof Uint8Array) {
    return { name: "<bytes>", byteLength: input.length, chunks: [input] };
  }
  if (input instanceof Blob) {
    const name = input instanceof File ? input.name : "<blob>";
    return { name, byteLength: input.size, chunks: guarded(name, input.stream()) };
  }
  if (typeof input === "object" && input !== null && Symbol.asyncIterator in input) {
    return { name: "<stream>", byteLength: 0, chunks: guarded("<stream>", input) };
  }
  throw unexpected("a path, a URL, bytes or a stream", input);
}

export function nameOfPath(path: string | URL): string {
  return typeof path === "string" ? path : decodeURIComponent(path.pathname);
}

/** Without the password and the query, which may hold secrets. */
function nameOfUrl(url: URL): string {
  return url.host === "" ? `<${url.protocol}>` : url.origin + url.pathname;
}

async function openResponse(response: Response): Promise<OpenInput> {
  const name = response.url === "" ? "<response>" : nameOfUrl(new URL(response.url));
  if (response.ok) return { name, byteLength: 0, chunks: guarded(name, response.body ?? []) };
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

async function* guarded(name: string, chunks: Chunks): AsyncGenerator<Uint8Array> {
  try {
    for await (const chunk of chunks) {
      if (!(chunk instanceof Uint8Array)) throw unexpected("a stream of bytes", chunk);
      yield chunk;
    }
  } catch (cause) {
    throw cause instanceof LacunaError ? cause : systemFailure("read", name, cause);
  }
}

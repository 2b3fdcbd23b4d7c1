import { unexpected } from "../native/arguments.ts";
import { LacunaError } from "../native/error_classes.ts";
import { systemFailure } from "../native/errors.ts";
import { statIfReadable } from "../native/system.ts";
import { AlignedArray, CHANGE } from "../storage/aligned_array.ts";
import { nameOfPath, pieces } from "./input.ts";

interface OutputFile {
  readonly path: string | URL;
  readonly chunks: Iterable<Uint8Array>;
}

const NUMBERS_PER_CHUNK = 1 << 18;
const LAST_NAME = Deno.build.os === "windows" ? /[^/\\]*$/ : /[^/]*$/;

/** The text of `count` lines of `width` numbers, formatted natively a chunk at a time. */
export function* formattedLines(
  count: number,
  width: number,
  format: (text: Deno.PointerObject, first: bigint, count: bigint) => number,
): Generator<Uint8Array> {
  using text = new AlignedArray(0, { dtype: "u8" });
  const step = Math.ceil(NUMBERS_PER_CHUNK / Math.max(1, width));
  for (let first = 0; first < count; first += step) {
    yield text[CHANGE]((out) => format(out, BigInt(first), BigInt(Math.min(step, count - first))))
      .data;
  }
}

export function checkPath(path: string | URL): string | URL {
  if (typeof path === "string" && path !== "" || path instanceof URL && path.protocol === "file:") {
    return path;
  }
  throw unexpected("a path or a file URL", path);
}

/**
 * Writes every file under a temporary name, and renames them only when all are whole. It runs
 * without a pause, so no other code can change the data half way.
 */
export function writeFiles(files: readonly OutputFile[]): void {
  using leftovers = new DisposableStack();
  const renames = files.map(({ path, chunks }) =>
    attempt(path, () => {
      const existing = statIfReadable(path);
      // A device or a pipe has no contents to protect, and must not be replaced.
      if (existing !== undefined && !existing.isFile) {
        return writeAll(path, chunks, { write: true });
      }
      const target = existing === undefined ? nameOfPath(path) : Deno.realPathSync(path);
      const temporary = target.replace(LAST_NAME, `.lacuna-${crypto.randomUUID()}`);
      leftovers.defer(() => statIfReadable(temporary) && Deno.removeSync(temporary));
      writeAll(temporary, chunks, {
        write: true,
        createNew: true,
        mode: existing?.mode ?? undefined,
      });
      return () => attempt(path, () => Deno.renameSync(temporary, target));
    })
  );
  for (const rename of renames) rename?.();
}

/** One file, compressed when its name ends in `.gz`. */
export async function writeFile(path: string | URL, chunks: Iterable<Uint8Array>): Promise<void> {
  writeFiles([{ path, chunks: /\.gz$/i.test(nameOfPath(path)) ? await gzipped(chunks) : chunks }]);
}

/** Returns whether there was one. */
export function removeFile(path: string): boolean {
  const exists = statIfReadable(path)?.isFile === true;
  if (exists) attempt(path, () => Deno.removeSync(path));
  return exists;
}

/** Fails as writing into `folder` would, and leaves nothing behind. */
export function checkWritableFolder(folder: string): void {
  let nearest = folder;
  while (nearest !== "" && statIfReadable(nearest) === undefined) {
    nearest = nearest.replace(LAST_NAME, "").slice(0, -1);
  }
  const dir = nearest || (folder.startsWith("/") ? "/" : ".");
  attempt(folder, () => Deno.removeSync(Deno.makeTempDirSync({ dir })));
}

export function attempt<T>(path: string | URL, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw cause instanceof LacunaError ? cause : systemFailure("write", nameOfPath(path), cause);
  }
}

function writeAll(
  path: string | URL,
  chunks: Iterable<Uint8Array>,
  options: Deno.OpenOptions,
): undefined {
  using file = Deno.openSync(path, options);
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) at += file.writeSync(chunk.subarray(at));
  }
  // A full disk may show only now, and the rename must not reach the disk before the data.
  if (options.createNew) file.syncDataSync();
}

/** One gzip member (RFC 1952). */
async function gzipped(chunks: Iterable<Uint8Array>): Promise<Iterable<Uint8Array>> {
  const zlib = await import("node:zlib");
  const checksumAndLength = new Uint32Array(2);
  function* counted(): Generator<Uint8Array> {
    for (const chunk of pieces(chunks)) {
      checksumAndLength[0] = zlib.crc32(chunk, checksumAndLength[0]);
      checksumAndLength[1] += chunk.length;
      yield chunk;
    }
  }
  return (function* (): Generator<Uint8Array> {
    yield Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255);
    yield* deflated(counted(), zlib);
    yield new Uint8Array(checksumAndLength.buffer);
  })();
}

/** One deflate stream (RFC 1951), made a chunk at a time. */
export function* deflated(
  chunks: Iterable<Uint8Array>,
  { constants, deflateRawSync }: typeof import("node:zlib"),
): Generator<Uint8Array> {
  for (const chunk of chunks) yield deflateRawSync(chunk, { finishFlush: constants.Z_SYNC_FLUSH });
  yield deflateRawSync(new Uint8Array(0));
}

// What every writer shares. Writing never pauses, so no other code can change the data half way.
import { checkChoice, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { statIfReadable } from "../native/system.ts";
import { AlignedArray, CHANGE } from "../storage/aligned_array.ts";
import { gzipped } from "./compress.ts";
import { attempt, Drafts } from "./drafts.ts";
import { nameOfPath } from "./input.ts";

/** The contents of files, by their names in a folder. */
export type FolderContents = ReadonlyMap<string, Iterable<Uint8Array>>;

const NUMBERS_PER_CHUNK = 1 << 18;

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

/** Whether to deflate an archive's arrays. Any other file is compressed by its name alone. */
export function checkCompress(
  path: string | URL,
  compress: boolean | undefined,
  isArchive: boolean,
): boolean {
  if (compress === undefined) return false;
  checkChoice(compress, [true, false], "compress");
  if (isArchive || compress === asksForGzip(path)) return compress;
  throw failure(
    "badValue",
    `Cannot write ${nameOfPath(path)} with compress: ${compress}; apart from an .npz archive, ` +
      "a file is compressed exactly when its name ends in .gz",
  );
}

/** Refuses the option `base` where the format has no choice, and counts from another index. */
export function checkOwnBase(options: object, own: 0 | 1, format: string): void {
  const { base = own } = options as { readonly base?: unknown };
  if (base !== own) throw unexpected(`a base of ${own}, the only one that ${format} has`, base);
}

/** Writes under a temporary name and renames, so that a failure leaves the old file whole. */
export function writeBytes(path: string | URL, chunks: Iterable<Uint8Array>): void {
  const name = nameOfPath(path);
  using drafts = new Drafts(name);
  drafts.add(name, chunks);
  drafts.commit();
}

/** The same, compressed when the name ends in `.gz`. */
export function writeFile(path: string | URL, chunks: Iterable<Uint8Array>): void {
  writeBytes(path, asksForGzip(path) ? gzipped(chunks) : chunks);
}

/** Makes the folder, replaces no file until all are whole, and then removes the `obsolete` ones. */
export function writeFolder(
  folder: string | URL,
  contents: FolderContents,
  obsolete: readonly string[] = [],
): void {
  const name = nameOfPath(folder);
  using drafts = new Drafts(name, { isFolder: true });
  for (const [file, chunks] of contents) drafts.add(`${name}/${file}`, chunks);
  drafts.commit(() => {
    for (const path of obsolete.map((file) => `${name}/${file}`)) {
      if (statIfReadable(path)?.isFile) attempt(path, () => Deno.removeSync(path));
    }
  });
}

function asksForGzip(path: string | URL): boolean {
  return /\.gz$/i.test(nameOfPath(path));
}

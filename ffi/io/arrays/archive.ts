// Named arrays in NumPy's files. An .npy holds one, which NumPy would call arr_0.
import { describe } from "../../native/arguments.ts";
import { LacunaError, MemoryError } from "../../native/error_classes.ts";
import { parseFailure } from "../../native/errors.ts";
import { loadZlib } from "../compress.ts";
import { Cursor } from "../cursor.ts";
import { paced } from "../input.ts";
import { writeFile } from "../output.ts";
import type { Sniffed } from "../sniff.ts";
import { NamedArrays, type NdArray, release } from "./nd_array.ts";
import { formatNpy, parseNpy, suitsFixedWidth } from "./npy.ts";
import { encodeTexts } from "./utf8_texts.ts";
import { membersOf, zipped } from "./zip.ts";

export const ONLY_ARRAY = "arr_0";

interface Reading {
  /** Leaves the other members unread. */
  readonly array?: string;
  readonly signal?: AbortSignal;
}

/** Makes something of a file's arrays, which are freed afterwards. */
export async function fromArrays<Result>(
  file: Sniffed,
  { array, signal }: Reading,
  make: (arrays: NamedArrays) => Result,
): Promise<Result> {
  if (file.numpy === undefined) {
    throw parseFailure(file.name, 0, "Expected NumPy's .npy or .npz format, found another");
  }
  using arrays = new NamedArrays();
  if (file.numpy === "npy") arrays.set(ONLY_ARRAY, await parseNpy(file));
  else await readMembers(file, { array, signal }, arrays);
  return blamingFile(file.name, () => make(arrays));
}

/** What is wrong with arrays from a file is wrong with the file. */
export function blamingFile<Result>(name: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof LacunaError) || error instanceof MemoryError) throw error;
    throw parseFailure(name, 0, error.reason);
  }
}

async function readMembers(file: Sniffed, reading: Reading, arrays: NamedArrays): Promise<void> {
  await using cursor = new Cursor(file.name, "The zip archive", file.chunks);
  const archive = await cursor.gather(Infinity, "", file.byteLength);
  try {
    const members = membersOf(file.name, archive);
    const other = members.find(({ name }) => !name.endsWith(".npy"));
    if (other !== undefined) {
      throw cursor.failure(
        `Expected only NumPy arrays, found a zip archive with ${
          describe(other.name)
        }; unpack it first`,
      );
    }
    const chosen = members.filter(({ name }) => name === `${reading.array}.npy`);
    for (const { name, open } of chosen.length > 0 ? chosen : members) {
      const key = name.slice(0, -".npy".length);
      if (arrays.has(key)) throw cursor.failure(`Two arrays have the name ${describe(key)}`);
      const member = await open();
      arrays.set(key, await parseNpy({ ...member, chunks: paced(member.chunks, reading.signal) }));
    }
  } finally {
    release(archive);
  }
}

export function writeArray(path: string | URL, array: NdArray): void {
  try {
    writeFile(path, formatNpy(array));
  } finally {
    release(array.data);
  }
}

/** Writes the arrays as they are, and frees them. */
export function writeArchive(path: string | URL, given: NamedArrays, compress: boolean): void {
  using arrays = given;
  const members = arrays.entries().map(([key, one]) => [`${key}.npy`, formatNpy(one)] as const);
  writeFile(path, zipped(members, loadZlib(), compress));
}

/** The same for the arrays of a model or a tensor, whose labels may need version 2. */
export function writeLabelled(path: string | URL, given: NamedArrays, compress: boolean): void {
  using arrays = given;
  writeArchive(path, encodeTexts(arrays, suitsFixedWidth), compress);
}

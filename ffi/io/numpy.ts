// NumPy's files as they are, array by array.
import { building } from "../dense/building.ts";
import {
  checkChoice,
  checkOptions,
  describe,
  isPlainObject,
  unexpected,
} from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { fromArrays, writeArchive, writeArray } from "./arrays/archive.ts";
import { arrayOf, type ArraySource, type ArrayValue, valueOf } from "./arrays/dense_arrays.ts";
import { NamedArrays } from "./arrays/nd_array.ts";
import type { Input, ReadOptions } from "./input.ts";
import { checkPath } from "./output.ts";
import { sniff } from "./sniff.ts";

/** The options of every writer of `.npz`. */
export interface ArchiveOptions {
  /** Deflates the arrays, as `numpy.savez_compressed` does. */
  readonly compress?: boolean;
}

/**
 * Reads what `numpy.save` wrote, in its own dtype or else the nearest that holds it.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { type Matrix, readNpy, writeNpy } from "lacuna";
 *
 * const path = await Deno.makeTempFile();
 * await writeNpy(path, [[1, 2], [3, 4]]);
 * assertEquals((await readNpy<Matrix>(path)).get(1, 0), 3);
 * await Deno.remove(path);
 * ```
 */
export async function readNpy<Value extends ArrayValue = ArrayValue>(
  input: Input,
  options: ReadOptions = {},
): Promise<Value> {
  await using open = new AsyncDisposableStack();
  const { signal } = checkOptions(options);
  return await fromArrays(await sniff(input, signal, open), { signal }, (arrays) => {
    if (arrays.size === 1) return valueOf(arrays.values().next().value!) as Value;
    throw failure("badValue", `Expected one array, found ${arrays.listing}; use readNpz`);
  });
}

/**
 * Reads every array that `numpy.savez` or `savez_compressed` wrote, by name.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { readNpz, Vector, writeNpz } from "lacuna";
 *
 * const path = await Deno.makeTempFile();
 * await writeNpz(path, { x: Vector.from([1, 2]), unit: "km" });
 * assertEquals((await readNpz(path)).unit, "km");
 * await Deno.remove(path);
 * ```
 */
export async function readNpz<Values extends object = Record<string, ArrayValue>>(
  input: Input,
  options: ReadOptions = {},
): Promise<Values> {
  await using open = new AsyncDisposableStack();
  const { signal } = checkOptions(options);
  return await fromArrays(
    await sniff(input, signal, open),
    { signal },
    (arrays) =>
      building((keep) =>
        Object.fromEntries(
          arrays.entries().map(([name, array]) => {
            const value = valueOf(array);
            return [
              name,
              typeof value === "object" && Symbol.dispose in value ? keep(value) : value,
            ];
          }),
        ) as Values
      ),
  );
}

/** Writes one array for `numpy.load`. A failure leaves an existing file as it was. */
// deno-lint-ignore require-await -- Like every writer, it rejects instead of throwing.
export async function writeNpy(path: string | URL, value: ArraySource): Promise<void> {
  writeArray(checkPath(path), arrayOf(value));
}

/** Writes named arrays for `numpy.load`. A failure leaves an existing file as it was. */
// deno-lint-ignore require-await -- Like every writer, it rejects instead of throwing.
export async function writeNpz(
  path: string | URL,
  values: Readonly<Record<string, ArraySource>>,
  options: ArchiveOptions = {},
): Promise<void> {
  const [file, compress] = [checkPath(path), compressIn(options)];
  using arrays = new NamedArrays();
  for (const [name, value] of namedValues(values)) arrays.set(name, arrayOf(value));
  writeArchive(file, arrays, compress);
}

export function compressIn(options: ArchiveOptions): boolean {
  return checkChoice(checkOptions(options).compress ?? false, [true, false], "compress");
}

export function namedValues<Value>(values: Readonly<Record<string, Value>>): [string, Value][] {
  if (!isPlainObject(values)) throw unexpected("a plain object with a name for each value", values);
  const entries = Object.entries(values);
  for (const [name] of entries) {
    // An archive that is unpacked must stay in its folder.
    if (/^[^\0\\]{1,1000}$/.test(name) && !/(^|\/)\.{0,2}(\/|$)/.test(name)) continue;
    throw failure(
      "badValue",
      `Expected a name of 1 to 1000 plain characters, found ${describe(name)}`,
    );
  }
  return entries;
}

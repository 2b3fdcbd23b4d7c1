import { describe, isPlainObject } from "../../native/arguments.ts";
import { LacunaError, messageOf } from "../../native/error_classes.ts";
import { failure, systemFailure } from "../../native/errors.ts";
import { isScalar, type TypedArrayOf } from "../../storage/dtype.ts";
import { arraysOf, type Composite, isComposite } from "../arrays/containers.ts";
import { arrayOf, type ArraySource } from "../arrays/dense_arrays.ts";
import { countOf, NamedArrays, type NdArray } from "../arrays/nd_array.ts";
import { encodeTexts } from "../arrays/utf8_texts.ts";
import { nameOfPath } from "../input.ts";
import { type ArchiveOptions, compressIn, namedValues } from "../numpy.ts";
import { checkPath, writeBytes } from "../output.ts";
import { causeIn, type Group, inMemoryFile, LARGEST_FILE } from "./memory_file.ts";

/** What to write. */
export interface Hdf5Contents {
  /** A plain object makes a group, and so does a `/` in a name. */
  readonly [name: string]: ArraySource | Composite | Hdf5Contents;
}

const ELEMENTS_PER_CHUNK = 2 ** 17;

/**
 * Writes a new file. A dense container is one dataset, and any other a group with the arrays of its
 * `.npz` form. A failure leaves an existing file as it was.
 */
export async function writeHdf5(
  path: string | URL,
  contents: Hdf5Contents,
  options: ArchiveOptions = {},
): Promise<void> {
  const [name, compress] = [nameOfPath(checkPath(path)), compressIn(options)];
  using arrays = new NamedArrays();
  gather(arrays, "", contents);
  const bytes = arrays.values().reduce((sum, { data }) => sum + (byteLengthOf(data)), 0);
  if (bytes > LARGEST_FILE) {
    throw failure("badLength", `${bytes} bytes are too many for h5wasm; write an .npz file`);
  }
  const { written } = await inMemoryFile(undefined, (root) => {
    const groups = new Map<string, Group>([["", root]]);
    const groupAt = (path: string): Group => {
      const [parent, own] = split(path);
      if (!groups.has(path)) groups.set(path, groupAt(parent).create_group(own));
      return groups.get(path)!;
    };
    for (const [path, array] of arrays) {
      const [parent, own] = split(path);
      store(groupAt(parent), own, array, compress);
    }
  }).catch((cause) => {
    if (cause instanceof LacunaError) throw cause;
    throw systemFailure("write", name, new Error(causeIn(messageOf(cause)), { cause }));
  });
  writeBytes(name, [written!]);
}

function byteLengthOf(data: NdArray["data"]): number {
  return ArrayBuffer.isView(data) ? data.byteLength : data.reduce((sum, t) => sum + t.length, 0);
}

function split(path: string): [parent: string, own: string] {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)];
}

function gather(arrays: NamedArrays, prefix: string, contents: Hdf5Contents): void {
  if (prefix.length > 4096) throw failure("badValue", "The groups nest without end");
  const add = (path: string, array: NdArray): void => {
    if (arrays.has(path)) throw failure("badValue", `Two arrays have the path ${describe(path)}`);
    arrays.set(path, array);
  };
  for (const [name, value] of namedValues(contents)) {
    const path = prefix + name;
    if (isComposite(value)) {
      encodeTexts(arraysOf(value), (texts) => texts.every(readsBackExactly))
        .forEach((array, own) => add(`${path}/${own}`, array));
    } else if (isPlainObject(value) && !isScalar(value)) {
      gather(arrays, `${path}/`, value as Hdf5Contents);
    } else add(path, arrayOf(value as ArraySource));
  }
}

/** HDF5's texts are UTF-8 of any length, and end at a NUL. */
function isHdf5Text(text: string): boolean {
  return !text.includes("\0") && text.isWellFormed();
}

/** h5wasm takes U+FEFF at the start of a text for a byte-order mark, and drops it. */
function readsBackExactly(text: string): boolean {
  return isHdf5Text(text) && !text.startsWith("\ufeff");
}

function store(group: Group, name: string, array: NdArray, compress: boolean): void {
  const shape = [...array.shape];
  if (array.dtype === "text") {
    const odd = array.data.find((text) => !isHdf5Text(text));
    if (odd !== undefined) throw failure("badValue", `HDF5 cannot hold the text ${describe(odd)}`);
    return void group.create_dataset({ name, shape, data: [...array.data], dtype: "S" });
  }
  const part = (first: number): TypedArrayOf<"f64"> =>
    (array.data as Float64Array).filter((_, at) => at % 2 === first);
  // h5py reads the fields r and i as a complex number.
  const data = array.dtype[0] === "c" ? new Map([["r", part(0)], ["i", part(1)]]) : array.data;
  const deflation = compress && countOf(shape) > 1 && { compression: 4, chunks: chunkOf(shape) };
  group.create_dataset({ name, shape, data, ...deflation });
}

/** Whole lines along the last axes, as far as they fit. */
function chunkOf(shape: readonly number[]): number[] {
  let room = ELEMENTS_PER_CHUNK;
  return shape.toReversed().map((size) => {
    const taken = Math.min(size, room);
    room = Math.floor(room / taken);
    return taken;
  }).reverse();
}

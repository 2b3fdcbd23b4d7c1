import { building } from "../../dense/building.ts";
import { checkOptions, describe, unexpected } from "../../native/arguments.ts";
import { LacunaError, messageOf } from "../../native/error_classes.ts";
import { failure } from "../../native/errors.ts";
import { hasRoomFor } from "../../native/headroom.ts";
import { codecOf, dtypeOf, type TypedArrayOf } from "../../storage/dtype.ts";
import { blamingFile } from "../arrays/archive.ts";
import { type Composite, compositeOf } from "../arrays/containers.ts";
import { type ArrayValue, valueOf } from "../arrays/dense_arrays.ts";
import { countOf, NamedArrays, type NdArray, release } from "../arrays/nd_array.ts";
import { isSparseLayout } from "../arrays/sparse_arrays.ts";
import { Cursor } from "../cursor.ts";
import { foreignFormatOf, SIGNATURE_BYTES } from "../foreign_formats.ts";
import { type Input, openInput, type ReadOptions } from "../input.ts";
import { findEndlessHeap } from "./heaps.ts";
import {
  causeIn,
  type Dataset,
  type Entity,
  type Group,
  h5wasm,
  inMemoryFile,
  LARGEST_FILE,
} from "./memory_file.ts";
import { fromStorage } from "./storage.ts";

/** What a dataset or a group becomes. */
export type Hdf5Value = ArrayValue | Composite | Hdf5Group;

/** A group that is not one container. */
export interface Hdf5Group {
  /** Each member, by name. */
  [name: string]: Hdf5Value;
}

/** HDF5's classes of types. */
const [INTEGER, FLOAT, STRING, COMPOUND, ENUMERATION] = [0, 1, 3, 6, 8];
/** Links can make a group contain itself. */
const [DEEPEST, MOST_OBJECTS] = [32, 100_000];

/**
 * Reads the dataset or group at `path`, by default the whole file. A dataset becomes what `readNpy`
 * would give, and a group that `writeHdf5` made of a container becomes that container.
 */
export function readHdf5<Value extends Hdf5Value = Hdf5Value>(
  input: Input,
  path: string = "/",
  options: ReadOptions = {},
): Promise<Value> {
  return withFile(input, options, (root) => {
    if (typeof path !== "string") throw unexpected("a path in the file", path);
    const entity = path.split("/").filter(Boolean).reduce<Entity>(memberOf, root);
    const budget = { left: MOST_OBJECTS };
    return building((keep) =>
      (function read(entity: Entity, depth: number): Hdf5Value {
        if (isPlainGroup(entity)) {
          const members = membersOf(entity, depth, budget);
          return Object.fromEntries(members.map(([name, one]) => [name, read(one, depth + 1)]));
        }
        const value = containerIn(entity);
        return typeof value === "object" && Symbol.dispose in value ? keep(value) : value;
      })(entity, 0)
    ) as Value;
  });
}

/** The path of every dataset and container in a file. */
export function listHdf5(input: Input, options: ReadOptions = {}): Promise<string[]> {
  const budget = { left: MOST_OBJECTS };
  const list = (entity: Entity, path: string, depth: number): string[] =>
    isPlainGroup(entity)
      ? membersOf(entity, depth, budget)
        .flatMap(([name, member]) => list(member, `${path}/${name}`, depth + 1))
      : [path.slice(1)];
  return withFile(input, options, (root) => list(root, "", 0));
}

async function withFile<Result>(
  input: Input,
  options: ReadOptions,
  work: (root: Group) => Result,
): Promise<Result> {
  const { name, byteLength, chunks } = await openInput(input, checkOptions(options).signal);
  await using cursor = new Cursor(name, "The HDF5 file", chunks);
  const tooLarge = (): Error => cursor.failure("It is over 2 GB, which is too much for h5wasm");
  if (byteLength > LARGEST_FILE) throw tooLarge();
  const bytes = await cursor.gather(Infinity, "", byteLength);
  try {
    if (bytes.length > LARGEST_FILE) throw tooLarge();
    const fault = findEndlessHeap(bytes);
    if (fault !== undefined) throw cursor.failure(`Its heap of texts is damaged at byte ${fault}`);
    return (await inMemoryFile(bytes, (root) => blamingFile(name, () => work(root)))).result;
  } catch (cause) {
    if (cause instanceof LacunaError) throw cause;
    const format = foreignFormatOf(bytes.subarray(0, SIGNATURE_BYTES));
    if (format && !format.includes("HDF5")) throw cursor.failure(`This is ${format}`);
    throw cursor.failure(`It is not HDF5, or is cut off or damaged: ${causeIn(messageOf(cause))}`);
  } finally {
    release(bytes);
  }
}

function memberOf(parent: Entity, name: string): Entity {
  const names = parent instanceof h5wasm.Group ? parent.keys() : [];
  const member = names.includes(name) ? (parent as Group).get(name) : null;
  if (member !== null) return member;
  const found = names.slice(0, 12).map(describe).join(", ") || "nothing";
  throw failure("badValue", `Expected a member named ${describe(name)}, found ${found}`);
}

function membersOf(group: Group, depth: number, budget: { left: number }): [string, Entity][] {
  const names = group.keys();
  if (depth > DEEPEST || (budget.left -= names.length) < 0) {
    throw failure("badValue", "The groups are too many or nest too deeply; name a path to read");
  }
  return names.map((name) => [name, group.get(name)!]);
}

function isPlainGroup(entity: Entity): entity is Group {
  if (!(entity instanceof h5wasm.Group)) return false;
  const names = new Set(entity.keys());
  return !names.has("lacuna_version") && !isSparseLayout(names);
}

function containerIn(entity: Entity): ArrayValue | Composite {
  using arrays = new NamedArrays();
  if (!(entity instanceof h5wasm.Group)) return valueOf(arrays.set("", arrayIn(entity)).array(""));
  for (const name of entity.keys()) arrays.set(name, arrayIn(entity.get(name)!));
  return compositeOf(arrays);
}

function arrayIn(entity: Entity): NdArray {
  if (!(entity instanceof h5wasm.Dataset)) {
    const target = "target" in entity || "filename" in entity
      ? "a link that leads outside"
      : "none";
    throw failure("badValue", `Expected a dataset, found ${target}`);
  }
  const { shape, type, size, compound_type: compound } = entity.metadata;
  const refuse = (found: string): Error =>
    failure("badValue", `Expected numbers or text in ${entity.path}, found ${found}`);
  if (shape === null) throw refuse("a dataset with no shape");
  if (countOf(shape) * size > LARGEST_FILE) throw refuse("over 2 GB, which is too much for h5wasm");
  if (!hasRoomFor(2 * countOf(shape) * size)) throw refuse("more than fits in memory");
  const isComplex = type === COMPOUND && compound?.members.map(({ name }) => name).join() === "r,i";
  if (!isComplex && ![INTEGER, FLOAT, STRING, ENUMERATION].includes(type)) {
    throw refuse(`a type of HDF5's class ${type}`);
  }
  if (type === FLOAT && size !== 4 && size !== 8) {
    throw refuse(`float${8 * size}, which h5wasm lacks`);
  }
  const items = fromStorage(entity, () => itemsIn(entity));
  if (type === STRING) return { shape, dtype: "text", data: items as string[] };
  if (isComplex) {
    const codec = codecOf(size === 8 ? "c64" : "c128");
    const data = codec.allocate(items.length);
    data.set((items as number[][]).flat());
    return { shape, dtype: codec.dtype, data };
  }
  const dtype = dtypeOf(items) ?? (type === FLOAT ? "f64" : size < 4 ? "i32" : "i64");
  if (dtypeOf(items) !== undefined) return { shape, dtype, data: items as TypedArrayOf<"f64"> };
  const codec = codecOf(dtype);
  const data = codec.allocate(items.length);
  for (let at = 0; at < items.length; at++) codec.write(data, at, items[at] as number);
  return { shape, dtype, data };
}

/** h5wasm gives the only element of a dataset with no axis, and not a list. */
function itemsIn(dataset: Dataset): ArrayLike<unknown> {
  const shape = dataset.shape!;
  if (countOf(shape) === 0 && dataset.metadata.vlen) return [];
  return shape.length === 0 ? [dataset.value] : dataset.value as ArrayLike<unknown>;
}

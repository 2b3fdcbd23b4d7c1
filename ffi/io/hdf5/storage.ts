// Where a dataset's values are kept. HDF5 reads a virtual dataset's absent sources as its fill value,
// and reports a missing filter or external file as it does damage.
import { describe } from "../../native/arguments.ts";
import { messageOf } from "../../native/error_classes.ts";
import { failure } from "../../native/errors.ts";
import { type Dataset, type Entity, type Group, h5wasm } from "./memory_file.ts";

/** The filters that h5wasm has: gzip, shuffle, Fletcher32, SZIP, N-bit and scale-offset. */
const LAST_BUILT_IN_FILTER = 6;
const FILTER_NAMES: Readonly<Record<number, string>> = {
  307: "bzip2",
  32000: "LZF",
  32001: "Blosc",
  32004: "LZ4",
  32008: "Bitshuffle",
  32013: "ZFP",
  32015: "Zstandard",
  32026: "Blosc2",
};
/** Virtual datasets can be each other's sources. */
const DEEPEST = 8;

/** What `read` gives, unless the values are out of reach: then an error that says why. */
export function fromStorage<Values>(dataset: Dataset, read: () => Values): Values {
  const stored = sourcesOf(dataset, 0);
  try {
    return read();
  } catch (cause) {
    const filter = stored.flatMap(({ filters }) => filters)
      .find(({ id }) => id > LAST_BUILT_IN_FILTER);
    if (filter !== undefined) {
      const name = FILTER_NAMES[filter.id] ?? describe(filter.name);
      throw failure(
        "unsupported",
        `The dataset ${dataset.path} is packed by the filter ${name} (number ${filter.id}), ` +
          `which needs a plugin that h5wasm lacks; save it with gzip`,
      );
    }
    if (!/external (raw data )?file/i.test(messageOf(cause))) throw cause;
    throw failure(
      "unsupported",
      `The dataset ${dataset.path} has external storage: its values are in another file, ` +
        `which is not read; copy them into a plain dataset`,
    );
  }
}

/** The datasets that hold the values: this one, or those that a virtual dataset maps. */
function sourcesOf(dataset: Dataset, depth: number, seen = new Set<string>()): Dataset[] {
  const sources = dataset.metadata.virtual_sources;
  if (sources === undefined) return [dataset];
  return sources.flatMap(({ file_name: file, dset_name: path }) => {
    const refuse = (reason: string): Error =>
      failure(
        "unsupported",
        `The virtual dataset ${dataset.path} takes values from ${describe(path)}${reason}`,
      );
    if (file !== ".") {
      throw refuse(` in ${describe(file)}, and no other file is read; copy it to a plain dataset`);
    }
    if (depth === DEEPEST) throw refuse(", whose own sources lead in a circle or too deep");
    if (seen.has(`${depth}${path}`)) return [];
    seen.add(`${depth}${path}`);
    const source = path.split("/").filter(Boolean).reduce(memberIfAny, rootOf(dataset));
    if (!(source instanceof h5wasm.Dataset)) throw refuse(", which is absent from the file");
    return sourcesOf(source, depth + 1, seen);
  });
}

function rootOf({ file_id: file }: Dataset): Entity | null {
  return new h5wasm.Group(file, "/");
}

function memberIfAny(parent: Entity | null, name: string): Entity | null {
  const isThere = parent instanceof h5wasm.Group && parent.keys().includes(name);
  return isThere ? (parent as Group).get(name) : null;
}

import { assert } from "@std/assert";
import { AlignedArray, SparseTensor, startMpi } from "../../../mod.ts";

export const [FOLDER] = Deno.args;
export const CASES = [];
export const world = startMpi();
export const LAST = world.size - 1;

export function onRanks(claim, body) {
  CASES.push([claim, body]);
}

let count = 0;

/** Rank 0 writes a file, and every rank gets its path. */
export async function sharedFile(contents, extension = "tns") {
  const path = `${FOLDER}/${count++}.${extension}`;
  await world.together(async () => {
    if (world.rank !== 0) return;
    if (typeof contents === "function") await contents(path);
    else await Deno[typeof contents === "string" ? "writeTextFile" : "writeFile"](path, contents);
  });
  return path;
}

/** Every rank's entries, by the indices of the whole, and how many there were before any merge. */
export function wholeOf(X) {
  using local = X.local.toCoo();
  const indices = local.indices.map((list, mode) => {
    const names = X.indicesOf(mode);
    return list.map((index) => names[index]);
  });
  const parts = world.broadcast(world.gather({ indices, values: local.values }));
  const joined = (dtype, pick) =>
    parts.reduce((all, part) => all.append(pick(part)), new AlignedArray(0, { dtype })).data;
  const values = joined(X.dtype, (part) => part.values);
  const all = X.shape.map((_, mode) => joined("u32", (part) => part.indices[mode]));
  const tensor = SparseTensor.from(X.shape, { indices: all, values }, { dtype: X.dtype });
  assert(tensor.nnz === values.length && X.nnz === values.length, "an entry is on two ranks");
  return tensor;
}

/** Every `size`th entry. */
export function shareOf(tensor) {
  const own = (list) => list.filter((_, at) => at % world.size === world.rank);
  return SparseTensor.from(tensor.shape, {
    indices: tensor.indices.map(own),
    values: own(tensor.values),
  });
}

/** Relative to the largest magnitude. */
export function assertNear(found, expected, tolerance, what = "") {
  const flat = (list) => [...list].flat().flatMap((x) => typeof x === "object" ? [x.re, x.im] : x);
  const [ours, theirs] = [flat(found), flat(expected)];
  assert(ours.length === theirs.length, `${what}: ${ours.length} for ${theirs.length} numbers`);
  const scale = theirs.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
  const at = ours.findIndex((x, at) => !(Math.abs(x - theirs[at]) <= tolerance * scale));
  assert(at < 0, `${what}: ${ours[at]} for ${theirs[at]} at ${at}`);
}

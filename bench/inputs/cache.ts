import { resolve } from "node:path";
import { checkoutRoot } from "../../ffi/native/checkout.ts";
import { readTensor, type SparseTensor, uniformTensor, writeTensor } from "../../mod.ts";
import { callersFolder } from "../plan.ts";
import { powerLaw } from "./power_law.ts";

const BUILDERS = {
  flights: async () => (await import("./flights.ts")).flights(),
  trigrams: async () => (await import("./trigrams.ts")).trigrams(),
  wordnet: async () => (await import("./wordnet.ts")).wordnet(),
  power3: () => powerLaw([200_000, 50_000, 2_000], 4_000_000),
  power5: () => powerLaw([4_000, 2_000, 1_000, 200, 30], 2_000_000),
  power20m: () => powerLaw([2_000_000, 500_000, 2_000], 22_100_000),
  power30m: () => powerLaw([200_000, 50_000, 2_000], 37_500_000),
  uniform20m: () => uniformTensor([200_000, 50_000, 2_000], { nnz: 20_000_000, seed: 1 }),
} satisfies Record<string, () => SparseTensor | Promise<SparseTensor>>;

export const INPUT_NAMES: readonly string[] = Object.keys(BUILDERS);
export const REAL_INPUTS: readonly string[] = ["flights", "trigrams", "wordnet"];

const ownCopies = new Map<string, string>();

/** The path of an input's `.tns` file, which is made on first use. */
export async function inputFile(name: string): Promise<string> {
  if (!INPUT_NAMES.includes(name)) return await plainCopyOf(name);
  const folder = `${checkoutRoot()}/.cache/tensors`;
  const path = `${folder}/${name}.tns`;
  if (await Deno.stat(path).catch(() => null)) return path;
  console.error(`making ${name}.tns`);
  using tensor = await BUILDERS[name as keyof typeof BUILDERS]();
  await Deno.mkdir(folder, { recursive: true });
  await writeTensor(path, tensor);
  return path;
}

/** A user's file may be in any format that Lacuna reads, and the peers take only plain text. */
async function plainCopyOf(path: string): Promise<string> {
  if (ownCopies.has(path)) return ownCopies.get(path)!;
  using tensor = await readTensor(resolve(callersFolder(), path), { dtype: "f64" });
  const copy = await Deno.makeTempFile({ suffix: ".tns" });
  addEventListener("unload", () => Deno.removeSync(copy));
  await writeTensor(copy, tensor);
  ownCopies.set(path, copy);
  return copy;
}

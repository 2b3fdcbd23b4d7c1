import { checkoutRoot } from "../../ffi/native/checkout.ts";
import { type SparseTensor, uniformTensor, writeTensor } from "../../mod.ts";
import { powerLaw } from "./power_law.ts";

const BUILDERS = {
  flights: async () => (await import("./flights.ts")).flights(),
  trigrams: async () => (await import("./trigrams.ts")).trigrams(),
  wordnet: async () => (await import("./wordnet.ts")).wordnet(),
  power3: () => powerLaw([200_000, 50_000, 2_000], 4_000_000),
  power5: () => powerLaw([4_000, 2_000, 1_000, 200, 30], 2_000_000),
  power20m: () => powerLaw([2_000_000, 500_000, 2_000], 22_100_000),
  uniform20m: () => uniformTensor([200_000, 50_000, 2_000], { nnz: 20_000_000, seed: 1 }),
} satisfies Record<string, () => SparseTensor | Promise<SparseTensor>>;

export type InputName = keyof typeof BUILDERS;

export const INPUT_NAMES = Object.keys(BUILDERS) as InputName[];
export const REAL_INPUTS: readonly InputName[] = ["flights", "trigrams", "wordnet"];

/** The path of an input's `.tns` file, which is made on first use. */
export async function inputFile(name: InputName): Promise<string> {
  const folder = `${checkoutRoot()}/.cache/tensors`;
  const path = `${folder}/${name}.tns`;
  if (await Deno.stat(path).catch(() => null)) return path;
  console.error(`making ${name}.tns`);
  using tensor = await BUILDERS[name]();
  await Deno.mkdir(folder, { recursive: true });
  await writeTensor(path, tensor);
  return path;
}

// Runs a fuzz target in a process of its own, which may crash or hang.
import { checkoutRoot } from "../ffi/native/checkout.ts";

export const PARSERS = ["tensor", "market", "csv", "factors", "binary", "npy", "npz", "expression"];

interface Campaign {
  readonly target: string;
  readonly seed: number;
  readonly first?: number;
  readonly cases?: number;
  readonly seconds?: number;
  readonly env?: Record<string, string>;
  readonly v8Flags?: string;
}

interface Finding {
  readonly cases: number;
  readonly output: string;
  /** What went wrong, and the command that repeats it. */
  readonly fault?: string;
}

/** A case that takes this long counts as a hang. */
const PATIENCE_MILLISECONDS = 60_000;

export async function runCampaign(campaign: Campaign): Promise<Finding> {
  const { target, seed, first = 0, cases = Infinity, seconds = Infinity, v8Flags } = campaign;
  const progress = Deno.makeTempFileSync();
  const child = new Deno.Command(Deno.execPath(), {
    args: [
      ...["run", "-A", "--no-config", ...v8Flags ? [`--v8-flags=${v8Flags}`] : []],
      `${checkoutRoot()}/tests/fuzz/main.ts`,
      ...[target, seed, first, cases, seconds, progress].map(String),
    ],
    // Sizes that a damaged file declares are then refused, and not slowly filled.
    env: { LACUNA_MEMORY: "1GB", ...campaign.env },
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const current = (): number => parseInt(Deno.readTextFileSync(progress));
  let [seen, hangs] = [NaN, false];
  const watch = setInterval(() => {
    if ((hangs = seen === (seen = current()))) child.kill("SIGKILL");
  }, PATIENCE_MILLISECONDS);
  const { success, signal, stdout, stderr } = await child.output();
  clearInterval(watch);
  const last = current() || first;
  Deno.removeSync(progress);
  const [output, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  const finding = { cases: last + 1 - first, output };
  if (success) return finding;
  const ending = hangs ? "hangs" : signal ? `dies of ${signal}` : "fails";
  const repeat = `./dev fuzz ${target} --seed ${seed} --case ${last}`;
  return { ...finding, fault: `${repeat} ${ending}:\n${errors.slice(-6000)}` };
}

// Runs the cases of one target: main.ts TARGET SEED FIRST COUNT SECONDS PROGRESS_FILE.
// Each case's number goes to the file first, so that a crash or a hang can be repeated.
import { Dice } from "./dice.ts";

const MODULES = {
  tensor: "./text_targets.ts",
  market: "./text_targets.ts",
  csv: "./text_targets.ts",
  factors: "./text_targets.ts",
  binary: "./binary_targets.ts",
  npy: "./binary_targets.ts",
  npz: "./binary_targets.ts",
  expression: "./expr_target.ts",
  calls: "../calls/sequence.ts",
};

const [name, ...rest] = Deno.args;
const [seed, first, count, seconds] = rest.map(Number);
const target = (await import(MODULES[name]))[name];
using progress = Deno.openSync(rest[4], { write: true });
const deadline = performance.now() + 1000 * seconds;
for (let number = first; number < first + count && performance.now() < deadline; number++) {
  progress.seekSync(0, Deno.SeekMode.Start);
  progress.writeSync(new TextEncoder().encode(`${number}\n`));
  await target(new Dice(seed, number));
}

import { parseArgs } from "node:util";
import { PARSERS, runCampaign } from "./fuzzing.ts";
import { helpIfAsked } from "./help.ts";
import { provideSafeLibrary } from "./safe_build.ts";
import { schedule } from "./schedule.ts";
import { Tally } from "./tally.ts";

/** Of 100 calls each. */
const SEQUENCES = 10_000;

helpIfAsked(`fuzz [TARGET...] [--seconds N] [--seed N] [--case N]

Feeds random and damaged input to a build with safety checks, for ten minutes a target. The target
"calls" makes a million random public calls instead. Without a target it runs them all:

  ${PARSERS.join(", ")}, calls

  --seconds N   the time for each target
  --seed N      by default a new one, which is printed
  --case N      run only this case, as a failure's message says`);

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: "string" }, seed: { type: "string" }, case: { type: "string" } },
});
const known = [...PARSERS, "calls"];
const mistake = positionals.find((target) => !known.includes(target)) ??
  Object.values(values).find((value) => !/^\d+$/.test(value));
if (mistake !== undefined) {
  console.error(`fuzz: Expected a target or a whole number, found "${mistake}"; see --help`);
  Deno.exit(2);
}

const seed = Number(values.seed ?? Date.now() % 1e6);
const env = { LACUNA_LIBRARY: provideSafeLibrary() };
const tally = new Tally();

async function fuzz(target: string): Promise<void> {
  const extent = values.case
    ? { first: Number(values.case), cases: 1 }
    : target === "calls" && !values.seconds
    ? { cases: SEQUENCES }
    : { seconds: Number(values.seconds ?? 600) };
  const { cases, fault } = await runCampaign({ target, seed, env, ...extent });
  if (fault) console.log(fault);
  tally.record(`${target}: ${cases} cases from seed ${seed}`, !fault);
}

const targets = positionals.length > 0 ? positionals : known;
await schedule(
  targets.map((target) => ({ run: () => fuzz(target) })),
  navigator.hardwareConcurrency,
);
tally.finish();

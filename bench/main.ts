import { cpus } from "node:os";
import { dirname, resolve } from "node:path";
import { Arguments, runMain, UsageError } from "../cli/flags.ts";
import { printLine } from "../cli/terminal.ts";
import { lookAtBanner } from "../ffi/io/banner.ts";
import { checkChoice, checkInteger } from "../ffi/native/arguments.ts";
import { checkoutRoot } from "../ffi/native/checkout.ts";
import { listDevices, runtimeInfo, setThreads } from "../mod.ts";
import { INPUT_NAMES, REAL_INPUTS } from "./inputs/cache.ts";
import { PART_NAMES, type PartName, PARTS, TABLE_PARTS } from "./parts.ts";
import { measurePeaks } from "./peaks/measure.ts";
import { callersFolder } from "./plan.ts";
import { formatRows, judge, type Row } from "./report.ts";

const COMMAND = {
  usage: `deno task bench [PART...] [FILE...] [OPTIONS]

Times Lacuna beside its peers, and gives a table and a chart with each kernel's share of this
machine's peak. A FILE is a tensor or a Matrix Market matrix, and takes the place of the built-in
inputs. The default parts are ${TABLE_PARTS.join(", ")}; with files, those that read them.

${PART_NAMES.map((name) => `  ${name.padEnd(10)}${PARTS[name].help}`).join("\n")}
  all       every part; device only where there is one`,
  flags: {
    inputs: { value: "A,B", help: `of ${INPUT_NAMES.join(", ")} (default: the first three)` },
    ranks: { value: "R,S", help: "the ranks of CP (default: 16,32)" },
    runs: { value: "N", help: "runs of each side, of which the median counts (default: 5)" },
    threads: { short: "t", value: "N", help: "threads on each side (default: all usable CPUs)" },
    filter: {
      value: "TEXT",
      help: "only the rows whose work or input holds this; for mpi: time, memory or traffic",
    },
    trial: { help: "run the device part once on tiny inputs, to try it" },
    json: { value: "FILE", help: "also write the table as JSON" },
    chart: {
      value: "FILE",
      help: "where the SVG goes (default: .cache/bench.svg in the checkout)",
    },
  },
};

await runMain("bench", async () => {
  const args = Arguments.parse(COMMAND, Deno.args);
  if (args === null) return;
  const { named, tensors, matrices } = await sortWords(args.positionals);
  const hasFiles = tensors.length + matrices.length > 0;
  setThreads(args.number("threads") ?? 0);
  const { threads, cpuLevel } = runtimeInfo();
  const builtIn = args.text("inputs")?.split(",")
    .map((name) => checkChoice(name, INPUT_NAMES, "an input")) ?? (hasFiles ? [] : REAL_INPUTS);
  const plan = {
    inputs: [...builtIn, ...tensors],
    matrices,
    ranks: (args.numbers("ranks") ?? [16, 32]).map((rank) => checkInteger(rank, 1, "a rank")),
    runs: checkInteger(args.number("runs") ?? 5, 1, "--runs"),
    threads,
    filter: args.text("filter") ?? "",
    isTrial: args.has("trial"),
  };
  const parts: readonly PartName[] = named.length > 0 ? named : !hasFiles ? TABLE_PARTS : [
    ...plan.inputs.length > 0 ? ["peers", "tensors"] as const : [],
    ...matrices.length > 0 ? ["sparse"] as const : [],
  ];
  const [json, chart] = (["json", "chart"] as const).map((flag) => outputPath(args.text(flag)));

  const rows: Row[] = [];
  for (const part of PART_NAMES.filter((name) => parts.includes(name))) {
    rows.push(...await PARTS[part].run(plan));
  }
  const peaks = await measurePeaks();
  const machine = { cpu: cpus()[0].model, cpuLevel, threads, ...peaks };
  const judged = rows.map((row) => judge(row, peaks));
  const heading = `${machine.cpu}, ${cpuLevel}, ${threads} threads: FMA peak ${
    (peaks.flopsPerSecond / 1e9).toFixed(0)
  } GFLOP/s in f64, triad ${(peaks.bytesPerSecond / 1e9).toFixed(1)} GB/s`;
  printLine(`\n${heading}`);
  if (rows.length > 0) printLine(`\nMedian of ${plan.runs}\n\n${formatRows(judged)}`);
  if (json !== undefined) {
    const report = { machine, runs: plan.runs, rows: judged };
    await Deno.writeTextFile(json, `${JSON.stringify(report, null, 2)}\n`);
  }
  if (rows.length === 0) return;
  const path = chart ?? `${checkoutRoot()}/.cache/bench.svg`;
  await Deno.mkdir(dirname(path), { recursive: true });
  await (await import("./chart.ts")).chartOf(heading, judged).save(path);
  printLine(`\nThe chart is in ${path}`);
});

async function sortWords(
  words: readonly string[],
): Promise<{ named: PartName[]; tensors: string[]; matrices: string[] }> {
  const [named, tensors, matrices]: [PartName[], string[], string[]] = [[], [], []];
  for (const word of words) {
    if (word === "all") {
      named.push(...PART_NAMES.filter((part) => part !== "device" || listDevices().length > 0));
    } else if (Object.hasOwn(PARTS, word)) {
      named.push(word as PartName);
    } else {
      const path = resolve(callersFolder(), word);
      if (!(await Deno.stat(path).catch(() => null))?.isFile) {
        throw new UsageError(`Expected a file or one of ${PART_NAMES.join(", ")}, found "${word}"`);
      }
      const { isMatrix } = await lookAtBanner(path);
      (isMatrix ? matrices : tensors).push(INPUT_NAMES.includes(word) ? `./${word}` : word);
    }
  }
  return { named, tensors, matrices };
}

/** Checked before the long run, and not after it. */
function outputPath(given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const path = resolve(callersFolder(), given);
  Deno.statSync(dirname(path));
  return path;
}

import { cpus } from "node:os";
import { resolve } from "node:path";
import { Arguments, runMain, UsageError } from "../cli/flags.ts";
import { checkChoice, checkInteger } from "../ffi/native/arguments.ts";
import { checkoutRoot } from "../ffi/native/checkout.ts";
import { listDevices, runtimeInfo, setThreads } from "../mod.ts";
import { INPUT_NAMES, type InputName, REAL_INPUTS } from "./inputs/cache.ts";
import { formatRows, isMet } from "./report.ts";
import { tensorRows } from "./tensor_rows.ts";

const PARTS = [
  "kernels",
  "peers",
  "tensors",
  "formats",
  "dense",
  "sparse",
  "mpi",
  "limits",
  "import",
  "device",
];

const COMMAND = {
  usage: `deno task bench [${PARTS.join("] [")}] [OPTIONS]

  kernels   times the kernels with Deno.bench
  peers     runs CP-ALS beside the programs in SPLATT_BIN and ALTO_BIN
  tensors   runs MTTKRP, TTM, CP and Tucker beside ParTI! (in PARTI_BIN_DIR), SPLATT and pyttb
  formats   measures the tensor formats, and the effect of reordering
  dense     runs dense linear algebra beside NumPy, SciPy, ml-matrix and math.js
  sparse    runs sparse matrices beside SciPy and oneMKL
  mpi       runs CP-ALS on ranks beside one process, and counts their traffic
  limits    times the refusal of input past each limit, and tensors of ten times the usual size
  import    times the import of a release, which it makes first, and of this checkout
  device    runs the GPU beside the host; by default, only where there is one`,
  flags: {
    inputs: { value: "A,B", help: `of ${INPUT_NAMES.join(", ")} (default: the first three)` },
    ranks: {
      value: "R,S",
      help: "ranks beside the peers (default: 10,16,20,32,100; for tensors and device, 16,32)",
    },
    runs: { value: "N", help: "runs of each side, of which the median counts (default: 5)" },
    threads: { short: "t", value: "N", help: "threads on each side (default: all usable CPUs)" },
    filter: {
      value: "TEXT",
      help:
        "only the kernels, tensors, dense, sparse and device rows whose names hold this; for mpi: time, memory or traffic",
    },
    trial: { help: "run the device part once on tiny inputs, to try it" },
    json: { value: "FILE", help: "also write the comparison as JSON" },
  },
};

await runMain("bench", async () => {
  const args = Arguments.parse(COMMAND, Deno.args);
  if (args === null) return;
  const parts = args.positionals.length > 0
    ? args.positionals
    : PARTS.filter((part) => part !== "device" || listDevices().length > 0);
  for (const part of parts) checkChoice(part, PARTS, "the part to run");
  setThreads(args.number("threads") ?? 0);
  const { threads, cpuLevel } = runtimeInfo();
  const plan = {
    inputs: args.text("inputs")?.split(",").map((name) =>
      checkChoice(name as InputName, INPUT_NAMES, "an input")
    ) ?? REAL_INPUTS,
    ranks: (args.numbers("ranks") ?? [10, 16, 20, 32, 100]).map((rank) =>
      checkInteger(rank, 1, "a rank")
    ),
    runs: checkInteger(args.number("runs") ?? 5, 1, "--runs"),
    threads,
  };
  const json = args.text("json");
  if (
    json !== undefined && parts.every((part) =>
      ["kernels", "formats", "limits"].includes(part)
    )
  ) {
    throw new UsageError(
      "--json needs the peers, tensors, dense, sparse, mpi, import or device part",
    );
  }

  if (parts.includes("kernels")) {
    const filter = args.has("filter") ? [`--filter=${args.text("filter")}`] : [];
    const { success } = await new Deno.Command(Deno.execPath(), {
      args: ["bench", "-A", "--no-check", ...filter, "bench/kernels"],
      cwd: checkoutRoot(),
      env: { LACUNA_NUM_THREADS: String(threads), LACUNA_BENCH_INPUTS: plan.inputs.join() },
    }).spawn().status;
    if (!success) {
      throw new Error("A kernel benchmark failed");
    }
  }
  const rows = parts.includes("peers") ? await tensorRows(plan) : [];
  const ranks = args.has("ranks") ? plan.ranks : [16, 32];
  const own = { ...plan, ranks, filter: args.text("filter") ?? "" };
  if (parts.includes("tensors")) {
    const { kernelRows } = await import("./kernel_rows.ts");
    const { pyttbRows } = await import("./pyttb_rows.ts");
    rows.push(...await kernelRows(own), ...await pyttbRows(own));
  }
  if (parts.includes("formats")) await (await import("./format_tables.ts")).printFormatTables(plan);
  if (parts.includes("limits")) await (await import("./limit_tables.ts")).printLimitTables(plan);
  if (parts.includes("dense")) {
    const { denseRows } = await import("./dense_rows.ts");
    rows.push(...await denseRows({ ...plan, filter: args.text("filter") ?? "" }));
  }
  if (parts.includes("sparse")) {
    const { sparseRows } = await import("./sparse_rows.ts");
    rows.push(...await sparseRows({ ...plan, filter: args.text("filter") ?? "" }));
  }
  if (parts.includes("mpi")) rows.push(...await (await import("./mpi_rows.ts")).mpiRows(own));
  if (parts.includes("import")) {
    rows.push(
      ...await (await import("./import_rows.ts")).importRows(plan),
    );
  }
  if (parts.includes("device")) {
    const { deviceRows } = await import("./device_rows.ts");
    rows.push(...await deviceRows({ ...own, isTrial: args.has("trial") }));
  }
  const machine = { cpu: cpus()[0].model, cpuLevel, threads };
  if (rows.length > 0) {
    console.log(
      `\n${machine.cpu}, ${cpuLevel}, ${threads} threads, median of ${plan.runs}\n\n${
        formatRows(rows)
      }`,
    );
  }
  if (json === undefined) {
    return;
  }
  const report = {
    machine,
    runs: plan.runs,
    rows: rows.map((row) => ({ ...row, met: isMet(row) })),
  };
  await Deno.writeTextFile(
    resolve(Deno.env.get("INIT_CWD") ?? ".", json),
    `${JSON.stringify(report, null, 2)}\n`,
  );
});

// The parts of the benchmark. Each loads its own peers, and only when it runs.
import { checkoutRoot } from "../ffi/native/checkout.ts";
import type { DevicePlan } from "./device_rows.ts";
import type { Plan } from "./plan.ts";
import type { Row } from "./report.ts";

interface Part {
  readonly help: string;
  run(plan: DevicePlan): Promise<Row[]>;
}

export type PartName = keyof typeof PARTS;

export const PARTS = {
  kernels: { help: "times the kernels with Deno.bench", run: timeKernels },
  peers: {
    help: "runs CP-ALS, beside the programs in SPLATT_BIN and ALTO_BIN",
    run: async (plan) => (await import("./cp_rows.ts")).cpRows(plan),
  },
  tensors: {
    help: "runs MTTKRP, TTM, CP and Tucker, beside ParTI! (in PARTI_BIN_DIR), SPLATT and pyttb",
    run: async (plan) => [
      ...await (await import("./kernel_rows.ts")).kernelRows(plan),
      ...await (await import("./pyttb_rows.ts")).pyttbRows(plan),
    ],
  },
  formats: {
    help: "measures the tensor formats, and the effect of reordering",
    run: async (plan) =>
      (await import("./format_tables.ts")).printFormatTables(plan).then(() => []),
  },
  dense: {
    help: "runs dense linear algebra beside NumPy, SciPy, ml-matrix and math.js",
    run: async (plan) => (await import("./dense_rows.ts")).denseRows(plan),
  },
  sparse: {
    help: "runs sparse matrices beside SciPy and oneMKL",
    run: async (plan) => (await import("./sparse_rows.ts")).sparseRows(plan),
  },
  mpi: {
    help: "runs CP-ALS on ranks beside one process, and counts their traffic",
    run: async (plan) => (await import("./mpi_rows.ts")).mpiRows(plan),
  },
  limits: {
    help: "times the refusal of input past each limit, and tensors of ten times the usual size",
    run: async (plan) => (await import("./limit_rows.ts")).limitRows(plan),
  },
  import: {
    help: "times the import of a release, which it makes first, and of this checkout",
    run: async (plan) => (await import("./import_rows.ts")).importRows(plan),
  },
  device: {
    help: "runs the GPU beside the host",
    run: async (plan) => (await import("./device_rows.ts")).deviceRows(plan),
  },
} satisfies Record<string, Part>;

export const PART_NAMES = Object.keys(PARTS) as PartName[];
export const TABLE_PARTS = ["peers", "tensors", "dense", "sparse", "limits", "import"] as const;

async function timeKernels({ filter, threads, inputs }: Plan): Promise<Row[]> {
  const { success } = await new Deno.Command(Deno.execPath(), {
    args: ["bench", "-A", "--no-check", ...filter ? [`--filter=${filter}`] : [], "bench/kernels"],
    cwd: checkoutRoot(),
    env: { LACUNA_NUM_THREADS: String(threads), LACUNA_BENCH_INPUTS: JSON.stringify(inputs) },
  }).spawn().status;
  if (!success) throw new Error("A kernel benchmark failed");
  return [];
}

// What cpd and tucker do with a model: keep it, print it, and make a page of it.
import type { AnyModel } from "../ffi/io/arrays/model_arrays.ts";
import { writeFiles } from "../ffi/io/output.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";
import { labelledSummary, printComponents } from "./components.ts";
import type { Arguments, Flag } from "./flags.ts";
import type { Interruption } from "./interrupt.ts";
import { checkModelPath, checkWritableFile, writeModel } from "./model_files.ts";
import { importPlots } from "./optional.ts";
import { report, type Summary } from "./report.ts";

export const REPORT_FLAG: Flag = { value: "FILE", help: "write one HTML page with the plots" };

type Args = Arguments<"out" | "report" | "json">;

interface Outcome {
  readonly tensor: Tensor<RealDType>;
  readonly result: { readonly model: AnyModel; readonly history: readonly object[] };
  readonly interruption: Interruption;
}

/** A mistake should show before minutes of work, not after them. */
export async function checkOutputs(args: Args): Promise<void> {
  checkModelPath(args.text("out"));
  if (!args.has("report")) return;
  checkWritableFile(args.text("report")!);
  await importPlots();
}

/** The model is safe before anything else can fail. */
export async function keepModel(args: Args, { result, interruption }: Outcome): Promise<void> {
  const path = interruption.destination(args.text("out"));
  await writeModel(path, result.model);
  interruption.announce(path);
}

export async function present<Given extends Summary>(
  args: Args,
  { tensor, result, interruption }: Outcome,
  { method, summary, rows }: { method: string; summary: Given; rows: readonly string[][] },
): Promise<void> {
  const ending = interruption.hasStopped && { interrupted: true };
  const isJson = args.has("json");
  report(args, { ...summary, ...ending, ...isJson && labelledSummary(result.model) }, rows);
  if (!isJson) printComponents(result.model);
  if (!args.has("report")) return;
  // A URL's query may hold a secret, and the page may be passed on.
  const name = args.positionals[0].replace(/^(https?:[^?#]*).*/i, "$1").split(/[/\\]/).at(-1);
  const page = (await importPlots()).reportPage(tensor, result, {
    title: `${method} decomposition of ${name === "-" ? "standard input" : name}`,
    facts: Object.fromEntries(rows),
  });
  writeFiles([{ path: args.text("report")!, chunks: [new TextEncoder().encode(page)] }]);
}

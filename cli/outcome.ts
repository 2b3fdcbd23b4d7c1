// What cpd and tucker do with a model: keep it, print it, and make a page of it.
import type { AnyModel } from "../ffi/io/arrays/model_arrays.ts";
import { writeBytes } from "../ffi/io/output.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";
import { componentsText, labelledSummary } from "./components.ts";
import type { Arguments, Flag } from "./flags.ts";
import type { Interruption } from "./interrupt.ts";
import { modelForms, modelInput, modelOutput } from "./model_files.ts";
import { importPlots } from "./optional.ts";
import { checkOutputs } from "./output_checks.ts";
import { inputPlace } from "./places.ts";
import { report, type Summary } from "./report.ts";
import { despiteFailure, freshName, hasSetback, saveSomewhere } from "./rescue.ts";
import { printError } from "./terminal.ts";

export const REPORT_FLAG: Flag = { value: "FILE", help: "write one HTML page with the plots" };

type Args = Arguments<"out" | "report" | "json">;

interface Outcome {
  readonly tensor: Tensor<RealDType>;
  readonly result: { readonly model: AnyModel; readonly history: readonly object[] };
  readonly interruption: Interruption;
}

/** `init` and `compare` are the paths of the models that the run reads. */
export async function checkModelOutputs(
  args: Args,
  kind: "cp" | "tucker",
  { init, compare }: { readonly init?: string; readonly compare?: string },
): Promise<void> {
  const [out, page] = [modelOutput("--out", args.text("out"), kind), {
    role: "--report",
    path: args.text("report"),
  }];
  const tensor = inputPlace("the input", args.positionals[0]);
  // A run may resume in place, and may then be compared with where it started.
  checkOutputs([out, page], [
    tensor,
    modelInput("--compare", compare === init ? undefined : compare),
  ]);
  checkOutputs([page], [modelInput("--init", init)]);
  if (args.has("report")) await importPlots();
}

/** The model is safe before anything else can fail. */
export async function keepModel(args: Args, { result, interruption }: Outcome): Promise<void> {
  const path = interruption.destination(args.text("out"));
  interruption.announce(path && await saveModelSomewhere(path, result.model));
}

/** Prints the result and writes the report, each even if the other fails. */
export async function present<Given extends Summary>(
  args: Args,
  outcome: Outcome,
  { method, summary, rows }: { method: string; summary: Given; rows: readonly string[][] },
): Promise<void> {
  const { result: { model }, interruption: { hasStopped } } = outcome;
  const ending = hasStopped && { interrupted: true };
  await despiteFailure(() =>
    args.has("json")
      ? report(args, { ...summary, ...ending, ...labelledSummary(model) }, rows)
      : report(args, summary, rows, componentsText(model))
  );
  if (args.has("report")) await despiteFailure(() => writeReport(args, outcome, method, rows));
  if (!hasSetback() || args.has("out") || hasStopped) return;
  // What was asked for has failed, and with the model it need not be computed again.
  const path = `${freshName()}.npz`;
  if (await saveModelSomewhere(path, model) === path) {
    printError(`lacuna: saved the model as ${path}`);
  }
}

function saveModelSomewhere(path: string, model: AnyModel): Promise<string | undefined> {
  return saveSomewhere({ what: "the model", path, forms: modelForms(path, model) });
}

async function writeReport(
  args: Args,
  { tensor, result }: Outcome,
  method: string,
  rows: readonly string[][],
): Promise<void> {
  // A URL's query may hold a secret, and the page may be passed on.
  const name = args.positionals[0].replace(/^(https?:[^?#]*).*/i, "$1").split(/[/\\]/).at(-1);
  const page = (await importPlots()).reportPage(tensor, result, {
    title: `${method} decomposition of ${name === "-" ? "standard input" : name}`,
    facts: Object.fromEntries(rows),
  });
  const write = (path: string): void => writeBytes(path, [new TextEncoder().encode(page)]);
  const forms = [{ extension: ".html", write }];
  await saveSomewhere({ what: "the report", path: args.text("report")!, forms });
}

// What cpd says of its model.
import type { CpOutcome } from "../ffi/decompose/cp_driver.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import { formatList } from "../ffi/storage/inspect.ts";
import type { Interruption } from "./interrupt.ts";
import { iterationsRow, type Summary } from "./report.ts";

const MEASURES = {
  fit: "fit",
  logLikelihood: "log-likelihood",
  rmse: "RMSE",
  heldOutRmse: "held-out RMSE",
  coreConsistency: "core consistency",
  factorMatchScore: "factor match score",
};

export type Measures = Partial<Record<keyof typeof MEASURES, number>>;

interface Outcome {
  readonly tensor: Omit<Summary, "seconds">;
  readonly result: Omit<CpOutcome<RealDType, Measures>, "model"> & {
    readonly model: { readonly weights: Float64Array | Float32Array };
  };
  readonly interruption: Interruption;
}

export function summarise(
  { tensor, result, interruption }: Outcome,
  diagnosis: Measures,
  { read, converted, total }: Record<"read" | "converted" | "total", number>,
): { summary: Summary; rows: string[][] } {
  const { model: { weights }, iterations, converged, seconds, starts } = result;
  const measures = { ...measuresIn(result.history.at(-1)!), ...diagnosis };
  const summary = {
    shape: tensor.shape,
    nnz: tensor.nnz,
    ...measures,
    iterations,
    converged,
    weights: [...weights],
    ...starts.length > 1 && { starts: starts.map(measuresIn) },
    seconds: { read, ...seconds, prepare: converted + seconds.prepare, total },
  };
  const rows = [
    ["rank", String(weights.length)],
    ...rowsOf(measures),
    ...starts.length > 1 ? [["starts", starts.map((last) => rowsOf(last)[0][1]).join(", ")]] : [],
    iterationsRow(result, interruption.hasStopped),
    ["weights", formatList(weights.length, (at) => weights[at])],
  ];
  return { summary, rows };
}

function measuresIn(record: Measures): Measures {
  return Object.fromEntries(Object.entries(record).filter(([key]) => key in MEASURES));
}

export function rowsOf(record: Measures): string[][] {
  return Object.entries(measuresIn(record)).map(([key, value]) => [
    MEASURES[key as keyof Measures],
    key === "fit" ? value.toFixed(6) : value.toPrecision(7),
  ]);
}

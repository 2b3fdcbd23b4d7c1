// cpd's --core-consistency and --compare.
import type { KruskalTensor } from "../ffi/decompose/kruskal_tensor.ts";
import { hasRoomFor } from "../ffi/native/headroom.ts";
import { codecOf, type RealDType } from "../ffi/storage/dtype.ts";
import type { Tensor } from "../ffi/tensor/tensor.ts";
import type { Measures } from "./cp_summary.ts";
import { despiteFailure } from "./rescue.ts";

export interface Diagnoses {
  readonly consistency: boolean;
  /** The model to compare with. */
  readonly other?: KruskalTensor<RealDType>;
}

/** Fails before the run where `diagnose` would fail after it. */
export function checkDiagnoses(
  { shape, order, dtype }: Tensor<RealDType>,
  rank: number,
  { consistency, other }: Diagnoses,
): void {
  if (other !== undefined && (other.rank === 0 || !Number.isFinite(other.norm()))) {
    throw new Error("The model of --compare has no component, or holds NaN or infinity");
  }
  if (!consistency) return;
  // The core is copied once, and is summed from rows of the projection, each with a slice's cells.
  const sliceCells = rank ** (order - 1);
  const rows = shape[0] <= sliceCells ? shape[0] : Math.min(shape[0], 256);
  const bytes = (2 * rank + rows) * sliceCells * codecOf(dtype).byteSize;
  if (hasRoomFor(bytes)) return;
  throw new Error(
    `Not enough memory for --core-consistency: its core has ${rank}^${order} cells, ` +
      `and ${(bytes / 1e9).toPrecision(3)} GB are needed`,
  );
}

/** A measure that fails is reported and left out. */
export async function diagnose(
  tensor: Tensor<RealDType>,
  model: KruskalTensor<RealDType>,
  { consistency, other }: Diagnoses,
): Promise<Measures> {
  const measure = (
    work: (library: typeof import("../ffi/decompose/diagnostics.ts")) => Measures,
  ): Promise<Measures | undefined> =>
    despiteFailure(async () => work(await import("../ffi/decompose/diagnostics.ts")));
  return {
    ...consistency &&
      await measure(({ coreConsistency }) => ({ coreConsistency: coreConsistency(tensor, model) })),
    ...other &&
      await measure(({ factorMatchScore }) => ({
        factorMatchScore: factorMatchScore(model, other).score,
      })),
  };
}

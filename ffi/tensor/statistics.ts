import { TensorStatisticsStruct } from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import type { SparseTensor } from "./sparse_tensor.ts";

/** A description of a tensor's values and slices. */
export interface TensorStatistics {
  /** The share of cells that have an entry. */
  readonly density: number;
  /** The memory that the tensor holds in its own format, divided by its entries. */
  readonly bytesPerNonzero: number;
  /** The Frobenius norm. */
  readonly norm: number;
  /** The least finite value; NaN when there is none. */
  readonly minimum: number;
  /** The greatest finite value; NaN when there is none. */
  readonly maximum: number;
  /** How many values are NaN or infinite. */
  readonly nonFinite: number;
  /** For each mode: the slices with no entries, and the most entries in one slice. */
  readonly modes: readonly { readonly emptySlices: number; readonly largestSlice: number }[];
}

export function measure(
  tensor: SparseTensor<RealDType>,
  { byteLength }: { readonly byteLength: number },
): TensorStatistics {
  const found = new TensorStatisticsStruct();
  check(native.lacuna_tensor_statistics(found.pointer, tensor[NATIVE]().pointer));
  const { minimum, maximum, nonFinite, usedSlices, largestSlice } = found;
  return {
    density: tensor.nnz && tensor.shape.reduce((share, size) => share / size, tensor.nnz),
    bytesPerNonzero: tensor.nnz && byteLength / tensor.nnz,
    norm: tensor.norm(),
    minimum,
    maximum,
    nonFinite,
    modes: tensor.shape.map((size, mode) => ({
      emptySlices: size - Number(usedSlices[mode]),
      largestSlice: Number(largestSlice[mode]),
    })),
  };
}

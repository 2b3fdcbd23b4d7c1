// The least work that each kernel's method needs: every operand crosses the memory bus once.
import type { CsfTensor, CsrMatrix, RealDType, Tensor } from "../mod.ts";

export interface Cost {
  readonly flops: number;
  readonly bytes: number;
  readonly dtype: RealDType;
}

const BYTES = { f32: 4, f64: 8 };

export function denseCost(flops: number, elements: number, dtype: RealDType = "f64"): Cost {
  return { flops, bytes: elements * BYTES[dtype], dtype };
}

export function times(count: number, cost: Cost): Cost {
  return { ...cost, flops: count * cost.flops, bytes: count * cost.bytes };
}

function plus(a: Cost, b: Cost): Cost {
  return { ...a, flops: a.flops + b.flops, bytes: a.bytes + b.bytes };
}

function factorRows({ shape }: Tensor<RealDType>): number {
  return shape.reduce((sum, size) => sum + size);
}

/** In every mode, on a format that holds each entry once. */
export function mttkrpCost(tensor: Tensor<RealDType>, rank: number): Cost {
  const { order, nnz, dtype, byteLength } = tensor;
  const bytes = byteLength + factorRows(tensor) * rank * BYTES[dtype];
  return times(order, { flops: order * nnz * rank, bytes, dtype });
}

/** Stored fibres are passed over twice in all. Each row is solved for and added to a Gram matrix. */
export function iterationCost(tensor: CsfTensor, rank: number): Cost {
  const { order, nnz, fibreMode, byteLength } = tensor;
  const rows = factorRows(tensor);
  const sparse = fibreMode === null
    ? { flops: order * order * nnz * rank, bytes: byteLength }
    : { flops: 4 * nnz * rank, bytes: 2 * byteLength };
  return plus({ ...sparse, dtype: "f64" }, denseCost(3 * rows * rank ** 2, order * rows * rank));
}

/** With `columns` dense columns. */
export function sparseProductCost({ nnz, rows, cols }: CsrMatrix, columns: number = 1): Cost {
  const bytes = 12 * nnz + 4 * rows + 8 * columns * (rows + cols);
  return { flops: 2 * nnz * columns, bytes, dtype: "f64" };
}

/** Of text, or of any other pass that does next to no arithmetic. */
export function streamCost(bytes: number): Cost {
  return { flops: 0, bytes, dtype: "f64" };
}

/**
 * Lacuna: sparse tensors and their decompositions for Deno, on native vectorised kernels.
 *
 * ```ts
 * import { cpAls, readTensor } from "lacuna";
 *
 * const X = await readTensor(new TextEncoder().encode("1 1 1 3\n2 2 2 4\n"));
 * const { model, fit } = cpAls(X, { rank: 2 });
 * ```
 *
 * @module
 */

export { StatusCode } from "./ffi/native/bindings.ts";
export {
  DeviceError,
  DTypeError,
  type Failure,
  IndexError,
  LacunaError,
  LengthError,
  MemoryError,
  ParseError,
  ShapeError,
  StaleError,
  SystemError,
  ValueError,
} from "./ffi/native/error_classes.ts";
export { clearLastError, getLastError } from "./ffi/native/errors.ts";
export { type RuntimeInfo, runtimeInfo, setThreads } from "./ffi/native/runtime.ts";

export {
  AlignedArray,
  type FillOptions,
  type StorageOptions,
} from "./ffi/storage/aligned_array.ts";
export { DataMap, type MapRange, type MapTarget } from "./ffi/storage/data_map.ts";
export type {
  Complex,
  DenseDType,
  DType,
  ElementOf,
  Location,
  RealDType,
  Scalar,
  TypedArrayOf,
} from "./ffi/storage/dtype.ts";
export type { ElementSource } from "./ffi/storage/elements.ts";

export type { MatrixData } from "./ffi/dense/dense.ts";
export { Matrix } from "./ffi/dense/matrix.ts";
export { Vector } from "./ffi/dense/vector.ts";

export { CsfTensor } from "./ffi/tensor/csf_tensor.ts";
export type { Label, Labelling } from "./ffi/tensor/labels.ts";
export { mttkrp } from "./ffi/tensor/mttkrp.ts";
export type { Field, RecordOptions } from "./ffi/tensor/records.ts";
export { SparseTensor, type TensorEntries } from "./ffi/tensor/sparse_tensor.ts";
export type { TensorStatistics } from "./ffi/tensor/statistics.ts";

export { cpAls, type CpOptions, type CpProgress, type CpResult } from "./ffi/decompose/cp_als.ts";
export { KruskalTensor, type Loading } from "./ffi/decompose/kruskal_tensor.ts";

export type { TensorDialect } from "./ffi/io/dialect.ts";
export type { Input } from "./ffi/io/input.ts";
export { readTensor, type ReadTensorOptions } from "./ffi/io/read_tensor.ts";
export { writeFactors } from "./ffi/io/write_factors.ts";
export { writeTensor } from "./ffi/io/write_tensor.ts";

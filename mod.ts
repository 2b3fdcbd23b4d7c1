/**
 * Lacuna: sparse tensors and sparse and dense linear algebra for Deno, on native vectorised kernels.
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
  ConvergenceError,
  DeviceError,
  DTypeError,
  type Failure,
  IndexError,
  LacunaError,
  LengthError,
  MemoryError,
  NotPositiveDefiniteError,
  ParseError,
  ShapeError,
  SingularError,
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
  ComplexOf,
  DenseDType,
  DType,
  ElementOf,
  FloatDType,
  Location,
  RealDType,
  RealOf,
  Scalar,
  TypedArrayOf,
} from "./ffi/storage/dtype.ts";
export type { Elements, ElementSource } from "./ffi/storage/elements.ts";

export type { Dense, DenseOptions } from "./ffi/dense/dense.ts";
export type { MapOptions, MatrixData, MatrixDescription } from "./ffi/dense/mapping.ts";
export {
  Matrix,
  type MatrixMapOptions,
  type MatrixOptions,
  type MatrixTarget,
} from "./ffi/dense/matrix.ts";
export { ALL, type Range } from "./ffi/dense/range.ts";
export type { Assignable, DenseSource } from "./ffi/dense/source.ts";
export type { Layout } from "./ffi/dense/strided.ts";
export type { TriangleName } from "./ffi/dense/triangle.ts";
export { Triangular, type TriangularOptions } from "./ffi/dense/triangular.ts";
export {
  type Orientation,
  Vector,
  type VectorMapOptions,
  type VectorOptions,
  type VectorTarget,
} from "./ffi/dense/vector.ts";

export {
  axpy,
  type Coefficients,
  type Conjugation,
  dot,
  gemm,
  gemv,
  ger,
  syrk,
  type TriangularProductOptions,
  trmm,
  trsm,
} from "./ffi/dense/blas.ts";
export { expr, Expression, type Operand } from "./ffi/dense/expression/expr.ts";
export {
  argMax,
  argMin,
  type EachLine,
  max,
  type Mean,
  mean,
  type MeanDTypeOf,
  min,
  product,
  type Reduction,
  type Search,
  sum,
} from "./ffi/dense/expression/reductions.ts";
export type { SparseOperand } from "./ffi/dense/expression/sparsity.ts";
export { matmul, type Output } from "./ffi/dense/matmul.ts";
export { norm, type NormOptions } from "./ffi/dense/norm.ts";
export {
  Random,
  type RandomAlgorithm,
  type RandomOptions,
  type RandomTarget,
} from "./ffi/dense/random.ts";

export {
  cholesky,
  CholeskyFactorization,
  type SymmetricOptions,
} from "./ffi/dense/factor/cholesky.ts";
export type {
  Factorization,
  LogDeterminant,
  SquareFactorization,
} from "./ffi/dense/factor/factorization.ts";
export { lu, LuFactorization } from "./ffi/dense/factor/lu.ts";
export { qr, QrFactorization } from "./ffi/dense/factor/qr.ts";
export type { RightSide } from "./ffi/dense/factor/right_side.ts";
export { type Eigen, eigen, symmetricEigen, type ValuesOnly } from "./ffi/dense/spectral/eigen.ts";
export { useLapack } from "./ffi/dense/spectral/lapack.ts";
export { type Svd, svd } from "./ffi/dense/spectral/svd.ts";

export {
  blockDiagonal,
  blockMatrix,
  horizontalStack,
  verticalStack,
} from "./ffi/sparse/compose.ts";
export type { MatrixLists } from "./ffi/sparse/compact.ts";
export type { Bands, Triplets } from "./ffi/sparse/entries.ts";
export {
  type CooData,
  CooMatrix,
  type CsrData,
  CsrMatrix,
  type DataOf,
  type HicooData,
  HicooMatrix,
  type MatrixOf,
  type SparseData,
} from "./ffi/sparse/formats.ts";
export { reverseCuthillMcKee } from "./ffi/sparse/reorder.ts";
export type { SparseSource } from "./ffi/sparse/source.ts";
export type { Sparse, SparseOptions } from "./ffi/sparse/sparse.ts";
export { type MatrixEntry, SparseMatrix } from "./ffi/sparse/sparse_matrix.ts";
export {
  SparseVector,
  type SparseVectorData,
  type SparseVectorEntry,
  type VectorLists,
} from "./ffi/sparse/sparse_vector.ts";
export type { SparseFormat } from "./ffi/sparse/storage.ts";

export { expm } from "./ffi/solve/expm.ts";
export {
  leastSquares,
  matrixRank,
  pseudoInverse,
  type RankOptions,
} from "./ffi/solve/least_squares.ts";
export { conditionEstimate, determinant, inverse, solve } from "./ffi/solve/solve.ts";
export { sqrtm } from "./ffi/solve/sqrtm.ts";
export { cosm, sinm } from "./ffi/solve/trigonometric.ts";

export { SparseLu, sparseLu } from "./ffi/solve/sparse_lu.ts";
export { solveTriangular, type SubstitutionOptions } from "./ffi/solve/substitution.ts";
export type { DistributedOperator } from "./ffi/solve/spread.ts";
export type { LinearMap, OperatorFunction } from "./ffi/solve/linear_map.ts";
export type { LinearOperator } from "./ffi/solve/operator.ts";
export {
  incompleteCholesky,
  IncompleteFactors,
  incompleteLu,
  jacobi,
  JacobiPreconditioner,
  type Preconditioner,
} from "./ffi/solve/preconditioner.ts";
export { bicgstab } from "./ffi/solve/krylov/bicgstab.ts";
export { cg } from "./ffi/solve/krylov/cg.ts";
export type {
  SolverOptions,
  SolverProgress,
  SolverResult,
  SolverStatus,
} from "./ffi/solve/krylov/options.ts";
export { gmres } from "./ffi/solve/krylov/gmres.ts";
export { lsqr } from "./ffi/solve/krylov/lsqr.ts";
export { minres } from "./ffi/solve/krylov/minres.ts";
export type { PartialOptions, PartialReport } from "./ffi/solve/spectral/krylov_schur.ts";
export {
  partialEigen,
  type PartialEigenOptions,
  partialSymmetricEigen,
} from "./ffi/solve/spectral/partial_eigen.ts";
export { partialSvd } from "./ffi/solve/spectral/partial_svd.ts";
export { expmMultiply, type ExponentialOptions } from "./ffi/solve/functions/expm_multiply.ts";
export {
  functionMultiply,
  type FunctionOptions,
  type FunctionResult,
  type MatrixFunction,
} from "./ffi/solve/functions/function_multiply.ts";
export {
  type Estimate,
  monteCarloDiagonal,
  monteCarloMultiply,
  type MonteCarloOptions,
} from "./ffi/solve/functions/monte_carlo.ts";
export type { PowerSeries } from "./ffi/solve/functions/power_series.ts";

export { contract, innerProduct } from "./ffi/tensor/contract.ts";
export { CsfTensor } from "./ffi/tensor/csf_tensor.ts";
export { DenseTensor } from "./ffi/tensor/dense_tensor.ts";
export type { TensorEntries } from "./ffi/tensor/entries.ts";
export { type GenerateOptions, powerLawTensor, uniformTensor } from "./ffi/tensor/generate.ts";
export {
  BlockedTensor,
  type BlockStatistics,
  HicooTensor,
  SemiHicooTensor,
} from "./ffi/tensor/hicoo_tensor.ts";
export { khatriRao, kronecker } from "./ffi/tensor/kronecker.ts";
export type { Label, Labelling } from "./ffi/tensor/labels.ts";
export { matricize, type MatricizeOptions } from "./ffi/tensor/matricize.ts";
export { mttkrp } from "./ffi/tensor/mttkrp.ts";
export type { Compacted } from "./ffi/tensor/rearrange.ts";
export type { AggregateOptions } from "./ffi/tensor/observations.ts";
export type { Field, RecordOptions } from "./ffi/tensor/records.ts";
export { reorder, type Reordered, type ReorderOptions } from "./ffi/tensor/reorder.ts";
export { SemiSparseTensor } from "./ffi/tensor/semi_sparse_tensor.ts";
export type { BlockOptions, Ordering, SortOptions } from "./ffi/tensor/sort.ts";
export { SparseTensor } from "./ffi/tensor/sparse_tensor.ts";
export type { TensorPiece } from "./ffi/tensor/split.ts";
export type { TensorStatistics } from "./ffi/tensor/statistics.ts";
export { Tensor } from "./ffi/tensor/tensor.ts";
export { ttm, ttv, type TtvOptions } from "./ffi/tensor/ttm.ts";

export {
  cpAls,
  type CpOptions,
  type CpProgress,
  type CpResult,
  type SelfDecomposing,
} from "./ffi/decompose/cp_als.ts";
export {
  type AprProgress,
  type AprResult,
  cpApr,
  type Likelihood,
} from "./ffi/decompose/cp_apr.ts";
export {
  type CompletionErrors,
  type CompletionOptions,
  type CompletionProgress,
  type CompletionResult,
  cpComplete,
} from "./ffi/decompose/cp_complete.ts";
export type { CpOutcome } from "./ffi/decompose/cp_driver.ts";
export type { CpSharedOptions } from "./ffi/decompose/cp_options.ts";
export {
  coreConsistency,
  type FactorMatch,
  factorMatchScore,
} from "./ffi/decompose/diagnostics.ts";
export type { Convergence, FitProgress, Iteration } from "./ffi/decompose/iterate.ts";
export { KruskalTensor } from "./ffi/decompose/kruskal_tensor.ts";
export { type Loading, Model } from "./ffi/decompose/model.ts";
export { type Planted, type PlantedOptions, plantedTensor } from "./ffi/decompose/planted.ts";
export { restoreOrder } from "./ffi/decompose/restore_order.ts";
export { tucker, type TuckerOptions, type TuckerResult } from "./ffi/decompose/tucker.ts";
export { TuckerTensor } from "./ffi/decompose/tucker_tensor.ts";

export type { AsyncOptions } from "./ffi/async/run.ts";
export * from "./ffi/async/decompositions.ts";
export * from "./ffi/async/linear_algebra.ts";
export * from "./ffi/async/solvers.ts";

export type { TensorDialect, TextDialect } from "./ffi/io/dialect.ts";
export type { ArraySource, ArrayValue } from "./ffi/io/arrays/dense_arrays.ts";
export type { Composite } from "./ffi/io/arrays/containers.ts";
export type { AnyModel } from "./ffi/io/arrays/model_arrays.ts";
export type { Input, ReadOptions } from "./ffi/io/input.ts";
export { type ArchiveOptions, readNpy, readNpz, writeNpy, writeNpz } from "./ffi/io/numpy.ts";
export { loadModel, type LoadOptions, loadTensor, saveModel, saveTensor } from "./ffi/io/saved.ts";
export {
  type MatrixFormat,
  type MatrixSymmetry,
  readMatrix,
  type ReadMatrixOptions,
  readVector,
} from "./ffi/io/read_matrix.ts";
export { readFactors } from "./ffi/io/read_factors.ts";
export { readTensor, type ReadTensorOptions } from "./ffi/io/read_tensor.ts";
export type { TextOptions } from "./ffi/io/text_options.ts";
export { writeFactors } from "./ffi/io/write_factors.ts";
export {
  type WritableMatrix,
  writeMatrix,
  type WriteMatrixOptions,
} from "./ffi/io/write_matrix.ts";
export { writeTensor, type WriteTensorOptions } from "./ffi/io/write_tensor.ts";
export {
  type DeviceInfo,
  type DeviceMemory,
  deviceMemory,
  freeDeviceMemory,
  listDevices,
  selectDevice,
  selectedDevice,
  synchronizeDevice,
  timeOnDevice,
} from "./ffi/device/devices.ts";
export { GpuVector, type GpuVectorOptions, type LoadRange } from "./ffi/device/gpu_vector.ts";

export type { MpiOperation, MpiPlace } from "./ffi/mpi/collectives.ts";
export type { DistributedCpOptions, DistributedCpResult } from "./ffi/mpi/cp_als.ts";
export { DistributedCsrMatrix } from "./ffi/mpi/distributed_csr.ts";
export { DistributedKruskalTensor } from "./ffi/mpi/distributed_model.ts";
export { DistributedTensor, type GridOptions } from "./ffi/mpi/distributed_tensor.ts";
export type { SharedInput } from "./ffi/mpi/file_part.ts";
export { readDistributedFactors, writeDistributedFactors } from "./ffi/mpi/model_files.ts";
export { readDistributedMatrix } from "./ffi/mpi/read_matrix.ts";
export { readDistributedTensor } from "./ffi/mpi/read_tensor.ts";
export { type MpiWorld, type Reducible, startMpi } from "./ffi/mpi/world.ts";
export type { ArrayData } from "./ffi/storage/elements.ts";
export type { JsonElement } from "./ffi/storage/json.ts";
export type { TriangularJson } from "./ffi/dense/triangular.ts";
export type { FactorsJson } from "./ffi/dense/factor/json.ts";
export type { SparseJson } from "./ffi/sparse/compact.ts";
export type { DenseTensorJson, ShapeJson, TensorJson } from "./ffi/tensor/json.ts";
export type { JsonLabel } from "./ffi/tensor/json_labels.ts";
export type { KruskalJson, TuckerJson } from "./ffi/decompose/json.ts";

import type { Operand } from "../dense/expression/expr.ts";
import type { RightSide } from "../dense/factor/right_side.ts";
import type { Eigen } from "../dense/spectral/eigen.ts";
import type { Svd } from "../dense/spectral/svd.ts";
import type { Vector } from "../dense/vector.ts";
import type { ExponentialOptions } from "../solve/functions/expm_multiply.ts";
import type {
  FunctionOptions,
  FunctionResult,
  MatrixFunction,
} from "../solve/functions/function_multiply.ts";
import type { Estimate, MonteCarloOptions } from "../solve/functions/monte_carlo.ts";
import type { PowerSeries } from "../solve/functions/power_series.ts";
import type { SolverOptions, SolverResult } from "../solve/krylov/options.ts";
import type { PartialOptions, PartialReport } from "../solve/spectral/krylov_schur.ts";
import type { PartialEigenOptions } from "../solve/spectral/partial_eigen.ts";
import type { SparseMatrix } from "../sparse/sparse_matrix.ts";
import type { ComplexOf, FloatDType, RealDType, RealOf } from "../storage/dtype.ts";
import { type AsyncOptions, runJob } from "./run.ts";

/** `cg` on another thread. */
export function cgAsync<D extends FloatDType>(
  A: Operand<D>,
  b: RightSide<D>,
  options: SolverOptions<D> & AsyncOptions = {},
): Promise<SolverResult<D>> {
  return runJob("cg", [A, b], options);
}

/** `minres` on another thread. */
export function minresAsync<D extends FloatDType>(
  A: Operand<D>,
  b: RightSide<D>,
  options: SolverOptions<D> & AsyncOptions = {},
): Promise<SolverResult<D>> {
  return runJob("minres", [A, b], options);
}

/** `bicgstab` on another thread. */
export function bicgstabAsync<D extends FloatDType>(
  A: Operand<D>,
  b: RightSide<D>,
  options: SolverOptions<D> & AsyncOptions = {},
): Promise<SolverResult<D>> {
  return runJob("bicgstab", [A, b], options);
}

/** `gmres` on another thread. */
export function gmresAsync<D extends FloatDType>(
  A: Operand<D>,
  b: RightSide<D>,
  options: SolverOptions<D> & { readonly restart?: number } & AsyncOptions = {},
): Promise<SolverResult<D>> {
  return runJob("gmres", [A, b], options);
}

/** `lsqr` on another thread. */
export function lsqrAsync<D extends FloatDType>(
  A: Operand<D>,
  b: RightSide<D>,
  options: SolverOptions<D> & { readonly preconditioner?: "jacobi" } & AsyncOptions = {},
): Promise<SolverResult<D>> {
  return runJob("lsqr", [A, b], options);
}

/** `partialSymmetricEigen` on another thread. */
export function partialSymmetricEigenAsync<D extends FloatDType>(
  A: Operand<D>,
  options: PartialEigenOptions & AsyncOptions = {},
): Promise<Eigen<RealOf<D>, D> & PartialReport> {
  return runJob("partialSymmetricEigen", [A], options);
}

/** `partialEigen` on another thread. */
export function partialEigenAsync<D extends FloatDType>(
  A: Operand<D>,
  options: PartialEigenOptions & AsyncOptions = {},
): Promise<Eigen<ComplexOf<D>, ComplexOf<D>> & PartialReport> {
  return runJob("partialEigen", [A], options);
}

/** `partialSvd` on another thread. */
export function partialSvdAsync<D extends FloatDType>(
  A: Operand<D>,
  options: PartialOptions & { readonly which?: "largest" | "smallest" } & AsyncOptions = {},
): Promise<Svd<D> & PartialReport> {
  return runJob("partialSvd", [A], options);
}

/** `expmMultiply` on another thread. */
export function expmMultiplyAsync<D extends FloatDType, B extends RightSide<D>>(
  A: Operand<D>,
  b: B,
  options: ExponentialOptions & AsyncOptions = {},
): Promise<B> {
  return runJob("expmMultiply", [A, b], options);
}

/** `functionMultiply` on another thread. */
export function functionMultiplyAsync<D extends FloatDType>(
  A: Operand<D>,
  b: RightSide<D>,
  f: Extract<MatrixFunction<D>, string>,
  options: FunctionOptions & AsyncOptions = {},
): Promise<FunctionResult<D>> {
  return runJob("functionMultiply", [A, b, f], options);
}

/** `monteCarloMultiply` on another thread. */
export function monteCarloMultiplyAsync<D extends RealDType>(
  A: SparseMatrix<D>,
  b: Vector<D>,
  f: PowerSeries,
  options: MonteCarloOptions & AsyncOptions = {},
): Promise<Estimate<D>> {
  return runJob("monteCarloMultiply", [A, b, f], options);
}

/** `monteCarloDiagonal` on another thread. */
export function monteCarloDiagonalAsync<D extends RealDType>(
  A: SparseMatrix<D>,
  f: PowerSeries,
  options: MonteCarloOptions & AsyncOptions = {},
): Promise<Estimate<D>> {
  return runJob("monteCarloDiagonal", [A, f], options);
}

import type { CpOptions, CpResult } from "../decompose/cp_als.ts";
import type { AprProgress, AprResult } from "../decompose/cp_apr.ts";
import {
  asMeasured,
  type CompletionOptions,
  type CompletionResult,
} from "../decompose/cp_complete.ts";
import type { CpSharedOptions } from "../decompose/cp_options.ts";
import { type MethodName, warnOfForeignOptions } from "../decompose/foreign_options.ts";
import type { TuckerOptions, TuckerResult } from "../decompose/tucker.ts";
import type { RealDType } from "../storage/dtype.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { type AsyncOptions, runJob } from "./run.ts";

/**
 * `cpAls` on another thread. Like every asynchronous call, it copies its operands before it returns.
 *
 * ```ts
 * import { assertAlmostEquals } from "@std/assert";
 * import { cpAlsAsync, SparseTensor } from "lacuna";
 *
 * const T = SparseTensor.fromDense([2, 2], [1, 2, 3, 6]);
 * const { fit } = await cpAlsAsync(T, { rank: 1, signal: AbortSignal.timeout(60_000) });
 * assertAlmostEquals(fit, 1, 1e-6);
 * ```
 */
export function cpAlsAsync<D extends RealDType>(
  tensor: Tensor<D>,
  options: CpOptions<D> & AsyncOptions,
): Promise<CpResult<D>> {
  return decompose("cpAls", tensor, options);
}

/** `cpApr` on another thread. */
export function cpAprAsync<D extends RealDType>(
  tensor: Tensor<D>,
  options: CpSharedOptions<D, AprProgress> & AsyncOptions,
): Promise<AprResult<D>> {
  return decompose("cpApr", tensor, options);
}

/** `cpComplete` on another thread. */
export async function cpCompleteAsync<D extends RealDType>(
  tensor: Tensor<D>,
  options: CompletionOptions<D> & AsyncOptions,
): Promise<CompletionResult<D>> {
  using parts = new DisposableStack();
  const [known, own] = asMeasured(tensor, options, parts);
  return await decompose("cpComplete", known, own);
}

/** `tucker` on another thread. */
export function tuckerAsync<D extends RealDType>(
  tensor: Tensor<D>,
  options: TuckerOptions<D> & AsyncOptions,
): Promise<TuckerResult<D>> {
  return decompose("tucker", tensor, options);
}

/** Warns on the caller's thread, and leaves the Worker nothing to warn of. */
async function decompose<Result>(
  method: MethodName,
  tensor: Tensor<RealDType>,
  options: AsyncOptions,
): Promise<Result> {
  const cleared = warnOfForeignOptions(method, options).map((option) => [option, undefined]);
  const own = cleared.length > 0 ? { ...options, ...Object.fromEntries(cleared) } : options;
  return await runJob(method, [tensor], own);
}

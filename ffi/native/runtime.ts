import { checkInteger } from "./arguments.ts";
import { CpuLevelCode, DTypeCode, RuntimeInfoStruct } from "./bindings.ts";
import { check } from "./errors.ts";
import { native } from "./library.ts";
import { nameOfCode } from "./struct.ts";

/** The kernels in use, and what they may use. */
export interface RuntimeInfo {
  /** The instruction set that was chosen at load. `LACUNA_CPU` forces a lower one. */
  readonly cpuLevel: "baseline" | "avx2" | "avx512" | "neon";
  /** The size of the thread pool. */
  readonly threads: number;
  /** The machine's memory, or its cgroup's limit when that is lower. */
  readonly memoryBytes: number;
  /** Every capacity is a multiple of this many elements. */
  readonly memoryBlock: number;
  /** The type of a coordinate. With `"u64"`, from `-Dindex=64`, index arrays are `BigUint64Array`s. */
  readonly indexDtype: "u32" | "u64";
}

/** Describes the loaded library and the machine. */
export function runtimeInfo(): RuntimeInfo {
  const info = new RuntimeInfoStruct();
  check(native.lacuna_runtime_info(info.pointer));
  const { threads, memoryBytes, memoryBlock } = info;
  const code = new Uint32Array(1);
  check(native.lacuna_index_dtype(code));
  const indexDtype = code[0] === DTypeCode.u64 ? "u64" : "u32";
  const cpuLevel = nameOfCode(CpuLevelCode, info.cpuLevel);
  return { cpuLevel, threads, memoryBytes, memoryBlock, indexDtype };
}

/**
 * Sets the size of the thread pool for the whole process. Results do not depend on it.
 * 0 restores the default: `LACUNA_NUM_THREADS`, then `OMP_NUM_THREADS`, then the usable CPUs.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { runtimeInfo, setThreads } from "lacuna";
 *
 * setThreads(3);
 * assertEquals(runtimeInfo().threads, 3);
 * setThreads(0);
 * ```
 */
export function setThreads(count: number): void {
  check(native.lacuna_set_threads(BigInt(checkInteger(count, 0, "the thread count"))));
}

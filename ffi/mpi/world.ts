import { Dense, VIEW } from "../dense/dense.ts";
import type { Matrix } from "../dense/matrix.ts";
import { Temporaries } from "../dense/temporaries.ts";
import type { Vector } from "../dense/vector.ts";
import { checkCallback, checkChoice, checkIndex, unexpected } from "../native/arguments.ts";
import { MpiFamilyCode, MpiInfoStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { DataMap, type MapTarget } from "../storage/data_map.ts";
import { type Complex, type DenseDType, type DType, dtypeOf, isScalar } from "../storage/dtype.ts";
import { Elements } from "../storage/elements.ts";
import { noDeviceVersion } from "../storage/memory.ts";
import {
  broadcastValue,
  gatherValues,
  type MpiOperation,
  type MpiPlace,
  reduce,
  reduceNumber,
} from "./collectives.ts";
import { launchedRanks, loadMpi } from "./library.ts";
import { meet, together } from "./together.ts";

/** What an all-reduce overwrites. */
export type Reducible =
  | Vector<DenseDType>
  | Matrix<DenseDType>
  | AlignedArray<DType>
  | DataMap<DType>
  | ArrayBufferView;

/**
 * The ranks of the job. Every rank calls each method, in the same order. When a call fails on one
 * rank it fails on all, and they can go on.
 */
export interface MpiWorld extends MpiPlace {
  /** The ABI of the library. Intel MPI, MVAPICH and Cray's MPI have that of MPICH. */
  readonly family: "openmpi" | "mpich";
  /** The name or the path by which the library was loaded. */
  readonly library: string;
  /** What this rank has given to MPI to send, so far. */
  readonly bytesSent: number;
  /** Waits for every rank. */
  barrier(): void;
  /**
   * The value of `root`, by default rank 0; the other ranks get copies, and may pass `undefined`. It
   * may be any container or model, a number, text, or lists and records of those.
   */
  broadcast<T>(value: T | undefined, root?: number): T;
  /** On `root`, by default rank 0, a copy of each rank's value. They may differ in size and kind. */
  gather<T>(value: T, root?: number): T[] | undefined;
  /** The sum over the ranks, or the least or the greatest. */
  allReduce(value: number, operation?: MpiOperation): number;
  /** Of 64-bit integers with a sign. */
  allReduce(value: bigint, operation?: MpiOperation): bigint;
  /** Of complex numbers. */
  allReduce(value: Complex, operation?: "sum"): Complex;
  /** Of each element, in place. */
  allReduce<T extends Reducible>(container: T, operation?: MpiOperation): T;
  /** Runs `work`, which may be asynchronous. If it throws on any rank, this throws on all. */
  together<Result>(work: () => Result): Result;
}

let started: MpiWorld | undefined;

/**
 * Loads and starts MPI, unless that has been done, and ends it with the process. Without a launcher
 * such as `mpirun` there is one rank.
 *
 * ```ts ignore
 * const world = startMpi();
 * console.log(`rank ${world.rank} of ${world.size}:`, world.allReduce(world.rank));
 * ```
 */
export function startMpi(): MpiWorld {
  if (started !== undefined) return started;
  if ("WorkerGlobalScope" in globalThis) {
    throw failure("unsupported", "MPI serves the main thread only, and this is a Worker");
  }
  const library = loadMpi();
  // Without this event, as after an uncaught error, the launcher sees a failure and ends the job.
  addEventListener("unload", () => native.lacuna_mpi_leave(Deno.exitCode));
  const { family, rank, size } = info();
  if (size === 1 && launchedRanks() > 1) {
    throw failure(
      "unsupported",
      `The launcher started ${launchedRanks()} ranks, but ${library} sees one, so it belongs to ` +
        "another MPI. Set LACUNA_MPI_LIBRARY to the launcher's own, or give srun the right --mpi",
    );
  }
  const place = { rank, size };
  const checkRoot = (root: number): number => checkIndex(root, size, "root");
  return started = Object.freeze<MpiWorld>({
    ...place,
    family: family === MpiFamilyCode.openMpi ? "openmpi" : "mpich",
    library,
    get bytesSent(): number {
      return info().bytesSent;
    },
    barrier: () => together("a barrier", () => {}),
    broadcast: (value, root = 0) =>
      together("a broadcast", () => broadcastValue(value!, checkRoot(root), place)),
    gather: (value, root = 0) =>
      together("a gather", () => gatherValues(value, checkRoot(root), place)),
    allReduce: ((value: unknown, operation: MpiOperation = "sum") =>
      together("an all-reduce", () =>
        allReduce(value, operation))) as MpiWorld["allReduce"],
    together: (work) => together("together()", () => checkCallback(work ?? null, "the work")()),
  });
}

function info(): MpiInfoStruct {
  const struct = new MpiInfoStruct();
  check(native.lacuna_mpi_info(struct.pointer));
  return struct;
}

function allReduce(value: unknown, operation: MpiOperation): unknown {
  checkChoice(operation, ["sum", "min", "max"], "the operation");
  if (typeof value === "number") return reduceNumber(value, operation);
  if (isScalar(value)) {
    using one = AlignedArray.from([value], { dtype: typeof value === "bigint" ? "i64" : "c128" });
    reduce(one.data, one.dtype, operation);
    return one.get(0);
  }
  if ((value as { location?: string } | null)?.location === "device") throw noDeviceVersion("MPI");
  if (value instanceof Dense) {
    using temporaries = new Temporaries();
    const view = value[VIEW]();
    meet(`an all-reduce of ${value.rows === 1 || value.cols === 1 ? "a vector" : value.shape}`);
    const compact = view.isCompact ? view : temporaries.copyOf(view, view.dtype);
    reduce(compact.data.subarray(0, view.size * view.codec.parts), view.dtype, operation);
    if (compact !== view) view.copy(compact);
    return value;
  }
  if (!(value instanceof Elements || ArrayBuffer.isView(value) && dtypeOf(value))) {
    throw unexpected("a number, a dense container or a typed array", value);
  }
  const { data, dtype } = new DataMap(value as MapTarget<DType>);
  reduce(data, dtype, operation);
  return value;
}

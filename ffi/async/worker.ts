// The Worker's side of an asynchronous call.
import { cpAls } from "../decompose/cp_als.ts";
import { cpApr } from "../decompose/cp_apr.ts";
import { completeKnown } from "../decompose/cp_complete.ts";
import { tucker } from "../decompose/tucker.ts";
import { matmul } from "../dense/matmul.ts";
import { eigen, symmetricEigen } from "../dense/spectral/eigen.ts";
import { svd } from "../dense/spectral/svd.ts";
import { watchAtCheckpoints } from "../native/checkpoint.ts";
import { type Failure, LacunaError } from "../native/error_classes.ts";
import { expm } from "../solve/expm.ts";
import { expmMultiply } from "../solve/functions/expm_multiply.ts";
import { functionMultiply } from "../solve/functions/function_multiply.ts";
import { monteCarloDiagonal, monteCarloMultiply } from "../solve/functions/monte_carlo.ts";
import { bicgstab } from "../solve/krylov/bicgstab.ts";
import { cg } from "../solve/krylov/cg.ts";
import { gmres } from "../solve/krylov/gmres.ts";
import { lsqr } from "../solve/krylov/lsqr.ts";
import { minres } from "../solve/krylov/minres.ts";
import { leastSquares } from "../solve/least_squares.ts";
import { solve } from "../solve/solve.ts";
import { partialEigen, partialSymmetricEigen } from "../solve/spectral/partial_eigen.ts";
import { partialSvd } from "../solve/spectral/partial_svd.ts";
import { pack, type Packed, unpack } from "../io/arrays/packing.ts";
import { TO_WORKER } from "./carrier.ts";
import { inLayout } from "./layouts.ts";

const JOBS = {
  cpAls,
  cpApr,
  cpComplete: completeKnown,
  tucker,
  cg,
  minres,
  bicgstab,
  gmres,
  lsqr,
  partialEigen,
  partialSymmetricEigen,
  partialSvd,
  expmMultiply,
  functionMultiply,
  monteCarloMultiply,
  monteCarloDiagonal,
  matmul,
  solve,
  leastSquares,
  expm,
  svd,
  eigen,
  symmetricEigen,
};

export type JobName = keyof typeof JOBS;

/** What the caller says through the one shared number. */
export const ORDERS = { none: 0, goOn: 1, stop: 2, abort: 3 } as const;

export interface Request {
  readonly job: JobName;
  /** The operands, and then the options. */
  readonly packed: Packed;
  readonly order: Int32Array;
  /** With `"awaited"`, the job waits for an order after each iteration. */
  readonly progress: "none" | "sent" | "awaited";
}

export type Reply =
  | { readonly progress: unknown }
  | { readonly result: Packed }
  | { readonly failure: Failure }
  | { readonly error: unknown };

export function serve(): void {
  const scope = globalThis as unknown as Worker;
  scope.onmessage = ({ data }: MessageEvent<Request>) => {
    const send = (reply: Reply, buffers: ArrayBuffer[] = []): void =>
      scope.postMessage(reply, buffers);
    try {
      using containers = new DisposableStack();
      const { packed, buffers } = pack(perform(data, send, containers), TO_WORKER, containers);
      send({ result: packed }, buffers);
    } catch (error) {
      if (!(error instanceof LacunaError)) return send({ error });
      const { code, module, file, line, reason } = error;
      send({ failure: { code, module, file, line, reason } });
    }
  };
}

function perform(
  { job, packed, order, progress }: Request,
  send: (reply: Reply) => void,
  containers: DisposableStack,
): unknown {
  const args = (unpack(packed, containers) as unknown[]).map((one) => inLayout(one, containers));
  const options = args.at(-1) as Record<string, unknown>;
  const endIfAborted = (): void => {
    if (Atomics.load(order, 0) === ORDERS.abort) throw new Error("aborted");
  };
  watchAtCheckpoints(endIfAborted);
  endIfAborted();
  if (progress !== "none") options.onProgress = (progress: unknown) => send({ progress });
  if (progress === "awaited") {
    options.stopWhen = (): boolean => {
      Atomics.wait(order, 0, ORDERS.none);
      return Atomics.compareExchange(order, 0, ORDERS.goOn, ORDERS.none) === ORDERS.stop;
    };
  }
  return (JOBS[job] as (...args: unknown[]) => unknown)(...args);
}

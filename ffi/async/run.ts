// The caller's side of an asynchronous call: a queue, and the Workers that take from it.
import { checkCallback, checkOptions, checkSignal } from "../native/arguments.ts";
import { extendedFailure, failure } from "../native/errors.ts";
import { runtimeInfo } from "../native/runtime.ts";
import { pack, unpack } from "../io/arrays/packing.ts";
import { TO_WORKER } from "./carrier.ts";
import { withLayout } from "./layouts.ts";
import { type JobName, ORDERS, type Reply, type Request, serve } from "./worker.ts";

/** What every asynchronous call takes, beside the options of its plain form. */
export interface AsyncOptions {
  /** Rejects the call at once with the signal's reason. The work ends after its current step. */
  readonly signal?: AbortSignal;
}

interface Hooks extends AsyncOptions {
  readonly onProgress?: (progress: unknown) => void;
  readonly stopWhen?: (progress: unknown) => boolean;
  readonly out?: unknown;
}

interface Call {
  readonly request: Request;
  readonly buffers: ArrayBuffer[];
  hear(reply: Reply): void;
}

const WORKER_NAME = "lacuna asynchronous calls";

const waiting = new Set<Call>();
const idle = new Map<Worker, ReturnType<typeof setTimeout>>();
let busy = 0;

// This module is its own Worker, so that whatever caches or compiles the library has the Worker too.
if ("WorkerGlobalScope" in globalThis && globalThis.name === WORKER_NAME) serve();

export async function runJob<Result>(
  job: JobName,
  operands: readonly unknown[],
  options: AsyncOptions,
): Promise<Result> {
  const { signal, onProgress, stopWhen, out, ...rest } = checkOptions(options) as Hooks;
  checkSignal(signal)?.throwIfAborted();
  checkCallback(onProgress, "onProgress");
  const asks = checkCallback(stopWhen, "stopWhen") !== undefined;
  if (out !== undefined) throw failure("badValue", "An asynchronous call takes no out option");
  const { packed, buffers } = pack([...operands.map(withLayout), rest], TO_WORKER);
  const order = new Int32Array(new SharedArrayBuffer(4));
  const give = (wanted: number): void => {
    if (order[0] !== ORDERS.abort) Atomics.store(order, 0, wanted);
    Atomics.notify(order, 0);
  };
  const { promise, resolve, reject } = Promise.withResolvers<Result>();
  const giveUp = (reason: unknown): void => {
    give(ORDERS.abort);
    waiting.delete(call);
    reject(reason);
  };
  const take = (reply: Reply): void => {
    if ("failure" in reply) throw extendedFailure(reply.failure, "");
    if ("error" in reply) throw reply.error;
    if ("result" in reply) {
      using unfinished = new DisposableStack();
      resolve(unpack(reply.result, unfinished) as Result);
      return void unfinished.move();
    }
    onProgress?.(Object.freeze(reply.progress));
    if (asks) give(stopWhen!(reply.progress) ? ORDERS.stop : ORDERS.goOn);
  };
  const call: Call = {
    request: { job, packed, order, progress: asks ? "awaited" : onProgress ? "sent" : "none" },
    buffers,
    hear(reply): void {
      try {
        if (order[0] !== ORDERS.abort) take(reply);
      } catch (error) {
        giveUp(error);
      }
    },
  };
  const abort = (): void => giveUp(signal!.reason);
  signal?.addEventListener("abort", abort);
  try {
    waiting.add(call);
    startWaitingCalls();
    return await promise;
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}

function startWaitingCalls(): void {
  for (const call of waiting) {
    if (busy >= Math.max(2, runtimeInfo().threads)) return;
    waiting.delete(call);
    try {
      start(call);
    } catch (error) {
      call.hear({ error });
    }
  }
}

function start(call: Call): void {
  const [worker = new Worker(import.meta.url, { type: "module", name: WORKER_NAME })] = idle.keys();
  clearTimeout(idle.get(worker));
  idle.delete(worker);
  const end = (reply: Reply, isUsable: boolean): void => {
    busy--;
    const retire = (): void => {
      idle.delete(worker);
      worker.terminate();
    };
    // A Worker keeps the process alive, so it waits only for a call that follows at once.
    if (isUsable) idle.set(worker, setTimeout(retire));
    else retire();
    call.hear(reply);
    startWaitingCalls();
  };
  worker.onmessage = ({ data }: MessageEvent<Reply>) =>
    "progress" in data ? call.hear(data) : end(data, true);
  worker.onerror = (event) => {
    event.preventDefault();
    const reason = `Cannot start the Worker for an asynchronous call: ${event.message}`;
    end({ error: failure("unsupported", reason) }, false);
  };
  worker.postMessage(call.request, call.buffers);
  busy++;
}

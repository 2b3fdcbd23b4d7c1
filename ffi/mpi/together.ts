// Work that succeeds on every rank or fails on every rank. zig-core/mpi/meeting.zig has the method.
import { LacunaError, messageOf } from "../native/error_classes.ts";
import { check, extendedFailure, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";

/** What was last thrown on every rank, so that an outer call does not share it again. */
let shared: { readonly error: unknown } | undefined;
let reading: Promise<unknown> = Promise.resolve();

/** Waits for every rank. They all fail unless their purposes are the same. */
export function meet(purpose: string): void {
  const text = new TextEncoder().encode(purpose);
  check(native.lacuna_mpi_meet(text, BigInt(text.length)));
}

/** `work` may pass what it makes to `keep`, which disposes it if any rank fails. */
export function together<Result>(
  name: string,
  work: (keep: <Part extends Disposable>(part: Part) => Part) => Result,
): Result {
  shared = undefined;
  using parts = new DisposableStack();
  try {
    const result = work((part) => parts.use(part));
    if (!(result instanceof Promise)) meet(`the end of ${name}`);
    parts.move();
    if (!(result instanceof Promise)) return result;
    return result.then((value) => together(name, () => value), shareFailure) as Result;
  } catch (error) {
    shareFailure(error);
  }
}

/** Readers and writers run one after another, so that their calls have one order on every rank. */
export function inTurn<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
  const result = reading.then(() => together(name, work));
  reading = result.catch(() => {});
  return result;
}

/** An error of the user's own stays as it is on the rank that threw it. */
function shareFailure(error: unknown): never {
  if (shared !== undefined && shared.error === error) throw error;
  const own = error instanceof LacunaError
    ? extendedFailure(error, "")
    : failure("unknown", messageOf(error));
  try {
    check(native.lacuna_mpi_share_failure());
  } catch (first) {
    const isOwn = !(error instanceof LacunaError) || messageOf(first) === own.message;
    shared = { error: isOwn ? error : first };
  }
  throw shared!.error;
}

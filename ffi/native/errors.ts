import { LastErrorStruct, StatusCode } from "./bindings.ts";
import { errorFor, type Failure, failureIn, type LacunaError, messageOf } from "./error_classes.ts";
import { native } from "./library.ts";
import { placeOfCaller } from "./places.ts";

const record = new LastErrorStruct();

/**
 * This thread's latest failure, or null. Later successes leave it as it is.
 *
 * ```ts
 * import { assertEquals, assertThrows } from "@std/assert";
 * import { AlignedArray, clearLastError, getLastError, StatusCode } from "lacuna";
 *
 * assertThrows(() => new AlignedArray(-1));
 * assertEquals(getLastError()?.code, StatusCode.badLength);
 * clearLastError();
 * assertEquals(getLastError(), null);
 * ```
 */
export function getLastError(): Failure | null {
  native.lacuna_get_last_error(record.pointer);
  return record.code === StatusCode.ok ? null : failureIn(record);
}

/** Forgets this thread's latest failure. */
export function clearLastError(): void {
  native.lacuna_clear_last_error();
}

/** Throws the typed error for a native function's status. */
export function check(status: number): void {
  if (status !== StatusCode.ok) throw errorFor(getLastError()!);
}

/** The error for a failure found in TypeScript, which becomes the last error too. */
export function failure(code: keyof typeof StatusCode, reason: string): LacunaError {
  return recorded({ code: StatusCode[code], ...placeOfCaller(), reason });
}

/** The same failure, with more said about it. */
export function extendedFailure(
  { code, module, file, line, reason }: Failure,
  addition: string,
): LacunaError {
  return recorded({ code, module, file, line, reason: reason + addition });
}

/** A failure in the user's file. `line` is 0 when it concerns the file as a whole. */
export function parseFailure(file: string, line: number, reason: string): LacunaError {
  return recorded({ code: StatusCode.badSyntax, module: "io", file, line, reason });
}

/** Turns one of Deno's I/O errors into ours, with its errno where it has one. */
export function systemFailure(action: string, path: string, cause: unknown): LacunaError {
  const [, text, errno] = /^(.*?) \(os error (\d+)\)/.exec(messageOf(cause)) ?? [];
  const code = errno === undefined ? StatusCode.unknown : StatusCode.systemBase + Number(errno);
  const reason = `Cannot ${action} ${path}: ${text ?? messageOf(cause)}`;
  return recorded({ code, ...placeOfCaller(), reason }, { cause });
}

function recorded(found: Failure, options?: ErrorOptions): LacunaError {
  Object.assign(record, found);
  native.lacuna_set_last_error(record.pointer);
  return errorFor(found, options);
}

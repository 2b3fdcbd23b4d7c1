// Checks on what users pass. `deno run` does not check types, so these do.
import { failure } from "./errors.ts";
import { listOf } from "./headroom.ts";
import { noted } from "./user_code.ts";

/** A short form of any value, for a message. */
export function describe(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > 48 ? `${value.slice(0, 48)}...` : value);
  }
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Promise) return "a Promise (is an await missing?)";
  const name = value.constructor?.name ?? "Object";
  const state = hasLostMemory(value) ? " whose memory is gone" : "";
  return `${/^[AEIO]/.test(name) ? "an" : "a"} ${name}${state}`;
}

export function unexpected(expected: string, found: unknown): Error {
  return failure("badValue", `Expected ${expected}, found ${describe(found)}`);
}

export function checkSize(size: unknown, what: string = "size"): number {
  if (Number.isSafeInteger(size) && size as number >= 0) return size as number + 0;
  throw failure(
    "badLength",
    `Expected the ${what} to be a whole number from 0 to 2^53, found ${describe(size)}`,
  );
}

export function checkIndex(index: number, size: number, what: string = "index"): number {
  if (Number.isInteger(index) && index >= 0 && index < size) return index;
  const range = size === 0 ? "there are none" : `expected 0 to ${size - 1}`;
  throw failure("outOfRange", `The ${what} ${describe(index)} is out of range: ${range}`);
}

export function checkInteger(value: unknown, least: number, what: string): number {
  if (Number.isSafeInteger(value) && value as number >= least) return value as number;
  throw unexpected(`${what} to be a whole number of ${least} or more`, value);
}

export function checkNonNegative(value: unknown, what: string): number {
  if (Number.isFinite(value) && value as number >= 0) return value as number;
  throw unexpected(`${what} to be a finite number of 0 or more`, value);
}

export function checkChoice<T>(value: T, choices: readonly unknown[], what: string): T {
  if (choices.includes(value)) return value;
  throw unexpected(`${what} to be one of ${choices.map(describe).join(", ")}`, value);
}

export function checkList<T>(list: Iterable<T>, what: string): T[] {
  if (isIterable(list)) return listOf(list);
  throw unexpected(`a list of ${what}`, list);
}

export function checkOptions<T>(options: T): T {
  if (typeof options === "object" && options !== null) return options;
  throw unexpected("an options object", options);
}

/** Call what this returns, and never the user's own function, so that operands are checked again after it. */
export function checkCallback<T>(callback: T, what: string): T {
  if (callback === undefined) return callback;
  if (typeof callback === "function") return noted(callback as () => unknown) as T;
  throw unexpected(`${what} to be a function`, callback);
}

export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw unexpected("the signal to be an AbortSignal", signal);
}

export function isPlainObject(value: unknown): boolean {
  return [Object.prototype, null].includes(Object.getPrototypeOf(value ?? 0));
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.iterator in value &&
    !hasLostMemory(value);
}

/** A typed array whose buffer has been transferred, or has shrunk to before its end. */
export function hasLostMemory(value: object): boolean {
  if (!ArrayBuffer.isView(value) || (value as Uint8Array).length !== 0) return false;
  try {
    (value as Uint8Array).at(0);
    return false;
  } catch {
    return true;
  }
}

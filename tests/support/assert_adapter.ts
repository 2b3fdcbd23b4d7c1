// The part of @std/assert that the tests use, over node:assert, for machines that cannot reach JSR.
import strict, { AssertionError } from "node:assert/strict";

export { AssertionError };

// deno-lint-ignore no-explicit-any -- The signature of @std/assert.
type ErrorClass<E> = abstract new (...args: any[]) => E;

export function assert(
  condition: unknown,
  message = "Expected a true condition",
): asserts condition {
  strict.ok(condition, message);
}

export function assertEquals<T>(actual: T, expected: T, message?: string): void {
  strict.deepEqual(actual, expected, ...message ? [message] : []);
}

export function assertNotEquals<T>(actual: T, expected: T, message?: string): void {
  strict.notDeepEqual(actual, expected, ...message ? [message] : []);
}

export function assertStrictEquals<T>(
  actual: unknown,
  expected: T,
  message?: string,
): asserts actual is T {
  strict.equal(actual, expected, ...message ? [message] : []);
}

export function assertAlmostEquals(
  actual: number,
  expected: number,
  tolerance?: number,
  message = "",
): void {
  const allowed = tolerance ?? (Math.abs(expected * 1e-7) || 1e-7);
  assert(
    Object.is(actual, expected) || Math.abs(actual - expected) <= allowed,
    `Expected ${actual} to be within ${allowed} of ${expected} ${message}`,
  );
}

export function assertMatch(actual: string, expected: RegExp, message = ""): void {
  assert(expected.test(actual), `Expected "${actual}" to match ${expected} ${message}`);
}

export function assertStringIncludes(actual: string, expected: string, message = ""): void {
  assert(actual.includes(expected), `Expected "${actual}" to contain "${expected}" ${message}`);
}

export function assertThrows<E extends Error = Error>(
  work: () => unknown,
  Class?: ErrorClass<E>,
  includes?: string,
): E {
  try {
    work();
  } catch (error) {
    return checked(error, Class, includes);
  }
  strict.fail("Expected the function to throw");
}

export function assertRejects<E extends Error = Error>(
  work: () => PromiseLike<unknown>,
  Class?: ErrorClass<E>,
  includes?: string,
): Promise<E> {
  return Promise.resolve(work()).then(
    () => strict.fail("Expected the function to reject"),
    (error) => checked(error, Class, includes),
  );
}

function checked<E extends Error>(error: unknown, Class?: ErrorClass<E>, includes?: string): E {
  if (Class) assert(error instanceof Class, `Expected a ${Class.name}, found ${error}`);
  if (includes) assertStringIncludes((error as Error).message, includes);
  return error as E;
}

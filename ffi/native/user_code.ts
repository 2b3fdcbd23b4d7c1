// The one place that knows whether a user's code has run. Such code can edit or free any operand,
// so a check made before it no longer holds. Every callback enters through `checkCallback`, which
// wraps it with `noted`.
let crossings = 0;
const own = new WeakSet<object>();

/** Marks one of Lacuna's own callbacks, which touches no operand, so that it costs no new checks. */
export function harmless<Callback extends object>(callback: Callback): Callback {
  own.add(callback);
  return callback;
}

/** `callback`, with each call noted. A getter on its result counts as part of the call. */
export function noted<Arguments extends unknown[], Result>(
  callback: (...given: Arguments) => Result,
): (...given: Arguments) => Result {
  if (own.has(callback)) return callback;
  return function (this: unknown, ...given: Arguments): Result {
    try {
      return callback.apply(this, given);
    } finally {
      crossings++;
    }
  };
}

/**
 * Counts the uses of an operand since a user's code last ran. The function that it returns gives 0
 * for the first use, at which the operand must be checked.
 */
export function usesSinceUserCode(): () => number {
  let [seen, uses] = [-1, 0];
  return () => {
    if (seen !== crossings) [seen, uses] = [crossings, 0];
    return uses++;
  };
}

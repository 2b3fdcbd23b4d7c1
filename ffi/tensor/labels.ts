import { checkList } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";

/** The name of one index of a mode. */
export type Label = string | number | bigint | boolean;

/** The names of a tensor's modes and indices. They pass from a tensor to its models. */
export interface Labelling {
  /** `labels[mode][index]` names an index. */
  readonly labels?: readonly (readonly Label[])[];
  /** `modeNames[mode]` names a mode. */
  readonly modeNames?: readonly string[];
}

/** Frozen copies that fit `shape`. Frozen lists are shared. */
export function checkLabelling(given: Labelling, shape: readonly number[]): Labelling {
  const labels = given.labels && frozen(given.labels, shape.length, "lists of labels")
    .map((list, mode) => frozen(list, shape[mode], `labels for mode ${mode}`));
  return {
    labels: labels && Object.freeze(labels),
    modeNames: given.modeNames && frozen(given.modeNames, shape.length, "mode names"),
  };
}

function frozen<T>(list: readonly T[], length: number, what: string): readonly T[] {
  const copy = Array.isArray(list) && Object.isFrozen(list) ? list : checkList(list, what);
  if (copy.length === length) return Object.freeze(copy);
  throw failure("shapeMismatch", `Expected ${length} ${what}, found ${copy.length}`);
}

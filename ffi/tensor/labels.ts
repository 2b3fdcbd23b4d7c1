import { checkList } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { checkListFits } from "../native/headroom.ts";
import { labelsInJson } from "./json_labels.ts";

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
    .map((list, mode) => frozen(labelsInJson(list), shape[mode], `labels for mode ${mode}`));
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

/** The part of a labelling that belongs to one mode. */
export interface ModeLabelling {
  readonly name?: string;
  readonly labels?: readonly Label[];
}

export function modesOf(tensor: Labelling & { readonly order: number }): ModeLabelling[] {
  return Array.from(
    { length: tensor.order },
    (_, mode) => ({ name: tensor.modeNames?.[mode], labels: tensor.labels?.[mode] }),
  );
}

/** It has labels when every mode has them, and names likewise. */
export function labellingFrom(modes: readonly ModeLabelling[]): Labelling {
  const whole = <T>(items: (T | undefined)[]): readonly T[] | undefined =>
    items.includes(undefined) ? undefined : Object.freeze(items as T[]);
  return {
    labels: whole(modes.map(({ labels }) => labels)),
    modeNames: whole(modes.map(({ name }) => name)),
  };
}

/** A mode of `size` indices, each with the label of the old index `oldIndex(at)`. */
export function pickedMode(
  { name, labels }: ModeLabelling,
  size: number,
  oldIndex: (at: number) => number,
): ModeLabelling {
  return { name, labels: labels && listOf(size, (at) => labels[oldIndex(at)]) };
}

/** A mode whose indices are new, and are labelled by their numbers. */
export function resizedMode({ name, labels }: ModeLabelling, size: number): ModeLabelling {
  return { name, labels: labels && listOf(size, (at) => at) };
}

function listOf(length: number, labelAt: (at: number) => Label): readonly Label[] {
  return Object.freeze(Array.from({ length: checkListFits(length) }, (_, at) => labelAt(at)));
}

export function modeNameOf({ modeNames }: Labelling, mode: number): string {
  return String(modeNames?.[mode] ?? `mode ${mode}`);
}

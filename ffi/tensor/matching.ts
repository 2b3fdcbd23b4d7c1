// Matches the indices of two labelled things. Where either has no labels, positions match.
import { describe } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { LabelIndex } from "./label_index.ts";
import { type Label, type Labelling, modeNameOf } from "./labels.ts";

/** For each of one list's labels, its index in another list, or −1 where that has none. */
export type Places = Float64Array;

/**
 * Where each of `labels` is in `others`; undefined when the lists agree or either is absent.
 * Labels match by their text, so 1 matches "1", unless a list tells the two apart by having both.
 * `mode` names the mode in a message.
 */
export function placesOf(
  labels: readonly Label[] | undefined,
  others: readonly Label[] | undefined,
  mode: string,
): Places | undefined {
  if (!labels || !others || agree(labels, others, (label) => label)) return undefined;
  let repeated: Label | undefined;
  for (const keyOf of [String, typedText]) {
    const [own, other] = [labels, others].map((list) => indexByKey(list, keyOf, mode));
    repeated = own.repeated ?? other.repeated;
    if (repeated !== undefined) continue;
    if (agree(labels, others, keyOf)) return undefined;
    return new Float64Array(labels.length).map((_, at) =>
      other.index.indexOf(keyOf(labels[at])) ?? -1
    );
  }
  if (agree(labels, others, String)) return undefined;
  throw failure(
    "badValue",
    `Cannot match by label: ${mode} has the label ${describe(repeated)} more than once`,
  );
}

/** `placesOf` for each mode of two things whose modes correspond in order. */
export function placesByMode(from: Labelling, to: Labelling): (Places | undefined)[] {
  const [labels = [], others = []] = [from.labels, to.labels];
  // The operation itself refuses another order.
  if (labels.length !== others.length) return [];
  const places = labels.map((list, mode) => placesOf(list, others[mode], modeNameOf(from, mode)));
  if (places.some(Boolean)) checkModeOrder(from, to);
  return places;
}

/**
 * Refuses the first label that has no place and `isNeeded`.
 * `owner` and `other` say what has the label and what lacks it.
 */
export function checkPlaced(
  labelled: Labelling,
  { mode, places, isNeeded }: {
    readonly mode: number;
    readonly places: Places;
    readonly isNeeded?: (index: number) => boolean;
  },
  [owner, other]: readonly [string, string],
): void {
  const index = places.findIndex((place, at) => place < 0 && (isNeeded?.(at) ?? true));
  if (index < 0) return;
  const label = describe(labelled.labels![mode][index]);
  throw failure(
    "shapeMismatch",
    `The label ${label} of ${modeNameOf(labelled, mode)} is in ${owner}, but not in ${other}`,
  );
}

/** Swapped modes may be a mistake or a transpose that is meant, and nothing tells which. */
function checkModeOrder({ modeNames: names }: Labelling, { modeNames: others }: Labelling): void {
  if (!names || !others) return;
  const mode = names.findIndex((name, at) => name !== others[at] && others.includes(name));
  if (mode < 0) return;
  throw failure(
    "shapeMismatch",
    `Cannot match by label: ${describe(names[mode])} is mode ${mode} on one side and mode ` +
      `${others.indexOf(names[mode])} on the other; permute the modes, or give them other names`,
  );
}

function agree(
  labels: readonly Label[],
  others: readonly Label[],
  keyOf: (label: Label) => unknown,
): boolean {
  return labels === others ||
    labels.length === others.length &&
      labels.every((label, at) => keyOf(label) === keyOf(others[at]));
}

function typedText(label: Label): string {
  return `${typeof label} ${label}`;
}

/** The labels by their keys, up to the first whose key came before. */
function indexByKey(
  labels: readonly Label[],
  keyOf: (label: Label) => string,
  mode: string,
): { index: LabelIndex; repeated?: Label } {
  const index = new LabelIndex(mode);
  for (const label of labels) {
    const key = keyOf(label);
    if (index.indexOf(key) !== undefined) return { index, repeated: label };
    index.add(key);
  }
  return { index };
}

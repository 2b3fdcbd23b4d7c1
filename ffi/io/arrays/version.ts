// What marks arrays as ours.
import { failure } from "../../native/errors.ts";
import { type NamedArrays, numberArray, textArray } from "./nd_array.ts";

/**
 * A file has the lowest version that holds it, so that older releases read all that they can.
 * Version 2 adds the texts of utf8_texts.ts.
 */
const LATEST_VERSION = 2;

export function marked(arrays: NamedArrays, kind: string): NamedArrays {
  return markVersion(arrays, 1).set("lacuna_kind", textArray(kind));
}

export function markVersion(arrays: NamedArrays, version: 1 | 2): NamedArrays {
  return arrays.set("lacuna_version", numberArray([version], "i64", []));
}

/** Undefined for arrays from another program. */
export function kindIn(arrays: NamedArrays): string | undefined {
  if (!arrays.has("lacuna_version")) return undefined;
  const [version] = arrays.integers("lacuna_version");
  if (version >= 1 && version <= LATEST_VERSION) return arrays.texts("lacuna_kind")[0];
  throw failure(
    "badValue",
    `Expected lacuna_version 1 to ${LATEST_VERSION}, found ${version}: ` +
      "a later release of Lacuna reads it",
  );
}

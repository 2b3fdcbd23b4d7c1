// What marks arrays as ours.
import { failure } from "../../native/errors.ts";
import { type NamedArrays, numberArray, textArray } from "./nd_array.ts";

/** It rises when an older reader would misread the arrays. */
const VERSION = 1;

export function marked(arrays: NamedArrays, kind: string): NamedArrays {
  return arrays.set("lacuna_version", numberArray([VERSION], "i64", []))
    .set("lacuna_kind", textArray(kind));
}

/** Undefined for arrays from another program. */
export function kindIn(arrays: NamedArrays): string | undefined {
  if (!arrays.has("lacuna_version")) return undefined;
  const [version] = arrays.integers("lacuna_version");
  if (version >= 1 && version <= VERSION) return arrays.texts("lacuna_kind")[0];
  throw failure(
    "badValue",
    `Expected lacuna_version ${VERSION}, found ${version}: a later release of Lacuna reads it`,
  );
}

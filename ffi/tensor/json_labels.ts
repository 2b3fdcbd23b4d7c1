// Labels as JSON can hold them.
import { numberInJson } from "../storage/json.ts";

/** A label in JSON. A text is a label too, so a bigint, NaN or an infinity is wrapped. */
export type JsonLabel = string | number | boolean | { bigint: string } | { number: string };

export function jsonOfLabel(label: string | number | bigint | boolean): JsonLabel {
  if (typeof label === "bigint") return { bigint: String(label) };
  return typeof label === "number" && !Number.isFinite(label) ? { number: String(label) } : label;
}

/** Unwraps the labels of a list from JSON. A frozen list is a tensor's own, and needs no look. */
export function labelsInJson<Label>(list: readonly Label[]): readonly Label[] {
  return Array.isArray(list) && !Object.isFrozen(list) ? list.map(unwrapped) as Label[] : list;
}

function unwrapped(label: unknown): unknown {
  if (typeof label !== "object" || label === null) return label;
  const { bigint, number } = label as { bigint?: unknown; number?: unknown };
  if (typeof bigint === "string" && /^-?\d+$/.test(bigint)) return BigInt(bigint);
  return numberInJson(number) ?? label;
}

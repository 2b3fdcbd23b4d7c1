// Elements as JSON can hold them.

/**
 * An element in JSON. What a JSON number cannot hold is a text: `"NaN"`, `"Infinity"`,
 * `"-Infinity"`, and the digits of an integer beyond 2⁵³. Every container reads those texts back.
 */
export type JsonElement = number | string | {
  /** The real part. */
  readonly re: number | string;
  /** The imaginary part. */
  readonly im: number | string;
};

function jsonOfNumber(value: number | bigint): number | string {
  const number = Number(value);
  const fits = typeof value === "number" ? Number.isFinite(value) : Number.isSafeInteger(number);
  return fits ? number : String(value);
}

export function jsonOfElements(
  elements: readonly (number | bigint | { readonly re: number; readonly im: number })[],
): JsonElement[] {
  return elements.map((element) =>
    typeof element === "object"
      ? { re: jsonOfNumber(element.re), im: jsonOfNumber(element.im) }
      : jsonOfNumber(element)
  );
}

/** The number behind one of the texts of `jsonOfElements`; undefined for anything else. */
export function numberInJson(value: unknown): number | bigint | undefined {
  if (typeof value !== "string") return undefined;
  if (/^(NaN|-?Infinity)$/.test(value)) return Number(value);
  const isLong = /^-?[1-9]\d{15,19}$/.test(value) && !Number.isSafeInteger(Number(value));
  return isLong ? BigInt(value) : undefined;
}

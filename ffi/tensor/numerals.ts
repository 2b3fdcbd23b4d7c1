// Numbers that come as text.

/** With a decimal point, and perhaps spaces around it. */
export const DECIMAL = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

/** A plain, no-break, narrow or thin space, or an apostrophe, before each group of three digits. */
const GROUPED = /^[+−-]?[1-9]\d{0,2}([ \u00a0\u202f\u2009'’])\d{3}(\1\d{3})*([.,]\d*)?$/;

/** `1 200,25` as `1200,25`, and `1'200.25` as `1200.25`. Any other text stays as it is. */
export function withoutGroupMarks(text: string): string {
  const mark = GROUPED.exec(text)?.[1];
  return mark === undefined ? text : text.replaceAll(mark, "");
}

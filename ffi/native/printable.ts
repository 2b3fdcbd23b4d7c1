// File names and labels are the user's text. A terminal would obey the controls in them, and
// invisible characters such as U+202E can reorder or hide what is printed beside them.

const UNSEEN = /[^\n\P{Cc}]|[\p{Cf}\p{Zl}\p{Zp}]/gu;
/** Persian and Indic spelling and many emoji need a joiner between two of their characters. */
const JOINER = /(?<=[^\p{ASCII}\p{C}\p{Z}])\p{Join_Control}(?=[^\p{ASCII}\p{C}\p{Z}])/uy;

/** The text with `?` for each control or invisible character. Line ends stay. */
export function printable(text: string): string {
  return text.replace(UNSEEN, (character, at: number) => {
    JOINER.lastIndex = at;
    return JOINER.test(text) ? character : "?";
  });
}

/** JSON with those characters escaped, so that a parser gets them back. */
export function printableJson(value: unknown): string {
  const escaped = (unit: string): string =>
    `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(UNSEEN, (character) => character.replace(/[^]/g, escaped));
}

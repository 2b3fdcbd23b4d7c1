// What `deno jupyter` shows of a container.
import { StaleError } from "../native/error_classes.ts";

/** A value in each form that a notebook can show, by media type. */
export type MediaBundle = Record<string, string>;

export type Table = readonly (readonly string[])[];

/** For HTML and SVG, in text and in attributes. XML has no way to write control characters. */
export function escapeMarkup(text: string): string {
  return text.toWellFormed().replace(/[^\t\n\P{Cc}]|[\ufffe\uffff]/gu, "\ufffd")
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The first row heads the columns. */
export function htmlTable([heads, ...rows]: Table, caption?: string): string {
  const line = (cells: readonly string[], tag: string): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escapeMarkup(cell)}</${tag}>`).join("")}</tr>`;
  const title = caption === undefined ? "" : `<caption>${escapeMarkup(caption)}</caption>`;
  // These classes keep MathJax from reading a label with two dollar signs as a formula.
  return `<table class="tex2jax_ignore mathjax_ignore">${title}<thead>${
    line(heads, "th")
  }</thead>` +
    `<tbody>${rows.map((row) => line(row, "td")).join("")}</tbody></table>`;
}

/** The container as it prints, and as a table under its first line while the elements can be read. */
export function displayOf(
  container: { readonly location: string },
  table: () => Table,
): MediaBundle {
  const text = Deno.inspect(container);
  try {
    if (container.location === "host") {
      return { "text/plain": text, "text/html": htmlTable(table(), text.split("\n")[0]) };
    }
  } catch (error) {
    if (!(error instanceof StaleError)) throw error;
  }
  return { "text/plain": text };
}

// deno-lint-ignore-file no-import-prefix -- An import by URL does not see our import map.
// Runs Observable Plot without a browser.
import * as Plot from "npm:@observablehq/plot@0.6.19";
import { parseHTML } from "npm:linkedom@0.18.15";
import { escapeMarkup } from "../storage/notebook.ts";

export { Plot };

export const INK = "#22272e";
/** Okabe and Ito's colours, which stay apart for every kind of colour vision. */
export const COLOURS = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#cc79a7",
  "#e69f00",
  "#56b4e9",
  "#555555",
];
/** An upper bound for most text at Plot's size of 10. */
export const CHARACTER_WIDTH = 6;

interface TreeNode {
  readonly nodeType: number;
  readonly localName: string;
  readonly textContent: string;
  readonly attributes: Iterable<{ readonly name: string; readonly value: string }>;
  readonly childNodes: Iterable<TreeNode>;
}

const TEXT_NODE = 3;

/** One chart, with its corner at (x, y) of a picture. */
export function chart(x: number, y: number, options: Plot.PlotOptions): string {
  const { document } = parseHTML("<!doctype html><html></html>") as unknown as Plot.PlotOptions;
  const svg = Plot.plot({ ...options, document }) as unknown as TreeNode;
  return `<g transform="translate(${x},${y})">${markupOf(svg, 'overflow="visible"')}</g>`;
}

/** linkedom's own serialiser writes HTML, which is not always XML. Plot's style sheet is for a page. */
function markupOf(node: TreeNode, ...more: string[]): string {
  if (node.nodeType === TEXT_NODE) return escapeMarkup(node.textContent);
  if (node.localName === "style") return "";
  const own = Array.from(node.attributes, ({ name, value }) => `${name}="${escapeMarkup(value)}"`);
  const inside = Array.from(node.childNodes, (child) => markupOf(child)).join("");
  return `<${[node.localName, ...own, ...more].join(" ")}>${inside}</${node.localName}>`;
}

/** A line of text that starts at x. */
export function caption(x: number, y: number, text: string, size: number = 11): string {
  const weight = size > 11 ? 600 : 400;
  return `<text x="${x}" y="${y}" font-size="${size}" font-weight="${weight}">${
    escapeMarkup(text)
  }</text>`;
}

/** Coloured squares with their meanings, in lines of at most `width`. */
export function legend(
  x: number,
  y: number,
  width: number,
  entries: readonly (readonly [colour: string, text: string])[],
): { markup: string; height: number } {
  let [left, top] = [0, 0];
  const markup = entries.map(([colour, whole]) => {
    const text = shortened(whole, Math.floor((width - 28) / CHARACTER_WIDTH));
    const length = 28 + CHARACTER_WIDTH * text.length;
    if (left > 0 && left + length > width) [left, top] = [0, top + 16];
    const start = x + (left += length) - length;
    return `<rect x="${start}" y="${y + top}" width="10" height="10" fill="${colour}"/>` +
      caption(start + 14, y + top + 9, text, 10);
  }).join("");
  return { markup, height: top + 16 };
}

/** One line of at most `most` characters. */
export function shortened(text: string, most: number): string {
  const characters = Array.from(text.slice(0, 2 * most + 2).replace(/\s/g, " "));
  return characters.length > most
    ? `${characters.slice(0, most - 1).join("")}…`
    : characters.join("");
}

/** A count or an index on an axis. */
export function wholeNumber(value: number): string {
  return Number.isInteger(value) ? value.toLocaleString("en-US") : "";
}

/** The ends, and where each of `most` stretches is lowest and highest, so that a long series keeps its outline. */
export function extremes(count: number, valueAt: (at: number) => number, most: number): number[] {
  const length = Math.ceil(count / Math.max(1, most));
  const kept = new Set(count === 0 ? [] : [0, count - 1]);
  for (let first = 0; first < count; first += length) {
    let [low, high] = [first, first];
    for (let at = first + 1; at < Math.min(first + length, count); at++) {
      if (valueAt(at) < valueAt(low)) low = at;
      if (valueAt(at) >= valueAt(high)) high = at;
    }
    kept.add(low).add(high);
  }
  return Array.from(kept).sort((a, b) => a - b);
}

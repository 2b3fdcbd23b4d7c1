import { checkPath, writeBytes } from "../io/output.ts";
import { checkInteger, checkOptions, unexpected } from "../native/arguments.ts";
import { escapeMarkup, type MediaBundle } from "../storage/notebook.ts";
import { caption, INK, shortened } from "./draw.ts";

/** What every plot takes. */
export interface PlotOptions {
  /** Text above the plot, in place of the default. An empty one takes no room. */
  readonly title?: string;
  /** In pixels. */
  readonly width?: number;
}

/** An SVG image, which a notebook shows as it is. */
export class Picture {
  /** `svg` is a whole document, which can also stand inside an HTML page. */
  constructor(readonly svg: string) {}

  /** Writes the SVG. A failure leaves an existing file as it was. */
  // deno-lint-ignore require-await -- Like every writer, it rejects instead of throwing.
  async save(path: string | URL): Promise<void> {
    writeBytes(checkPath(path), [new TextEncoder().encode(this.svg)]);
  }

  /** The SVG. */
  toString(): string {
    return this.svg;
  }

  /** @internal */
  [Symbol.for("Deno.customInspect")](): string {
    return `Picture (${this.svg.length} characters of SVG)`;
  }

  /** @internal */
  [Symbol.for("Jupyter.display")](): MediaBundle {
    return { "image/svg+xml": this.svg, "text/plain": Deno.inspect(this) };
  }
}

/** The room above a picture's parts. */
export const TITLE_HEIGHT = 28;

export function checkPlotOptions(
  options: PlotOptions,
  defaults: Required<PlotOptions>,
): Required<PlotOptions> {
  const { title = defaults.title, width = defaults.width } = checkOptions(options);
  if (typeof title !== "string") throw unexpected("the title to be a string", title);
  return { title, width: checkInteger(width, 240, "the width") };
}

/** It has a background of its own, so that it reads on a dark page too. */
export function framed(
  { title, width }: Required<PlotOptions>,
  height: number,
  parts: readonly string[],
): Picture {
  const top = title === "" ? TITLE_HEIGHT : 0;
  return new Picture(
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height - top}" ` +
      `viewBox="0 ${top} ${width} ${height - top}" role="img" aria-label="${
        escapeMarkup(title || "A plot")
      }" ` +
      `font-family="system-ui, sans-serif" color="${INK}" fill="${INK}">` +
      `<rect width="${width}" height="${height}" fill="white"/>` +
      `${caption(8, 18, shortened(title, Math.floor(width / 7.5)), 13)}${parts.join("")}</svg>`,
  );
}

// Where in our sources a failure was found.
import type { Failure } from "./error_classes.ts";

/** A stretch of a bundle from one source file. `lines` has two digits in base 36 for each line. */
export type Stretch = readonly [firstLine: number, file: string, lines: string];

/** JSON of each bundle's stretches, which `./dev dist` fills in. Source maps would slow every import by 15 ms. */
const STRETCHES = "null";

/** The innermost frame in one of our subject folders. */
export function placeOfCaller(): Pick<Failure, "module" | "file" | "line"> {
  const stack = String(new Error().stack).replace(/ffi\/bundled\/([\w-]+\.js):(\d+)/g, inSources);
  const frame = /(ffi\/(?!native\/)(\w+)\/[\w/]+\.ts):(\d+)/.exec(stack);
  if (frame === null) return { module: "runtime", file: "mod.ts", line: 0 };
  return { module: frame[2], file: frame[1], line: Number(frame[3]) };
}

let stretches: Record<string, Stretch[] | undefined> | undefined;

function inSources(_frame: string, bundle: string, line: string): string {
  const stretch = (stretches ??= JSON.parse(STRETCHES))?.[bundle]?.findLast(([at]: Stretch) =>
    at <= +line
  );
  if (stretch === undefined) return "";
  const at = 2 * (+line - stretch[0]);
  return `${stretch[1]}:${parseInt(stretch[2].slice(at, at + 2), 36)}`;
}

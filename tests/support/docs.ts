import { ROOT } from "./files.ts";

/** The shell examples of a page, in order. */
export function shellBlocks(page) {
  const text = Deno.readTextFileSync(`${ROOT}/${page}`);
  return Array.from(text.matchAll(/^```sh\n([^]*?)^```$/gm), ([, block]) => block);
}

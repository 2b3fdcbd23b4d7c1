import config from "../deno.json" with { type: "json" };

/** The files that users import, such as `mod.ts`. The command line is exported too, from its own folder. */
export const ENTRY_POINTS: readonly string[] = Object.values(config.exports)
  .map((path) => path.slice("./".length))
  .filter((path) => !path.includes("/"));

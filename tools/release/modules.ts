// A release's entry points. They load bundles, because Deno takes 0.3 ms for each module, and the
// sources beside them give the types.
import { decode } from "@jridgewell/sourcemap-codec";
import { build, type OutputChunk } from "rolldown";
import { OLDEST_DENO } from "../../ffi/native/deno_version.ts";
import type { Stretch } from "../../ffi/native/places.ts";
import type { Prebuilt } from "../../ffi/native/release.ts";
import { ENTRY_POINTS } from "../entry_points.ts";

const NAMES = ENTRY_POINTS.map((file) => file.replace(/\.ts$/, ""));

/** As deep as `ffi/native/`, whose code finds the release's folder from its own place. */
const BUNDLES = "ffi/bundled";
const EMPTY_TABLE = 'STRETCHES = "null"';

/**
 * A Deno without `using` refuses a whole bundle before the check of its version can run. It quotes
 * the first name that it cannot parse, so that name is the message.
 */
const OLD_DENO_NOTICE = `{ using Lacuna_needs_Deno_${OLDEST_DENO.join("_")}_or_later = null; }`;

export function recordLibraries(folder: string, libraries: Record<string, Prebuilt>): void {
  const path = `${folder}/ffi/native/release.ts`;
  const source = Deno.readTextFileSync(path);
  if (!source.endsWith("= {};\n")) throw new Error(`Expected an empty table at the end of ${path}`);
  Deno.writeTextFileSync(
    path,
    source.replace(/\{\};\n$/, `${JSON.stringify(libraries, null, 2)};\n`),
  );
}

export async function bundleEntryPoints(folder: string): Promise<void> {
  const { output } = await build({
    write: false,
    cwd: folder,
    input: Object.fromEntries(NAMES.map((name) => [name, `${folder}/${name}.ts`])),
    external: /^(npm|node):/,
    platform: "neutral",
    tsconfig: false,
    // Some modules register their classes when they load.
    treeshake: false,
    output: {
      dir: `${folder}/${BUNDLES}`,
      format: "esm",
      comments: false,
      postBanner: OLD_DENO_NOTICE,
      keepNames: true,
      sourcemap: "hidden",
    },
    // So that the table of places stays a constant with a name.
    optimization: { inlineConst: false },
  });
  const chunks = output.filter((file) => file.type === "chunk");
  const table = Object.fromEntries(chunks.map((chunk) => [chunk.fileName, stretchesOf(chunk)]));
  if (!chunks.some(({ code }) => code.includes(EMPTY_TABLE))) {
    throw new Error("Found no table of places");
  }
  const filled = `STRETCHES = '${JSON.stringify(table)}'`;
  Deno.mkdirSync(`${folder}/${BUNDLES}`);
  for (const { fileName, code } of chunks) {
    Deno.writeTextFileSync(`${folder}/${BUNDLES}/${fileName}`, code.replace(EMPTY_TABLE, filled));
  }
  for (const name of NAMES) {
    Deno.renameSync(`${folder}/${name}.ts`, `${folder}/${name}.source.ts`);
    const entry = `// @ts-types="./${name}.source.ts"\nexport * from "./${BUNDLES}/${name}.js";\n`;
    // Some servers give .ts files a type that Deno refuses.
    for (const suffix of ["ts", "js"]) Deno.writeTextFileSync(`${folder}/${name}.${suffix}`, entry);
  }
}

/** An error never names a line of `ffi/native/`, so those are left out. */
function stretchesOf({ map }: OutputChunk): Stretch[] {
  const stretches: [...Stretch][] = [];
  decode(map?.mappings ?? "").forEach(([segment], at) => {
    const last = stretches.at(-1);
    const file = segment ? map!.sources[segment[1]!]!.replace(/^\.\./, "ffi") : last?.[1] ?? "";
    if (file !== last?.[1]) stretches.push([at + 1, file, ""]);
    if (file.startsWith("ffi/native/")) return;
    stretches.at(-1)![2] += ((segment?.[2] ?? 0) + 1).toString(36).padStart(2, "0");
  });
  return stretches;
}

// Builds the library from the sources beside `mod.ts`, into the cache.
import { BINDINGS_HASH } from "./bindings.ts";
import { cached, isSealed, type LibraryFile, sha256 } from "./cache.ts";
import { download, ROOT } from "./download.ts";
import { loadError, messageOf } from "./error_classes.ts";
import { statIfReadable } from "./system.ts";
import { announceBuild, findZig, type Levels, libraryIn, runZigBuild } from "./zig.ts";

/** A server lists no folders, so the other sources are found through the imports of these. */
const FIRST_SOURCES = [
  "build.zig",
  "zig-core/library.zig",
  "zig-core/level.zig",
  "zig-core/include/lacuna.h",
];
const LONGEST_SOURCE = 2 ** 22;

/** `why` says why there is no prebuilt library. */
export async function libraryFromSources(levels: Levels, why: string): Promise<LibraryFile> {
  const key = [ROOT.href, BINDINGS_HASH, Deno.build.target, levels].join(" ");
  return await cached({
    name: `${await sha256(new TextEncoder().encode(key))}-${libraryIn("").split("/").at(-1)}`,
    isIntact: (path) => isSealed(statIfReadable(path)),
    produce: () =>
      build(levels).catch((cause) => {
        throw loadError(
          `${why}, and it cannot be built: ${messageOf(cause)}. ` +
            `Mend that, import a release for this platform, or set LACUNA_LIBRARY to a built library.`,
          cause,
        );
      }),
  });
}

async function build(levels: Levels): Promise<Uint8Array> {
  const zig = findZig();
  announceBuild();
  const folder = Deno.makeTempDirSync({ prefix: "lacuna-" });
  try {
    await copySources(folder);
    const { success, log } = runZigBuild(zig, folder, [`-Dlevels=${levels}`]);
    if (!success) throw new Error(`zig build failed:\n${log}`);
    return Deno.readFileSync(libraryIn(`${folder}/zig-out`));
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

async function copySources(folder: string): Promise<void> {
  const paths = new Set(FIRST_SOURCES);
  for (const path of paths) {
    const bytes = await download(path, LONGEST_SOURCE);
    Deno.mkdirSync(`${folder}/${path.replace(/[^/]*$/, "")}`, { recursive: true });
    Deno.writeFileSync(`${folder}/${path}`, bytes);
    for (
      const [, name] of new TextDecoder().decode(bytes).matchAll(/@import\("([\w./]+\.zig)"\)/g)
    ) {
      // Resolved against a root, so that no name leaves the folder.
      paths.add(new URL(name, `file:///${path}`).pathname.slice(1));
    }
  }
}

// Writes a release. It is put together beside its destination, and replaces that only when whole.
import { cpSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { Arguments, runMain, UsageError } from "../cli/flags.ts";
import config from "../deno.json" with { type: "json" };
import { sha256 } from "../ffi/native/cache.ts";
import { checkoutRoot } from "../ffi/native/checkout.ts";
import type { Prebuilt } from "../ffi/native/release.ts";
import { statIfReadable } from "../ffi/native/system.ts";
import { provideNvcc } from "./cuda.ts";
import { ENTRY_POINTS } from "./entry_points.ts";
import { runOrThrow } from "./programs.ts";
import { addLibrary, TARGETS } from "./release/libraries.ts";
import { bundleEntryPoints, recordLibraries } from "./release/modules.ts";

const COMMAND = {
  usage:
    "./dev dist [OPTIONS]\n\nWrites a release: modules, libraries, the C header, docs and a tarball.",
  flags: {
    platforms: { value: "A,B", help: `some of ${Object.keys(TARGETS).join(", ")} (default: all)` },
    out: {
      value: "DIR",
      help: "the folder to write, or an earlier release to replace (default: dist)",
    },
    "without-cuda": { help: "do not fail where there is no nvcc, as on macOS" },
  },
};

const NAME = `lacuna-${config.version}`;
const SUMS = "SHA256SUMS";
const COPIED = [
  ...["README.md", "LICENSE", "docs", "cli", "ffi", "examples/cp_als.c"],
  ...ENTRY_POINTS,
  // For a platform that has no prebuilt library.
  ...["build.zig", "zig-core"],
];

async function main(): Promise<void> {
  const args = Arguments.parse(COMMAND, Deno.args);
  if (args === null) return;
  const platforms = args.text("platforms")?.split(",") ?? Object.keys(TARGETS);
  const odd = platforms.find((platform) => !Object.hasOwn(TARGETS, platform)) ??
    args.positionals[0];
  if (odd !== undefined) throw new UsageError(`Unknown platform or argument "${odd}"; see --help`);
  const out = args.has("out")
    ? resolve(Deno.env.get("INIT_CWD") ?? ".", args.text("out")!)
    : `${checkoutRoot()}/dist`;
  if (
    statIfReadable(out) && filesUnder(out).length > 0 && !statIfReadable(`${out}/mod.source.ts`)
  ) {
    throw new Error(`${out} holds something other than a release, so it is not replaced`);
  }
  if (!args.has("without-cuda")) provideNvcc();

  Deno.mkdirSync(dirname(out), { recursive: true });
  const staging = Deno.makeTempDirSync({ dir: dirname(out), prefix: `.${basename(out)}-` });
  try {
    await assemble(staging, platforms);
    if (statIfReadable(out)) Deno.renameSync(out, `${staging}/earlier`);
    Deno.renameSync(`${staging}/${NAME}`, out);
  } finally {
    Deno.removeSync(staging, { recursive: true });
  }
  console.log(`${out} has ${NAME}, for ${platforms.join(", ")}`);
}

async function assemble(staging: string, platforms: readonly string[]): Promise<void> {
  const [root, folder] = [checkoutRoot(), `${staging}/${NAME}`];
  for (const path of COPIED) cpSync(`${root}/${path}`, `${folder}/${path}`, { recursive: true });
  cpSync(`${root}/zig-core/include/lacuna.h`, `${folder}/include/lacuna.h`);
  const libraries: Record<string, Prebuilt> = {};
  for (const platform of platforms) {
    console.error(`building for ${platform}`);
    libraries[platform] = await addLibrary(folder, platform);
  }
  recordLibraries(folder, libraries);
  await bundleEntryPoints(folder);
  runOrThrow("Cannot write the reference", [
    ...[Deno.execPath(), "doc", "--html", "--name=Lacuna", `--output=${folder}/reference`],
    ...ENTRY_POINTS.map((file) => `${root}/${file}`),
  ]);

  const sumOf = async (path: string): Promise<string> =>
    `${await sha256(Deno.readFileSync(`${folder}/${path}`))}  ${path}\n`;
  const summed = filesUnder(folder).filter((path) => !path.startsWith("reference/")).sort();
  Deno.writeTextFileSync(`${folder}/${SUMS}`, (await Promise.all(summed.map(sumOf))).join(""));
  const tarball = `${NAME}.tar.gz`;
  runOrThrow("Cannot write the tarball", [
    "tar",
    "-czf",
    `${staging}/${tarball}`,
    "-C",
    staging,
    NAME,
  ]);
  Deno.renameSync(`${staging}/${tarball}`, `${folder}/${tarball}`);
  Deno.writeTextFileSync(`${folder}/${SUMS}`, await sumOf(tarball), { append: true });
}

function filesUnder(folder: string): string[] {
  return Array.from(Deno.readDirSync(folder)).flatMap(({ name, isDirectory }) =>
    isDirectory ? filesUnder(`${folder}/${name}`).map((path) => `${name}/${path}`) : [name]
  );
}

await runMain("dist", main);

// What an import adds to the start of a script, once the caches are warm.
import { checkoutRoot } from "../ffi/native/checkout.ts";
import { runOrThrow } from "../tools/programs.ts";
import { serveFolder } from "../tools/static_server.ts";
import { type Row, rowOf } from "./report.ts";
import { TARGETS } from "./targets.ts";

/** A start is short and uneven, so each run takes many. */
const STARTS_PER_RUN = 12;

export async function importRows({ runs }: { readonly runs: number }): Promise<Row[]> {
  using cleanUp = new DisposableStack();
  const folder = cleanUp.adopt(
    Deno.makeTempDirSync(),
    (path) => Deno.removeSync(path, { recursive: true }),
  );
  runOrThrow("Cannot make a release", [
    ...[Deno.execPath(), "run", "-A", `${checkoutRoot()}/tools/dist.ts`, "--without-cuda"],
    ...["--platforms", `${Deno.build.os}-${Deno.build.arch}`, "--out", `${folder}/release`],
  ]);
  await using server = serveFolder(`${folder}/release`);
  const ways = {
    "a release by URL": `${server.url}/mod.ts`,
    "an unpacked release": `${folder}/release/mod.ts`,
    "a checkout": `${checkoutRoot()}/mod.ts`,
  };
  const scripts = ["", ...Object.values(ways).map((url) => `import ${JSON.stringify(url)};`)];
  scripts.forEach((text, at) => Deno.writeTextFileSync(`${folder}/${at}.ts`, text));
  const env = { DENO_DIR: `${folder}/deno`, LACUNA_CACHE: `${folder}/cache` };
  const samples: number[][] = [];
  for (let round = 0; round < 2 + runs * STARTS_PER_RUN; round++) {
    samples.push([]);
    for (const at of scripts.keys()) {
      const started = performance.now();
      const args = ["run", "-A", `${at}.ts`];
      const { success, stderr } = await new Deno.Command(Deno.execPath(), {
        args,
        env,
        cwd: folder,
      }).output();
      if (!success) throw new Error(new TextDecoder().decode(stderr));
      samples[round].push(performance.now() - started);
    }
  }
  return Object.keys(ways).map((input, at) => {
    const heading = {
      work: "start and import",
      input,
      peer: "an empty script",
      unit: "ms",
    } as const;
    const row = rowOf(
      { ...heading, bar: null },
      samples.slice(2).map((one) => [one[at + 1], one[0]]),
    );
    return { ...row, ...TARGETS.import(row.theirs) };
  });
}

// Prints the path of an import map for machines that cannot reach JSR, and nothing on the others.
import { checkoutRoot } from "../ffi/native/checkout.ts";
import config from "../deno.json" with { type: "json" };

const PATIENCE_MILLISECONDS = 2000;

/** A map like deno.json's, with `@std/assert` replaced by an adapter; undefined when JSR works. */
export async function offlineImportMap(): Promise<string | undefined> {
  const { success } = await new Deno.Command(Deno.execPath(), {
    args: ["cache", "--no-config", "--no-lock", config.imports["@std/assert"]],
    signal: AbortSignal.timeout(PATIENCE_MILLISECONDS),
  }).output();
  if (success) return undefined;
  const folder = `${checkoutRoot()}/.cache`;
  const imports = {
    ...Object.fromEntries(
      Object.entries(config.imports).map(([name, target]) => [name, target.replace(/^\./, "..")]),
    ),
    "@std/assert": "../tests/support/assert_adapter.ts",
  };
  await Deno.mkdir(folder, { recursive: true });
  const temporary = await Deno.makeTempFile({ dir: folder });
  await Deno.writeTextFile(temporary, JSON.stringify({ imports }));
  await Deno.rename(temporary, `${folder}/import_map.json`);
  return `${folder}/import_map.json`;
}

if (import.meta.main) console.log(await offlineImportMap() ?? "");

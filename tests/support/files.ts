import { assert } from "@std/assert";
import { checkoutRoot } from "../../ffi/native/checkout.ts";
import { readTensor } from "../../mod.ts";

export const ROOT = checkoutRoot();
export const MOD = new URL("../../mod.ts", import.meta.url).href;

const DATA = Deno.env.get("LACUNA_TEST_DATA");

/** A test on the public data, which is skipped without `LACUNA_TEST_DATA`. */
export function dataTest(name, body) {
  Deno.test({ name, ignore: !DATA, fn: () => body(DATA) });
}

export function temporaryFolder() {
  const path = Deno.makeTempDirSync();
  return {
    path,
    write(name, contents) {
      Deno.writeFileSync(
        `${path}/${name}`,
        typeof contents === "string" ? bytesOf(contents) : contents,
      );
      return `${path}/${name}`;
    },
    names: () => Array.from(Deno.readDirSync(path), ({ name }) => name).sort(),
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

export function filesIn(folder) {
  const paths = Array.from(Deno.readDirSync(folder)).filter(({ isFile }) => isFile).map((
    { name },
  ) => `${folder}/${name}`);
  assert(paths.length > 0);
  return paths;
}

export function bytesOf(text) {
  return new TextEncoder().encode(text);
}

/** Reads text or bytes, and collects the warnings. */
export async function readText(contents, options = {}) {
  const warnings = [];
  const input = typeof contents === "string" ? bytesOf(contents) : contents;
  const tensor = await readTensor(input, {
    ...options,
    onWarning: (message) => warnings.push(message),
  });
  return { tensor, warnings };
}

export function runProgram(program, args, options = {}) {
  const { code, stdout, stderr } = new Deno.Command(program, { args, ...options }).outputSync();
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** Runs a script in a new process, with the public API as `lacuna`. */
export function runScript(source, options) {
  const script = `import * as lacuna from "${MOD}";\n${source}`;
  return runProgram(Deno.execPath(), ["eval", "--no-config", script], options);
}

/** Runs a command line of Lacuna's, whose words hold no spaces. */
export function runLacuna(cwd, line) {
  const args = ["run", "-A", "--no-config", `${ROOT}/cli/main.ts`, ...line.match(/\S+/g) ?? []];
  return runProgram(Deno.execPath(), args, { cwd });
}

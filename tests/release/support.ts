import { assertEquals } from "@std/assert";
import { temporaryFolder } from "../support/files.ts";

/** What every way in has to run. */
export function experiment(specifier, decompose = "cpAls") {
  return `import { ${decompose}, SparseTensor } from "${specifier}";
    const X = SparseTensor.from([2, 2, 2], { indices: [[0, 1], [0, 1], [0, 1]], values: [3, 4] });
    const { model } = await ${decompose}(X, { rank: 2, tolerance: 1e-12 });
    console.log(Array.from(model.weights, (weight) => weight.toFixed(3)).join());`;
}

export function assertDecomposed({ code, stdout, stderr }) {
  assertEquals([code, stdout], [0, "4.000,3.000\n"], stderr);
}

/** Someone with a home folder, empty caches, and no program on PATH unless `env` says so. */
export function newUser(env = {}) {
  const home = temporaryFolder();
  const own = {
    HOME: home.path,
    PATH: home.path,
    NO_COLOR: "1",
    DENO_NO_UPDATE_CHECK: "1",
    ...env,
  };
  const run = async (program, args, more = {}) => {
    const options = { args, cwd: home.path, clearEnv: true, env: { ...own, ...more } };
    const { code, stdout, stderr } = await new Deno.Command(program, options).output();
    const decoder = new TextDecoder();
    return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
  };
  const cache = `${home.path}/.cache/lacuna`;
  return {
    ...home,
    run,
    deno: (line, more) => run(Deno.execPath(), line.split(" "), more),
    libraries() {
      const paths = Array.from(Deno.readDirSync(cache), ({ name }) => `${cache}/${name}`);
      return paths.filter((path) => !path.endsWith(".lock"));
    },
  };
}

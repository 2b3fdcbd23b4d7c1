import { uniformTensor, writeTensor } from "../../mod.ts";
import { ROOT, runProgram, temporaryFolder } from "./files.ts";

export const LACUNA = [Deno.execPath(), "run", "-A", "--no-config", `${ROOT}/cli/main.ts`];

/** The arguments for `sh` to run a script in which `$lacuna` is the command line. */
export function shellArguments(script) {
  return ["-c", script.replaceAll("$lacuna", '"$@"'), "sh", ...LACUNA];
}

export function runInShell(cwd, script, env = {}) {
  return runProgram("sh", shellArguments(script), { cwd, env });
}

/** It has the tensor `x.tns`, and the system `A.mtx` and `b.mtx`. */
export async function folderWithInputs() {
  const folder = temporaryFolder();
  await writeTensor(`${folder.path}/x.tns`, uniformTensor([60, 50, 40], { nnz: 2000 }));
  folder.write("A.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 2\n2 2 4\n");
  folder.write("b.mtx", "%%MatrixMarket matrix array real general\n2 1\n6\n8\n");
  return folder;
}

/** Every name below a folder, with the contents of each file. */
export function contentsOf(folder) {
  return Array.from(Deno.readDirSync(folder), ({ name, isFile, isDirectory }) => {
    const path = `${folder}/${name}`;
    return [name, isFile ? Deno.readFileSync(path).toBase64() : isDirectory && contentsOf(path)];
  }).sort();
}

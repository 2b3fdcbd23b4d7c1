import { assertEquals } from "@std/assert";
import { MOD, runProgram, temporaryFolder } from "../support/files.ts";

/** Each writer replaces a small file by one that does not fit. */
const SCRIPT = `
  import * as lacuna from "${MOD}";
  import { writeHdf5 } from "${new URL("hdf5.ts", MOD)}";
  import { sparsityPlot } from "${new URL("plot.ts", MOD)}";
  const contents = (folder) => Array.from(Deno.readDirSync(folder), ({ name, isFile }) =>
    [name, isFile ? Deno.readFileSync(folder + "/" + name).toBase64() : contents(folder + "/" + name)]).sort().join();
  const [small, large] = [3, 9000].map((size) => {
    const X = lacuna.uniformTensor([3, size, size], { nnz: 9 * size });
    return { X, A: lacuna.matricize(X.sum([0]), 0), model: lacuna.cpAls(X, { rank: 4, maxIterations: 1 }).model };
  });
  const writers = {
    "x.tns": (path, { X }) => lacuna.writeTensor(path, X),
    "x.tns.gz": (path, { X }) => lacuna.writeTensor(path, X),
    "x.bin": (path, { X }) => lacuna.writeTensor(path, X),
    "x.npz": (path, { X }) => lacuna.saveTensor(path, X, { compress: true }),
    "x.h5": (path, { X }) => writeHdf5(path, { X }),
    "a.mtx": (path, { A }) => lacuna.writeMatrix(path, A),
    "a.svg": (path, { A }) => sparsityPlot(A).save(path),
    "a.npy": (path, { model }) => lacuna.writeNpy(path, model.factors[1]),
    "model.npz": (path, { model }) => lacuna.saveModel(path, model),
    "model": (path, { model }) => lacuna.writeFactors(path, model),
  };
  const [folder] = Deno.args;
  for (const [name, write] of Object.entries(writers)) {
    const path = folder + "/" + name;
    await write(path, small);
    const before = contents(folder);
    const error = await write(path, large).catch((error) => error);
    console.log(name, error?.name, error?.errno, contents(folder) === before ? "whole" : "changed");
    Deno.removeSync(path, { recursive: true });
  }`;
const NAMES = [...SCRIPT.matchAll(/"(.*)": \(path/g)].map(([, name]) => name);

function assertAllWhole(launcher, preparation, errno) {
  using folder = temporaryFolder();
  // The first run fills Deno's caches, which a limit on files would break.
  const command = [
    Deno.execPath(),
    "run",
    "-A",
    "--no-config",
    folder.write("main.ts", SCRIPT),
    `${folder.path}/disk`,
  ];
  Deno.mkdirSync(command.at(-1));
  runProgram(command[0], command.slice(1));
  const [program, ...args] = [...launcher, "sh", "-c", `${preparation} && "$@"`, "sh", ...command];
  const { stdout, stderr } = runProgram(program, args, {
    env: { NO_COLOR: "1" },
    cwd: folder.path,
  });
  assertEquals(
    stdout.trim().split("\n"),
    NAMES.map((name) => `${name} SystemError ${errno} whole`),
    stderr,
  );
}

const IN_PRIVATE = ["unshare", "--map-root-user", "--mount"];
const canMount =
  runProgram("sh", ["-c", `${IN_PRIVATE.join(" ")} mount -t tmpfs none /mnt`]).code === 0;

Deno.test("a full disk leaves each writer's old file whole, and nothing beside it", {
  ignore: !canMount,
}, () => {
  assertAllWhole(IN_PRIVATE, "mount -t tmpfs -o size=32k none disk", 28);
});

Deno.test("so does a limit on the size of a file", () => {
  assertAllWhole([], "trap '' XFSZ; ulimit -f 32", 27);
});

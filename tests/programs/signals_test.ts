import { assert, assertEquals, assertMatch } from "@std/assert";
import { loadModel, uniformTensor, writeTensor } from "../../mod.ts";
import { contentsOf, folderWithInputs, runInShell, shellArguments } from "../support/commands.ts";
import { MOD, runProgram, temporaryFolder } from "../support/files.ts";

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function start(cwd, script) {
  const streams = { stdin: "piped", stdout: "piped", stderr: "piped" };
  return new Deno.Command("sh", { args: shellArguments(script), cwd, ...streams }).spawn();
}

async function endOf(child) {
  await child.stdin.close();
  const { code, signal, stderr } = await child.output();
  return { code, signal, stderr: new TextDecoder().decode(stderr) };
}

/** Waits until a temporary file in the folder has contents. */
async function untilDraftIn(folder, child) {
  let hasEnded = false;
  child.status.then(() => hasEnded = true);
  const hasDraft = `find ${folder} -name '.lacuna-*' -size +0`;
  while (!hasEnded && runProgram("sh", ["-c", hasDraft]).stdout === "") await pause(2);
}

Deno.test("a signal while a command writes gives a message, and leaves the old files and no other", async () => {
  using folder = await folderWithInputs();
  Deno.mkdirSync(`${folder.path}/maps`);
  folder.write("maps/mode1.map", "old");
  // The command waits at this pipe, with its first file written but not renamed.
  runProgram("mkfifo", [`${folder.path}/maps/mode2.map`]);
  await writeTensor(`${folder.path}/large.bin`, uniformTensor([900, 900, 900], { nnz: 1e6 }));
  folder.write("y.tns.gz", "old");
  const before = contentsOf(folder.path);
  for (
    const [line, signal, name] of [
      ["convert large.bin y.tns.gz", "SIGTERM", "y.tns.gz"],
      ["reorder x.tns --maps maps", "SIGINT", "maps"],
      ["reorder x.tns --maps maps", "SIGHUP", "maps"],
    ]
  ) {
    const child = start(folder.path, `exec $lacuna ${line}`);
    await untilDraftIn(folder.path, child);
    child.kill(signal);
    const ending = await endOf(child);
    const message = `lacuna: interrupted while writing ${name}, which is left as it was\n`;
    assertEquals([ending.signal, ending.stderr], [signal, message]);
    assert(contentsOf(folder.path).join() === before.join(), `${folder.names()}`);
  }
});

Deno.test("a second signal while the model is written leaves no temporary file", async () => {
  using folder = await folderWithInputs();
  Deno.mkdirSync(`${folder.path}/model`);
  runProgram("mkfifo", [`${folder.path}/model/mode2.mat`]);
  const child = start(folder.path, "exec $lacuna cpd x.tns -i 1 --out model");
  await untilDraftIn(folder.path, child);
  const repeating = setInterval(() => child.kill("SIGTERM"), 200);
  await child.status.finally(() => clearInterval(repeating));
  assertMatch((await endOf(child)).stderr, /interrupted while writing model/);
  assertEquals(contentsOf(`${folder.path}/model`), [["mode2.mat", false]]);
});

Deno.test("under nohup, SIGHUP stops neither the reading nor the run", async () => {
  using folder = await folderWithInputs();
  const line = "cpd - -r 2 --tol 0 -i 1000000000 --out m.npz";
  const child = start(folder.path, `trap '' HUP; echo; exec $lacuna ${line}`);
  await child.stdout.getReader().read();
  // Deno would install its own handler after half a second.
  await pause(1000);
  child.kill("SIGHUP");
  await ReadableStream.from([Deno.readFileSync(`${folder.path}/x.tns`)]).pipeTo(child.stdin);
  await child.stderr.getReader().read();
  child.kill("SIGHUP");
  await pause(50);
  child.kill("SIGTERM");
  assertEquals((await child.status).code, 143);
  assertEquals((await loadModel(`${folder.path}/m.npz`)).rank, 2);
});

/** A script that sends itself SIGTERM between two chunks of the second of two files. */
function signalledWrite(cwd, { before = "", after = "" }) {
  const script = `
    import { writeFolder } from "${new URL("ffi/io/output.ts", MOD)}";
    const bytes = (text) => new TextEncoder().encode(text);
    function* signalled() {
      yield bytes("sec");
      process.getBuiltinModule("node:child_process").execSync("kill " + Deno.pid);
      yield bytes("ond");
    }
    ${before}
    writeFolder("new/folder", new Map([["a", [bytes("first")]], ["b", signalled()]]));
    ${after}`;
  return runProgram(Deno.execPath(), ["eval", "--no-config", script], { cwd });
}

Deno.test("a signal that ends a script during a write leaves nothing, with or without Deno's handler", () => {
  for (const before of ["", 'Deno.addSignalListener("SIGWINCH", () => {});']) {
    using folder = temporaryFolder();
    assertEquals([signalledWrite(folder.path, { before }).code, folder.names()], [143, []], before);
  }
});

Deno.test("a script that listens gets the signal, its files whole, and its handler back", () => {
  using folder = temporaryFolder();
  const { code, stdout, stderr } = signalledWrite(folder.path, {
    before: `let heard;
      const hearing = () => new Promise((resolve) => heard = resolve);
      Deno.addSignalListener("SIGTERM", () => heard(console.log("heard")));
      const caught = () => Deno.readTextFileSync("/proc/self/status").match(/SigCgt.*/)[0];
      const [first, alive] = [hearing(), setTimeout(() => {}, 60_000)];
      const earlier = parseInt(caught().slice(7), 16) & ~(1 << 9);`,
    after: `await first;
      console.log((parseInt(caught().slice(7), 16) & ~(1 << 9)) === earlier);
      const second = hearing();
      Deno.kill(Deno.pid, "SIGTERM");
      await second;
      clearTimeout(alive);`,
  });
  assertEquals([code, stdout.replace(/\W\[\d+m/g, "")], [0, "heard\ntrue\nheard\n"], stderr);
  assertEquals(contentsOf(`${folder.path}/new/folder`), [["a", btoa("first")], [
    "b",
    btoa("second"),
  ]]);
});

Deno.test("a limit on the size of files fails a command or a script's write, and kills neither", async () => {
  using folder = await folderWithInputs();
  runProgram("mkfifo", [`${folder.path}/pipe`]);
  const script = `import { readTensor, writeTensor } from "${MOD}";
    const X = await readTensor("pipe");
    await writeTensor("y.tns", X).catch((error) => console.error(error.message));
    Deno.exit(1);`;
  folder.write("script.ts", script);
  const before = folder.names();
  for (
    const command of [
      "$lacuna convert pipe y.tns",
      '"$1" run -A --no-config --no-code-cache script.ts',
    ]
  ) {
    // The limit comes once the pipe is open, since Deno's own caches may not fit under it.
    const limit = "prlimit --pid $! --fsize=4096; cat x.tns";
    const { code, stderr } = runInShell(folder.path, `${command} & (${limit}) > pipe; wait $!`);
    assertEquals([code, folder.names()], [1, before], stderr);
    assertMatch(stderr, /Cannot write y.tns: File too large/);
  }
});

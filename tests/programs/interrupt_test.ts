import { assert, assertAlmostEquals, assertEquals, assertStringIncludes } from "@std/assert";
import { uniformTensor, writeTensor } from "../../mod.ts";
import { ROOT, runLacuna, temporaryFolder } from "../support/files.ts";

/** Sends the signal once the command shows its first iteration. */
async function interrupted(cwd, line, signal) {
  const args = ["run", "-A", "--no-config", `${ROOT}/cli/main.ts`, ...line.split(" ")];
  const child = new Deno.Command(Deno.execPath(), { args, cwd, stdout: "piped", stderr: "piped" })
    .spawn();
  let stderr = "";
  for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
    if (stderr === "") child.kill(signal);
    stderr += text;
  }
  return { summary: await child.stdout.json(), code: (await child.status).code, stderr };
}

for (
  const [command, signal, code, out] of [
    ["cpd x.tns -r 6", "SIGINT", 130, ""],
    ["cpd x.tns -r 6", "SIGTERM", 143, " --out model"],
    ["cpd x.tns -r 6", "SIGHUP", 129, ""],
    ["cpd x.tns -r 6", "SIGXCPU", 152, " --out model.npz"],
    ["tucker x.tns -r 3", "SIGINT", 130, " --out model.npz"],
    ["tucker x.tns -r 3", "SIGTERM", 143, " --out model"],
  ]
) {
  Deno.test(`${signal} during ${command}${out} writes the model, and --init resumes`, async () => {
    using folder = temporaryFolder();
    await writeTensor(`${folder.path}/x.tns`, uniformTensor([60, 50, 40], { nnz: 20_000 }));
    const line = `${command} --tol 0 --json`;
    const first = await interrupted(folder.path, `${line} -i 1000000000${out}`, signal);
    assertEquals([first.code, first.summary.interrupted], [code, true], first.stderr);
    const [saved, ...others] = folder.names().filter((name) => name !== "x.tns");
    assertEquals(others, []);
    assertStringIncludes(first.stderr, `--init and this model: ${saved}`);
    const fitOf = (flags) => JSON.parse(runLacuna(folder.path, `${line} ${flags}`).stdout).fit;
    const resumed = fitOf(`-i 2 --init ${saved}`);
    assertAlmostEquals(resumed, fitOf(`-i ${first.summary.iterations + 2}`), 1e-9);
    assert(Math.abs(resumed - fitOf("-i 2")) > 1e-7);
  });
}

import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import config from "../../deno.json" with { type: "json" };
import { ROOT, runLacuna, runProgram } from "../support/files.ts";

Deno.test("every task of dev is listed, and answers --help without doing its work", () => {
  const listing = runProgram(`${ROOT}/dev`, ["--help"]).stdout;
  for (const task of Object.keys(config.tasks)) {
    assertStringIncludes(listing, `\n  ${task} `);
    const { code, stdout } = runProgram(`${ROOT}/dev`, [task, "--help"]);
    assertEquals(code, 0, task);
    assertMatch(stdout, new RegExp(`^usage: [^\\n]*${task.split(":")[0]}`));
  }
});

Deno.test("every command of the command line answers --help", () => {
  const commands = runLacuna(ROOT, "--help").stdout.match(/(?<=^ {2})[a-z]+/gm);
  assert(commands.includes("cpd"));
  for (const command of commands) {
    assert(runLacuna(ROOT, `${command} --help`).stdout.startsWith(`usage: lacuna ${command}`));
  }
});

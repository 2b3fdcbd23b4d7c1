// The ways in that build the library on first use.
import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { cpSync } from "node:fs";
import { serveFolder } from "../../tools/static_server.ts";
import { ROOT, runProgram } from "../support/files.ts";
import { assertDecomposed, experiment, newUser } from "./support.ts";

/** Zig is on PATH, and its caches are the checkout's, so that most of each build is there already. */
const WITH_ZIG = {
  PATH: Deno.env.get("PATH"),
  ZIG_LOCAL_CACHE_DIR: `${ROOT}/.zig-cache`,
  ZIG_GLOBAL_CACHE_DIR: /global_cache_dir = "(.*)"/.exec(runProgram("zig", ["env"]).stdout)[1],
};

function git(cwd, line) {
  const { code, stdout, stderr } = runProgram("git", line.split(" "), { cwd });
  assertEquals(code, 0, stderr);
  return stdout;
}

Deno.test("a git clone, imported from another folder, builds once for all who start", async () => {
  using user = newUser(WITH_ZIG);
  const origin = `${user.path}/origin`;
  for (const path of ["mod.ts", "build.zig", "ffi", "zig-core"]) {
    cpSync(`${ROOT}/${path}`, `${origin}/${path}`, { recursive: true });
  }
  git(origin, "init -q");
  git(origin, "add .");
  git(origin, "-c user.name=test -c user.email=test@example.invalid commit -q -m sources");
  git(user.path, `clone -q file://${origin} clone`);
  user.write("main.ts", experiment(`${user.path}/clone/mod.ts`));
  const withoutZig = () => user.deno("run -A main.ts", { PATH: user.path });
  assertMatch((await withoutZig()).stderr, /needs Zig .* on PATH/);
  const runs = await Promise.all([1, 2, 3].map(() => user.deno("run -A main.ts")));
  runs.forEach(assertDecomposed);
  assertEquals(runs.filter(({ stderr }) => stderr.includes("building")).length, 1);
  assertDecomposed(await withoutZig());
});

Deno.test("the plain sources over HTTP build with the Zig on PATH, and then work offline", async () => {
  await using server = serveFolder(ROOT);
  using user = newUser(WITH_ZIG);
  user.write("main.ts", experiment(`${server.url}/mod.ts`));
  const withoutZig = () => user.deno("run -A main.ts", { PATH: user.path });
  assertMatch((await withoutZig()).stderr, /needs Zig .* on PATH.*import a release/);
  const first = await user.deno("run -A main.ts");
  assertDecomposed(first);
  assertStringIncludes(first.stderr, "building");
  await server.stop();
  assertDecomposed(await withoutZig());
});

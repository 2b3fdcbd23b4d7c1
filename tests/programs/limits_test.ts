import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { gzipSync } from "node:zlib";
import { PAST_LIMITS, refusals } from "../../bench/inputs/past_limits.ts";
import { Matrix, readMatrix, readNpz, writeNpz } from "../../mod.ts";
import { runScript, temporaryFolder } from "../support/files.ts";

for (const cap of ["ulimit", "named"]) {
  Deno.test(`input past each limit is refused with its cause, and the process lives: ${cap}`, () => {
    const found = refusals(cap, Object.keys(PAST_LIMITS));
    assertEquals(found.map(({ name }) => name), Object.keys(PAST_LIMITS));
    for (const { name, message } of found) {
      assertMatch(
        message,
        new RegExp(`^(?!Not our error).*(${PAST_LIMITS[name][0]})`),
        `${name}: ${message}`,
      );
    }
  });
}

Deno.test("garbage does not count against the memory, and what is disposed is free at once", () => {
  const { stdout, stderr } = runScript(
    `const make = () => new lacuna.Vector(25e6, { fill: 1 });
    const total = Array(8).fill().reduce((sum) => sum + lacuna.sum(make()), 0);
    const kept = [make(), make()];
    try { make(); } catch (error) { console.log(error.name); }
    kept[0].dispose();
    console.log(total, make().size, lacuna.runtimeInfo().memoryBytes);`,
    { env: { LACUNA_MEMORY: "550MB", NO_COLOR: "1" } },
  );
  assertEquals(stdout, "MemoryError\n200000000 25000000 550000000\n", stderr);
});

Deno.test("an endless iterable is refused, and a malformed LACUNA_MEMORY is named", () => {
  const { stdout, stderr } = runScript(
    `function* ones() { while (true) yield 1; }
    for (const make of [lacuna.Vector.from, lacuna.AlignedArray.from, lacuna.verticalStack]) {
      try { make(ones()); } catch (error) { console.log(error.name); }
    }`,
    { env: { LACUNA_MEMORY: "200MB" } },
  );
  assertEquals(stdout, "MemoryError\n".repeat(3), stderr);
  assertStringIncludes(
    runScript("lacuna.runtimeInfo()", { env: { LACUNA_MEMORY: "lots" } }).stderr,
    "LACUNA_MEMORY",
  );
});

Deno.test("zeros of a declared size are read, however well they pack", async () => {
  using folder = temporaryFolder();
  using zeros = new Matrix(3000, 3000);
  await writeNpz(`${folder.path}/a.npz.gz`, { first: [1], zeros, again: zeros });
  assertEquals((await readNpz(`${folder.path}/a.npz.gz`)).again.shape, [3000, 3000]);
  const text = `%%MatrixMarket matrix array real general\n3000 3000\n${"0.000000\n".repeat(9e6)}`;
  assert(text.length > 64 << 20);
  assertEquals((await readMatrix(gzipSync(text, { level: 1 }))).shape, [3000, 3000]);
});

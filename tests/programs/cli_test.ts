import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { cpAls, writeTensor } from "../../mod.ts";
import { ROOT, runLacuna, runProgram, temporaryFolder } from "../support/files.ts";
import { plainFit, randomTensor } from "../support/tensors.ts";

Deno.test("cpd --json prints one object, whose fit the written factors give again", async () => {
  using folder = temporaryFolder();
  const tensor = randomTensor([40, 30, 20, 5], 3000, { skew: 2 });
  await writeTensor(`${folder.path}/x.tns`, tensor);
  const { code, stdout } = runLacuna(
    folder.path,
    "cpd x.tns --rank 5 --iters 7 --tol 0 --threads 2 --seed 4 --reg 0.01 --out a/b --json",
  );
  const result = JSON.parse(stdout);
  assertEquals(Object.keys(result), [
    "shape",
    "nnz",
    "fit",
    "iterations",
    "converged",
    "weights",
    "seconds",
  ]);
  assertEquals([code, result.shape, result.nnz, result.iterations, result.converged], [
    0,
    tensor.shape,
    tensor.nnz,
    7,
    false,
  ]);
  assertEquals(Object.keys(result.seconds), ["read", "prepare", "mttkrp", "iterate", "total"]);

  const rowsIn = (name) =>
    Deno.readTextFileSync(`${folder.path}/a/b/${name}.mat`).trimEnd().split("\n").map((line) =>
      line.split(" ").map(Number)
    );
  const [weights, factors] = [
    rowsIn("lambda").flat(),
    [1, 2, 3, 4].map((mode) => rowsIn(`mode${mode}`)),
  ];
  assertAlmostEquals(plainFit(tensor, weights, factors), result.fit, 1e-12);
  const { model } = cpAls(tensor, {
    rank: 5,
    maxIterations: 7,
    tolerance: 0,
    seed: 4,
    regularization: 0.01,
  });
  assertEquals([weights, result.weights, factors], [
    [...model.weights],
    weights,
    model.factors.map((factor) => factor.toArray()),
  ]);
});

Deno.test("cpd takes SPLATT's short flags, and keeps progress and warnings off standard output", () => {
  using folder = temporaryFolder();
  folder.write("x.tns", "2 2 2 2\n2 2 2 3\n");
  const { code, stdout, stderr } = runLacuna(folder.path, "cpd x.tns -r 1 -i 9 -t 3");
  assertEquals(code, 0);
  assertMatch(stdout, /^shape +2×2×2\n[^]*fit +1\.000000\n[^]*weights +\[5\]\n[^]*threads +3 /);
  assertMatch(stderr, /warning: x\.tns: Summed 1 duplicate entry\n[^]* 2\/9 +fit 1\.0+\n$/);
  assertEquals(folder.names(), ["x.tns"]);
});

Deno.test("info describes a tensor, as text or JSON", () => {
  using folder = temporaryFolder();
  folder.write("x.tns", "1 1 3\n1 4 -4\n");
  assertMatch(
    runLacuna(folder.path, "info x.tns").stdout,
    /shape +1×4\n[^]*density +0\.5\nvalues +f64, -4 to 3\nnorm +5\n[^]*\n1 +4 +2 +1\n$/,
  );
  const { shape, nnz, dtype, norm } = JSON.parse(
    runLacuna(folder.path, "info x.tns --json --shape 5x6 --dtype f32").stdout,
  );
  assertEquals([shape, nnz, dtype, norm], [[5, 6], 2, "f32", 5]);
});

Deno.test("each mistake gives one line, a non-zero exit, no stack trace and no output", () => {
  using folder = temporaryFolder();
  const files = {
    good: "1 1 1 1",
    malformed: "1 1 1 1\n1 1 x 1",
    outside: "3\n2 2 2\n1 3 1 9",
    empty: "",
    bare: "3\n2 2 2\n",
    nan: "1 1 1 1\n2 1 1 nan",
  };
  for (const [name, text] of Object.entries(files)) folder.write(name, text);
  const cases = [
    ["cpd missing", 1, "Cannot read missing: No such file"],
    ["info missing\x1b[2J", 1, "missing?[2J"],
    ["cpd malformed", 1, "malformed:2: The index"],
    ["cpd outside", 1, "outside:3: Index 3 in mode 1"],
    ["cpd good -r 0", 1, "rank"],
    ["cpd good --rank -1", 1, "found -1"],
    ["cpd empty", 1, "empty"],
    ["cpd bare", 1, "empty tensor"],
    ["cpd nan --json --out made", 1, "NaN"],
    ["cpd good --out good/under", 1, "Cannot write good/under: Not a directory"],
    ["cpd good --dtype f16", 1, "dtype"],
    ["cpd good --rank many", 2, '"many"'],
    ["cpd good --out --json", 2, "needs a value"],
    ["cpd good --rnak 3", 2, "--rnak"],
    ["cpd good nan", 2, "one tensor file"],
    ["cpd", 2, "one tensor file"],
    ["decompose", 2, "cpd, solve, info"],
    ["", 2, "cpd, solve, info"],
  ];
  for (const [line, status, cause] of cases) {
    const { code, stdout, stderr } = runLacuna(folder.path, line);
    assertEquals([code, stdout], [status, ""], line);
    assertMatch(stderr, /^lacuna: .*\n$/);
    assertStringIncludes(stderr, cause);
  }
  assertEquals(folder.names(), Object.keys(files).sort());
});

Deno.test("every command has help", () => {
  const commands = Array.from(runLacuna(ROOT, "--help").stdout.matchAll(/^ {2}(\w+) /gm));
  assertEquals(commands.length, 9);
  for (const [, name] of commands) {
    const { code, stdout } = runLacuna(ROOT, `${name} ${name === "cpd" ? "-h" : "--help"}`);
    assert(code === 0 && stdout.includes(`lacuna ${name} `) && stdout.includes("--json"), stdout);
  }
});

Deno.test("./dev lacuna and deno task lacuna take paths from the caller's folder", () => {
  using folder = temporaryFolder();
  folder.write("x.tns", "1 2 3");
  for (
    const [program, ...args] of [[`${ROOT}/dev`], [
      Deno.execPath(),
      "task",
      "-q",
      "--config",
      `${ROOT}/deno.json`,
    ]]
  ) {
    const { stdout } = runProgram(program, [...args, "lacuna", "info", "x.tns", "--json"], {
      cwd: folder.path,
      env: { INIT_CWD: folder.path },
    });
    assertEquals(JSON.parse(stdout).shape, [1, 2]);
  }
});

Deno.test("the demo decomposes the flights tensor and names its airports", () => {
  const { code, stdout } = runProgram(Deno.execPath(), ["task", "-q", "demo"], { cwd: ROOT });
  assertEquals(code, 0);
  assertMatch(
    stdout,
    /229 × 228 × 182 × 24, 2,607,931 nonzeros[^]*fit 0\.24[^]*O'Hare[^]*hours +\d\d:00/,
  );
});

import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { CsrMatrix, readVector, writeMatrix } from "../../mod.ts";
import { ROOT, runLacuna, runProgram, temporaryFolder } from "../support/files.ts";
import { gridMatrix, umfpackTest } from "../support/sparse.ts";

async function folderOfMatrices() {
  const folder = temporaryFolder();
  await writeMatrix(`${folder.path}/grid.mtx.gz`, gridMatrix(9), { symmetry: "symmetric" });
  await writeMatrix(`${folder.path}/small.mtx`, CsrMatrix.from([[4, 1], [2, 3]]));
  await writeMatrix(`${folder.path}/tall.mtx`, CsrMatrix.from([[1], [-2], [0]]));
  folder.write("b.mtx", "%%MatrixMarket matrix array real general\n2 1\n6\n8\n");
  return folder;
}

Deno.test("solve chooses a method by the matrix, and reports as text or JSON", async () => {
  using folder = await folderOfMatrices();
  assertMatch(
    runLacuna(folder.path, "solve grid.mtx.gz").stdout,
    /method +cg with jacobi\niterations +\d+, converged\n.*\nx +\[1, 1,/,
  );
  for (
    const [line, method] of [["tall.mtx", "lsqr"], ["small.mtx --tol 1e-9", "gmres"], [
      "grid.mtx.gz -m minres -p ic0",
      "minres",
    ]]
  ) {
    const report = JSON.parse(runLacuna(folder.path, `solve ${line} --json`).stdout);
    assert(
      report.method === method && report.converged && report.residual < 1e-8 &&
        report.seconds.solve > 0,
      line,
    );
  }
});

umfpackTest("solve reads a right side and writes the solution", async () => {
  using folder = await folderOfMatrices();
  assertMatch(
    runLacuna(folder.path, "solve small.mtx --rhs b.mtx --out x.mtx").stdout,
    /method +direct/,
  );
  (await readVector(`${folder.path}/x.mtx`)).toArray().forEach((x, at) =>
    assertAlmostEquals(x, at + 1, 1e-15)
  );
});

Deno.test("solve ends with one message when it fails, and keeps its best iterate", async () => {
  using folder = await folderOfMatrices();
  for (
    const [line, code, text] of [
      ["grid.mtx.gz --iters 2 --out x.mtx", 1, "did not converge (maxIterations)"],
      ["grid.mtx.gz --rhs b.mtx", 1, "right side of 2"],
      ["small.mtx -m qr", 1, "bicgstab"],
      ["small.mtx -m direct --tol 1", 2, "--tol is for the iterative"],
      ["missing.mtx", 1, "No such file"],
    ]
  ) {
    const result = runLacuna(folder.path, `solve ${line}`);
    assertStringIncludes(result.stderr, text);
    assertEquals([result.code, result.stderr.trim().split("\n").length], [code, 1], line);
  }
  assertEquals((await readVector(`${folder.path}/x.mtx`)).size, 81);
});

Deno.test("info tells a matrix from a tensor by its content, also on standard input", async () => {
  using folder = await folderOfMatrices();
  const piped = runProgram("sh", [
    "-c",
    `"$0" run -A --no-config "$1" info - < grid.mtx.gz`,
    Deno.execPath(),
    `${ROOT}/cli/main.ts`,
  ], { cwd: folder.path });
  assertMatch(
    piped.stdout,
    /shape +81×81\nnonzeros +369\n[^]*structure +symmetric\n[^]*bandwidth +9 below, 9 above/,
  );
  const { shape, nnz, minimum, emptyRows, structure, zerosOnDiagonal } = JSON.parse(
    runLacuna(folder.path, "info tall.mtx --json").stdout,
  );
  assertEquals([shape, nnz, minimum, emptyRows, structure, zerosOnDiagonal], [
    [3, 1],
    2,
    -2,
    1,
    "general",
    0,
  ]);
  folder.write("bad.mtx", "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n3 1 1\n");
  assertStringIncludes(
    runLacuna(folder.path, "info bad.mtx").stderr,
    "bad.mtx:3: Index 3 of a row",
  );
});

Deno.test("the centrality example ranks nodes, within its error of the exact values", () => {
  const { stdout, stderr } = runProgram(Deno.execPath(), [
    "run",
    "-A",
    "--no-config",
    `${ROOT}/examples/centrality.ts`,
  ]);
  const rows = stdout.trim().split("\n").slice(3).map((line) =>
    line.trim().split(/ +/).map(Number)
  );
  assertEquals(rows.length, 10, stderr);
  rows.forEach(([, , estimate, error, exact], rank) =>
    assert(
      Math.abs(estimate - exact) < 6 * error + 2e-6 && estimate <= rows[Math.max(0, rank - 1)][2],
      stdout,
    )
  );
});

// A Worker that has used Lacuna leaves nothing behind, however it ends.
import { assert, assertEquals } from "@std/assert";
import { MOD, runScript } from "../support/files.ts";

const TURNS = 10;
const ignore = Deno.build.os !== "linux";

/** How many more descriptors and threads the process has after `TURNS` runs of `turn`. */
function growthOver(turn) {
  const { code, stdout, stderr } = runScript(`
    const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
    const count = () => ["fd", "task"].map((name) => [...Deno.readDirSync("/proc/self/" + name)].length);
    const turn = async () => { ${turn} };
    for (let warming = 0; warming < 2; warming++) await turn();
    const before = count();
    for (let done = 0; done < ${TURNS}; done++) await turn();
    const growth = () => count().map((now, at) => now - before[at]);
    // A Worker's thread ends some time after the Worker does.
    for (let tries = 0; tries < 50 && growth().some((more) => more > 3); tries++) await pause(40);
    console.log(JSON.stringify(growth()));`);
  assertEquals(code, 0, stderr);
  return JSON.parse(stdout);
}

/** The leak was two descriptors for each turn. Deno's own pools may add a few in all. */
function assertSteady([descriptors, threads], label) {
  assert(
    descriptors <= 3 && threads <= 3,
    `${label}: ${descriptors} descriptors, ${threads} threads`,
  );
}

Deno.test({
  name: "asynchronous calls with pauses between them keep no descriptor or thread",
  ignore,
  fn: () =>
    assertSteady(
      growthOver(`
        await lacuna.cpAlsAsync(lacuna.uniformTensor([4, 3, 2], { nnz: 9 }), { rank: 2 });
        await pause(5);`),
      "cpAlsAsync",
    ),
});

Deno.test({
  name: "a user's Worker keeps no descriptor or thread after close(), terminate() or an error",
  ignore,
  fn() {
    const endings = {
      "close()": "postMessage(0); close();",
      "terminate()": "postMessage(0);",
      "an error": "throw new Error('on purpose');",
    };
    for (const [name, ending] of Object.entries(endings)) {
      const source = `
        import { CsrMatrix, Vector } from "${MOD}";
        globalThis.kept = [CsrMatrix.identity(3), Vector.zeros(5000).safeResize(9000)];
        setTimeout(() => { ${ending} }, 1);`;
      const growth = growthOver(`
        const source = new Blob([${JSON.stringify(source)}], { type: "text/javascript" });
        const worker = new Worker(URL.createObjectURL(source), { type: "module" });
        await new Promise((resolve) => {
          worker.onmessage = resolve;
          worker.onerror = (event) => resolve(event.preventDefault());
        });
        if (${name === "terminate()"}) worker.terminate();`);
      assertSteady(growth, name);
    }
  },
});

Deno.test("in a Worker, dense containers need no callback, and others close theirs at once", () => {
  const source = `
    const counts = { made: 0, closed: 0 };
    Deno.UnsafeCallback = class extends Deno.UnsafeCallback {
      constructor(...given) { super(...given); counts.made++; }
      close() { super.close(); counts.closed++; }
    };
    const { CsrMatrix, matmul, Matrix, Vector } = await import("${MOD}");
    matmul(Matrix.identity(40), Vector.zeros(1).append(new Float64Array(5000)).safeResize(40).shrinkToFit());
    const dense = counts.made;
    CsrMatrix.identity(3).transpose();
    try { CsrMatrix.fromTriplets([1, 1], { rows: [7], cols: [0], values: [1] }); } catch {}
    postMessage([dense, counts.made > 0, counts.made - counts.closed]);
    close();`;
  const { stdout, stderr } = runScript(`
    const source = new Blob([${JSON.stringify(source)}], { type: "text/javascript" });
    const worker = new Worker(URL.createObjectURL(source), { type: "module" });
    worker.onmessage = ({ data }) => console.log(String(data));`);
  assertEquals(stdout, "0,true,0\n", stderr);
});

import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { chromium } from "playwright-core";
import {
  cg,
  CooMatrix,
  cpAls,
  cpApr,
  cpComplete,
  CsrMatrix,
  IndexError,
  KruskalTensor,
  Matrix,
  SparseTensor,
  tucker,
  uniformTensor,
  ValueError,
  Vector,
} from "../../mod.ts";
import { convergencePlot, factorPlot, reportPage, sparsityPlot } from "../../plot.ts";
import { onPath } from "../../tools/programs.ts";
import { MOD, runLacuna, temporaryFolder } from "../support/files.ts";
import { python } from "../support/python.ts";
import { gridMatrix } from "../support/sparse.ts";

const HOSTILE = ["<script>x=1</script>", `"'><img src=y>`, "&lt;]]>", "</svg></td>"];
const BROWSER = ["chromium", "chromium-browser", "google-chrome"].map(onPath).find(Boolean);

function hostileTensor() {
  const records = HOSTILE.flatMap((label, at) => [[label, at], [label, 0], ["\0\ud800", 1]]);
  return SparseTensor.fromRecords(records, { modes: [0, 1], modeNames: HOSTILE.slice(0, 2) });
}

/** The attributes of the elements that Plot draws for one kind of mark. */
function marks({ svg }, mark) {
  const groups = svg.matchAll(new RegExp(`<g[^>]*aria-label="${mark}"[^>]*>(.*?)</g>`, "g"));
  return [...groups].flatMap(([, inside]) =>
    Array.from(
      inside.matchAll(/<(?:rect|path|line) ([^>]*)>/g),
      ([, list]) =>
        Object.fromEntries(
          list.matchAll(/([\w-]+)="([^"]*)"/g).map(([, key, value]) => [key, value]),
        ),
    )
  );
}

Deno.test("a sparsity plot has a cell where each entry is, with row 0 on top", () => {
  const A = CsrMatrix.from([[0, 0, 0, 1], [0, 0, 0, 0], [1, 1, 0, 0]]);
  const cells = marks(sparsityPlot(A), "rect");
  const [width, height] = [+cells[0].width, +cells[0].height];
  assertEquals(
    cells.map((cell) =>
      [(cell.y - cells[0].y) / height, (cell.x - cells[1].x) / width, cell.width / width]
        .map(Math.round)
    ),
    [[0, 3, 1], [2, 0, 2]],
  );
  const X = SparseTensor.from([2, 4, 3], {
    indices: [[0, 1, 1], [3, 0, 1], [0, 2, 2]],
    values: [1, 1, 1],
  });
  assertEquals(marks(sparsityPlot(X.toCsf(), { modes: [2, 1] }), "rect"), cells);
});

Deno.test("a plot's size is bounded, and the smallest inputs draw too", () => {
  const X = uniformTensor([100_000, 90_000, 3], { nnz: 300_000 });
  const result = cpAls(X, { rank: 1, maxIterations: 1 });
  const long = { residuals: Array.from({ length: 1e5 }, (_, at) => 1 / (1 + at)) };
  const empty = KruskalTensor.from([0], [new Matrix(3, 1), new Matrix(0, 1)]);
  for (
    const { svg } of [
      sparsityPlot(X),
      sparsityPlot(new CooMatrix(4e9, 4e9).insert(3e9, 1, 2)),
      sparsityPlot(new CsrMatrix(0, 0)),
      sparsityPlot(SparseTensor.fromDense([3], [1, 0, 1])),
      factorPlot(result.model),
      factorPlot(empty),
      convergencePlot(result),
      convergencePlot(long),
      convergencePlot({ residuals: [0] }),
    ]
  ) assert(svg.length < 2e6 && !/NaN|undefined|Infinity/.test(svg), svg.slice(0, 600));
});

Deno.test("a convergence plot has a point for each iteration of each run, under its measure", () => {
  const X = uniformTensor([6, 5, 4], { nnz: 60 });
  const options = { rank: 2, tolerance: 0, maxIterations: 7 };
  const A = gridMatrix(4);
  const solved = cg(A, Vector.linspace(0, 1, A.rows), { maxIterations: 3 });
  for (
    const [runs, measure, counts] of [
      [
        {
          als: cpAls(X, options),
          hooi: tucker(X, { ranks: [2, 2, 2], tolerance: 0, maxIterations: 5 }),
        },
        "fit",
        [7, 5],
      ],
      [cpApr(X, options), "log-likelihood", [7]],
      [cpComplete(X, { ...options, heldOut: 0.2 }), "RMSE", [7, 7]],
      [solved, "relative residual", [4]],
    ]
  ) {
    const picture = convergencePlot(runs);
    assertStringIncludes(picture.svg, `>${measure}<`);
    const lines = Array.from(picture.svg.matchAll(/<path[^>]* d="(M[^"]*L[^"]*,[^"]*L[^"]*)"/g));
    assertEquals(lines.map(([, path]) => path.split("L").length), counts);
  }
  assertThrows(() => convergencePlot({ a: solved, b: cpAls(X, options) }), ValueError, "one kind");
});

Deno.test("a factor plot shows the heaviest names, and a numbered mode in order", () => {
  const factors = [Matrix.from([[1], [-4], [2]]), Matrix.from([[1], [3]])];
  const model = KruskalTensor.from([5], factors, { labels: [["a", "b", "c"], [7, 8]] });
  const picture = factorPlot(model);
  const widths = marks(picture, "bar").map(({ width }) => +width);
  assertEquals(widths.map((width) => Math.round(width / widths[2])), [4, 2, 1]);
  assert(/>b<.*>c<.*>a<.*>7<.*>8</.test(picture.svg));
  assertThrows(() => factorPlot(model, { components: [1] }), IndexError);
  assertThrows(() => factorPlot(factors[0]), ValueError);
  assertThrows(() => sparsityPlot(factors[0]), ValueError);
  assertThrows(() => factorPlot(model, { width: 0 }), ValueError);
});

Deno.test("a Jupyter notebook shows pictures as SVG and containers as tables", () => {
  const [loaded, picture, matrix, sparse, tensor, model, stale] = python(
    "notebook.py",
    Deno.execPath(),
    `import * as lacuna from "${MOD}"; import * as plot from "${new URL("plot.ts", MOD)}";
     const X = lacuna.SparseTensor.fromRecords([["<b>", 1]], { modes: [0, 1] }); X.nnz`,
    "plot.sparsityPlot(X)",
    "lacuna.Matrix.from([[1, 2.5]])",
    "lacuna.CsrMatrix.from([[0, 7]])",
    "X",
    "(await lacuna.cpAlsAsync(X, { rank: 1 })).model",
    "X.dispose(); X",
  );
  assertEquals(loaded.error, undefined);
  assert(picture["image/svg+xml"].startsWith("<svg"));
  assertStringIncludes(matrix["text/html"], "<td>0</td><td>1</td><td>2.5</td>");
  assertStringIncludes(sparse["text/html"], "<td>0</td><td>1</td><td>7</td>");
  assertStringIncludes(tensor["text/html"], "<td>&#60;b&#62;</td>");
  assertStringIncludes(model["text/html"], "<td>&#60;b&#62; (1.00)</td>");
  assertEquals(stale, { "text/plain": "SparseTensor (stale)" });
});

Deno.test(
  "in a browser, labels stay text, and a report loads nothing",
  { ignore: !BROWSER },
  async () => {
    using folder = temporaryFolder();
    const X = hostileTensor();
    const result = cpAls(X, { rank: 2 });
    const title = HOSTILE[0];
    await sparsityPlot(X, { title }).save(`${folder.path}/sparsity.svg`);
    await factorPlot(result.model).save(`${folder.path}/factors.svg`);
    await convergencePlot({ [title]: result }).save(`${folder.path}/convergence.svg`);
    folder.write("library.html", reportPage(X, result, { title, facts: { [title]: title } }));
    folder.write("notebook.html", result.model[Symbol.for("Jupyter.display")]()["text/html"]);
    const lines = HOSTILE.map((label, at) => `"${label.replaceAll('"', '""')}",${at}`);
    folder.write("<b>.csv", ["<i>,at", ...lines].join("\n"));
    for (const command of ["cpd", "tucker"]) {
      const run = runLacuna(
        folder.path,
        `${command} <b>.csv --modes <i>,at -r 4 --report ${command}.html`,
      );
      assertEquals(run.code, 0, run.stderr);
    }
    const browser = await chromium.launch({ executablePath: BROWSER });
    try {
      for (const name of folder.names().filter((name) => !name.endsWith(".csv"))) {
        const page = await browser.newPage({ offline: true });
        const events = [];
        for (const kind of ["request", "console", "pageerror"]) {
          page.on(
            kind,
            () => events.push(kind),
          );
        }
        await page.goto(`file://${folder.path}/${name}`);
        const [odd, text] = await page.evaluate(() => [
          document.querySelectorAll("script, img, b, i, parsererror").length,
          document.documentElement.textContent,
        ]);
        assertEquals([odd, events], [0, ["request"]], name);
        assertStringIncludes(text, HOSTILE[0], name);
        await page.close();
      }
    } finally {
      await browser.close();
    }
  },
);

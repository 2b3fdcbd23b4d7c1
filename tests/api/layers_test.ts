import { assert, assertEquals } from "@std/assert";
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "../support/files.ts";

type Sources = ReadonlyMap<string, string>;

/** A folder imports only from those before it. One that names its tree has no twin in the other. */
const LAYERS = [
  "ffi/native/",
  "zig-core/runtime/",
  "storage/",
  "dense/",
  "sparse/",
  "tensor/",
  "solve/",
  "decompose/",
  "io/",
  "device/",
  "mpi/",
  "ffi/async/",
  "ffi/plot/",
  "zig-core/abi/",
];
const TREES = ["ffi", "zig-core"];
const FOLDERS = LAYERS.flatMap((layer) =>
  TREES.includes(layer.split("/")[0]) ? [layer] : TREES.map((tree) => `${tree}/${layer}`)
);

const SOURCES: Sources = new Map(
  TREES.flatMap((tree) =>
    readdirSync(`${ROOT}/${tree}`, { recursive: true, encoding: "utf8" })
      .filter((name) => /\.(ts|zig)$/.test(name))
      .map((name) => `${tree}/${name.replaceAll("\\", "/")}`)
  ).map((path) => [path, Deno.readTextFileSync(`${ROOT}/${path}`)]),
);

/** Empty for a file at the top of its tree. Those are the roots of builds, and come last. */
function folderOf(path: string): string {
  return /^[^/]+\/[^/]+\//.exec(path)?.[0] ?? "";
}

/** Types and dynamic imports count, and the examples in comments do not. */
function importsOf(path: string, text: string): string[] {
  const code = text.replace(/^\s*(\/\/|\/?\*).*/gm, "");
  const pattern = path.endsWith(".zig")
    ? /@import\("([^"]+\.zig)"/g
    : /\b(?:from|import)\s*\(?\s*"(\.\.?\/[^"]+)"/g;
  return Array.from(code.matchAll(pattern), ([, to]) => posix.join(posix.dirname(path), to));
}

function wrongImports(sources: Sources): string[] {
  const rankOf = (path: string): number =>
    folderOf(path) === "" ? FOLDERS.length : FOLDERS.indexOf(folderOf(path));
  return [...sources].flatMap(([path, text]) =>
    importsOf(path, text)
      .filter((to) => to.split("/")[0] !== path.split("/")[0] || rankOf(to) > rankOf(path))
      .map((to) => `${path} imports ${to}`)
  );
}

/** Those that are there and not listed, or listed and not there. */
function wrongFolders(sources: Sources): string[] {
  const found = new Set([...sources.keys()].map(folderOf).filter(Boolean));
  return [...found.symmetricDifference(new Set(FOLDERS))];
}

Deno.test("a folder imports only from earlier ones in its own tree", () => {
  assertEquals(wrongImports(SOURCES), []);
});

Deno.test("each subject has a folder in both trees, unless it is listed with one", () => {
  assertEquals(wrongFolders(SOURCES), []);
});

Deno.test("the table in the architecture page has the layers in their order", () => {
  const page = Deno.readTextFileSync(`${ROOT}/docs/architecture.md`);
  const rows = Array.from(page.matchAll(/^\| `([\w/-]+\/)` +\|/gm), ([, folder]) => folder);
  assertEquals(rows.slice(0, LAYERS.length), LAYERS);
});

Deno.test("each kind of wrong import is noticed", () => {
  for (
    const [path, text] of [
      ["zig-core/sparse/a.zig", 'const b = @import("../tensor/b.zig");'],
      ["zig-core/dense/blas/a.zig", 'const b = @import("../../abi/b.zig").b;'],
      ["zig-core/abi/a.zig", 'const b = @import("../library.zig");'],
      ["ffi/dense/a.ts", 'import type {\n  B,\n} from "../sparse/b.ts";'],
      ["ffi/dense/a.ts", 'export * from "../io/b.ts";'],
      ["ffi/dense/a.ts", 'import "../solve/b.ts";'],
      ["ffi/io/a.ts", 'const b = await import("../mpi/b.ts");'],
      ...["mod.ts", "cli/b.ts", "tools/b.ts", "bench/b.ts", "tests/support/b.ts"]
        .map((to) => ["ffi/plot/a.ts", `import { b } from "../../${to}";`]),
    ]
  ) assertEquals(wrongImports(new Map([[path, text]])).length, 1, text);
  assert([...SOURCES].flatMap(([path, text]) => importsOf(path, text)).length > 1000);
});

Deno.test("a new folder and a missing twin are noticed", () => {
  assertEquals(wrongFolders(new Map([...SOURCES, ["ffi/graph/a.ts", ""]])), ["ffi/graph/"]);
  const rest = [...SOURCES].filter(([path]) => !path.startsWith("zig-core/io/"));
  assertEquals(wrongFolders(new Map(rest)), ["zig-core/io/"]);
});

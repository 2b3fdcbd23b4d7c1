// A release, as a user without the checkout and without Zig meets it.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { readFileSync } from "node:fs";
import * as source from "../../mod.ts";
import { serveFolder } from "../../tools/static_server.ts";
import { shellBlocks } from "../support/docs.ts";
import { ROOT, runProgram, temporaryFolder } from "../support/files.ts";
import { assertDecomposed, experiment, newUser } from "./support.ts";

const PLATFORM = `${Deno.build.os}-${Deno.build.arch}`;
const LIBRARY = `lib/${PLATFORM}/liblacuna.so`;

const folder = temporaryFolder();
addEventListener("unload", () => folder[Symbol.dispose]());
const DIST = `${folder.path}/dist`;
const dist = (...args) =>
  runProgram(Deno.execPath(), ["run", "-A", `${ROOT}/tools/dist.ts`, ...args]);
const made = dist("--platforms", PLATFORM, "--out", DIST);
assertEquals(made.code, 0, made.stderr);

const isLibrary = (path) => path.endsWith(".so");

function unpack(user) {
  const [tarball] = Deno.readDirSync(DIST).filter(({ name }) => name.endsWith(".tar.gz"));
  assertEquals(runProgram("tar", ["-xzf", `${DIST}/${tarball.name}`], { cwd: user.path }).code, 0);
  return `${user.path}/${tarball.name.replace(".tar.gz", "")}`;
}

function userOf(server, decompose) {
  const user = newUser();
  user.write("main.ts", experiment(`${server.url}/mod.ts`, decompose));
  return user;
}

Deno.test("a release's sums are right, and dist replaces nothing but a release", () => {
  const { code, stdout } = runProgram("sha256sum", ["-c", "SHA256SUMS"], { cwd: DIST });
  assertEquals(code, 0);
  for (const name of [LIBRARY, "include/lacuna.h", "mod.ts", ".tar.gz"]) {
    assertStringIncludes(stdout, `${name}: OK`);
  }
  assertStringIncludes(Deno.readTextFileSync(`${DIST}/reference/all_symbols.html`), "cpAls");
  assertStringIncludes(dist("--out", folder.path).stderr, "other than a release");
  assertEquals([dist("--platforms", "plan9").code, folder.names()], [2, ["dist"]]);
});

Deno.test("an import by URL works from empty caches, and then offline", async () => {
  await using server = serveFolder(DIST);
  using user = userOf(server);
  user.write("later.ts", experiment(`${server.url}/mod.ts`, "cpAlsAsync"));
  assertDecomposed(await user.deno("run -A main.ts"));
  await server.stop();
  assertDecomposed(await user.deno("run -A main.ts"));
  assertDecomposed(await user.deno("run -A later.ts"));
});

Deno.test("the commands in docs/install.md run", async () => {
  await using server = serveFolder(DIST);
  using user = newUser({ PATH: Deno.env.get("PATH"), RELEASE: server.url, HOST: server.host });
  const script = [`cd "${unpack(user)}"\n`, ...shellBlocks("docs/install.md")].join("");
  const { code, stdout, stderr } = await user.run("/bin/sh", ["-ec", script]);
  assertEquals([code, stderr.includes("lacuna:")], [0, false], stderr);
  assertMatch(stdout, /^(0\.\d+\n)\1\1[^]*usage: lacuna[^]*CP-ALS: fit 1/);
});

Deno.test("mod.js serves where a server gives .ts the wrong type", async () => {
  const headers = { "content-type": "text/vnd.trolltech.linguist" };
  await using server = serveFolder(
    DIST,
    (path, bytes) => /\.ts$/.test(path) ? new Response(bytes, { headers }) : undefined,
  );
  using user = newUser();
  user.write("main.ts", experiment(`${server.url}/mod.js`));
  assertDecomposed(await user.deno("run -A main.ts"));
});

Deno.test("the unpacked tarball has the API of the sources, with its types and its errors", async () => {
  using user = newUser();
  const release = unpack(user);
  const mistyped = "\n// @ts-expect-error\nexport const wrong = () => cpAls(1, {});";
  user.write("main.ts", experiment(`${release}/mod.ts`) + mistyped);
  assertDecomposed(await user.deno(`run --check --allow-ffi --allow-read=${release} main.ts`));

  const survey = (lacuna) => {
    const names = Object.entries(lacuna).map(([key, value]) => `${key} ${value.name}`);
    try {
      lacuna.Vector.from([1]).get(5);
    } catch ({ name, module, file, line }) {
      return JSON.stringify({ names, name, module, file, line });
    }
  };
  user.write("survey.js", `console.log((${survey})(await import("${release}/mod.ts")));`);
  const found = await user.deno("run -A survey.js");
  assertEquals(JSON.parse(found.stdout), JSON.parse(survey(source)), found.stderr);
});

Deno.test("the plots and HDF5 of a release take the containers of its mod.ts", () => {
  using user = newUser();
  const release = unpack(user);
  const script = user.write(
    "main.ts",
    `import { CsrMatrix } from "${release}/mod.ts";
     import { readHdf5, writeHdf5 } from "${release}/hdf5.ts";
     import { sparsityPlot } from "${release}/plot.ts";
     await writeHdf5("A.h5", { A: CsrMatrix.identity(3) });
     console.log(sparsityPlot(await readHdf5("A.h5", "A")).svg);`,
  );
  const deno = (...args) => runProgram(Deno.execPath(), ["run", "-A", ...args], { cwd: user.path });
  assertStringIncludes(deno(script).stdout, "3×3, 3 entries");
  user.write("t.csv", "a,b\nx,y\n");
  const { code, stderr } = deno(
    `${release}/cli/main.ts`,
    "cpd",
    "t.csv",
    "--modes=a,b",
    "--report=t.html",
  );
  assertEquals(code, 0, stderr);
});

Deno.test("deno install gives a lacuna command, which then works offline", async () => {
  await using server = serveFolder(DIST);
  using user = newUser({ PATH: Deno.execPath().replace(/\/[^/]*$/, "") });
  const installed = await user.deno(`install -g -A -n lacuna --root . ${server.url}/cli/main.ts`);
  assertEquals(installed.code, 0, installed.stderr);
  user.write("x.tns", "1 1 1 3\n2 2 2 4\n");
  for (const _ of ["online", "offline"]) {
    const { stdout, stderr } = await user.run(
      `${user.path}/bin/lacuna`,
      "cpd x.tns -r 2 -o m.npz".split(" "),
    );
    assertMatch(stdout, /weights +\[4, 3\]/, stderr);
    await server.stop();
  }
  const graph = (await user.deno(`info ${DIST}/cli/main.ts`)).stdout;
  assert(graph.includes("optional.ts") && !graph.includes("npm:"));
});

const NETWORK = Object.fromEntries(
  Object.entries(Deno.env.toObject()).filter(([name]) =>
    /^(DENORT_BIN|DENO_CERT|\w+_PROXY)$/i.test(name)
  ),
);

/** `deno compile` downloads its runtime from Deno's own site, which not every machine can reach. */
const canCompile = runProgram(Deno.execPath(), [
  ...["compile", "--no-config", "-o", `${DIST}/empty`, "data:text/javascript,"],
]).code === 0;

Deno.test(
  "a compiled program runs, with the library by URL or inside",
  { ignore: !canCompile },
  async () => {
    await using server = serveFolder(DIST);
    using user = userOf(server, "cpAlsAsync");
    const compile = async (flags) => {
      const { code, stderr } = await user.deno(`compile ${flags} -o program main.ts`, NETWORK);
      assertEquals(code, 0, stderr);
    };
    await compile("-A");
    assertDecomposed(await user.run(`${user.path}/program`, []));
    await server.stop();

    const release = unpack(user);
    user.write("main.ts", experiment(`${release}/mod.ts`, "cpAlsAsync"));
    await compile(`-A --include ${release}/${LIBRARY}`);
    Deno.removeSync(release, { recursive: true });
    using stranger = newUser();
    assertDecomposed(await stranger.run(`${user.path}/program`, []));
  },
);

Deno.test("deno compile packs the library, and the loader of a packed program copies it out", async () => {
  using user = newUser();
  const release = unpack(user);
  const library = Deno.readFileSync(`${release}/${LIBRARY}`);
  user.write("main.ts", experiment(`${release}/mod.ts`));
  // With Deno itself as the runtime, the program is packed as usual, but does not start.
  const packed = await user.deno(
    `compile -A --no-check -o program --include ${release}/${LIBRARY} main.ts`,
    {
      DENORT_BIN: Deno.execPath(),
    },
  );
  assertEquals(packed.code, 0, packed.stderr);
  assert(readFileSync(`${user.path}/program`).includes(library));

  user.write("as_packed.js", "Deno.build = { ...Deno.build, standalone: true };");
  assertDecomposed(await user.deno("run -A --preload ./as_packed.js main.ts"));
  assertEquals(user.libraries().map((path) => Deno.statSync(path).size), [library.length]);
  Deno.removeSync(`${release}/${LIBRARY}`);
  const { stderr } = await user.deno("run -A --preload ./as_packed.js main.ts");
  assertStringIncludes(stderr, `--include RELEASE/${LIBRARY}`);
});

Deno.test("a corrupt, cut-off, endless or missing download is named, and the next run recovers", async () => {
  let fault;
  await using server = serveFolder(
    DIST,
    (path, bytes) => isLibrary(path) ? fault?.(bytes) : undefined,
  );
  using user = userOf(server);
  const broken = (bytes) =>
    new Response(ReadableStream.from([bytes.subarray(0, 1e5)]), {
      headers: { "content-length": String(bytes.length) },
    });
  for (
    const [damage, cause] of [
      [(bytes) => bytes.with(9999, bytes[9999] ^ 1), "it is corrupt"],
      [(bytes) => bytes.subarray(0, 1e5), "cut off after 100000 of"],
      [broken, "Nothing was stored"],
      [(bytes) => new ReadableStream({ pull: (stream) => stream.enqueue(bytes) }), "it has over"],
      [() => new Response("", { status: 404 }), "answered 404"],
    ]
  ) {
    fault = damage;
    const { code, stderr } = await user.deno("run -A main.ts");
    for (const part of [cause, LIBRARY, "try again"]) assertStringIncludes(stderr, part);
    assertEquals([code, user.libraries()], [1, []]);
  }
  fault = undefined;
  assertDecomposed(await user.deno("run -A main.ts"));
});

Deno.test("a damaged library is fetched again in the cache, and named in a tarball", async () => {
  await using server = serveFolder(DIST);
  using user = userOf(server);
  assertDecomposed(await user.deno("run -A main.ts"));
  const [path] = user.libraries();
  for (const length of [1000, Deno.statSync(path).size]) {
    Deno.writeFileSync(path, new Uint8Array(length));
    assertDecomposed(await user.deno("run -A main.ts"));
  }
  const release = unpack(user);
  Deno.truncateSync(`${release}/${LIBRARY}`, 1e5);
  user.write("main.ts", experiment(`${release}/mod.ts`));
  assertStringIncludes((await user.deno("run -A main.ts")).stderr, "unpack the release again");
});

Deno.test("eight processes that start at once download the library once", async () => {
  await using server = serveFolder(DIST);
  using user = userOf(server);
  const runs = await Promise.all(Array.from({ length: 8 }, () => user.deno("run -A main.ts")));
  runs.forEach(assertDecomposed);
  assertEquals([server.requests.filter(isLibrary).length, user.libraries().length], [1, 1]);
});

Deno.test("a cache that cannot be written gives way to a temporary file, which is removed", async () => {
  await using server = serveFolder(DIST);
  using user = userOf(server);
  using scratch = temporaryFolder();
  const TMPDIR = scratch.path;
  for (
    const [flags, env] of [
      ["-A", { LACUNA_CACHE: "/proc/self" }],
      ["-A", { LACUNA_CACHE: `${user.path}/main.ts/under` }],
      [`-RENI --allow-ffi --allow-write=${TMPDIR}`, {}],
    ]
  ) {
    const run = await user.deno(`run ${flags} main.ts`, { TMPDIR, ...env });
    assertDecomposed(run);
    assertStringIncludes(run.stderr, "Set LACUNA_CACHE");
    assertEquals(scratch.names(), []);
  }
});

Deno.test("the documented permissions are enough, and each that is missing is named", async () => {
  await using server = serveFolder(DIST);
  const flagsFor = ({ path }) => [
    `--allow-import=${server.host}`,
    "--allow-ffi",
    "--allow-env=HOME",
    `--allow-read=${path}/.cache/lacuna`,
    `--allow-write=${path}/.cache/lacuna`,
    `--allow-net=${server.host}`,
  ];
  for (let missing = 0; missing <= 6; missing++) {
    using user = userOf(server);
    const flags = flagsFor(user);
    const run = await user.deno(`run ${flags.toSpliced(missing, 1).join(" ")} main.ts`);
    if (missing < flags.length) {
      assertStringIncludes(run.stderr, flags[missing].split("=")[0]);
      continue;
    }
    assertDecomposed(run);
    const warm = await user.deno(`run ${flags.slice(0, 4).join(" ")} main.ts`);
    assertDecomposed(warm);
    assertEquals(warm.stderr, "");
  }
});

Deno.test("a platform that the release lacks is told what it has, and what a build needs", async () => {
  const renamed = (bytes) => new TextDecoder().decode(bytes).replace(`"${PLATFORM}"`, '"aix-ppc"');
  await using server = serveFolder(
    DIST,
    (path, bytes) => path.endsWith(".js") ? renamed(bytes) : undefined,
  );
  using user = userOf(server);
  const { stderr } = await user.deno("run -A main.ts");
  assertMatch(stderr, new RegExp(`for aix-ppc, but not for ${PLATFORM}.*needs Zig .* on PATH`));
  assertDecomposed(await user.deno("run -A main.ts", { LACUNA_LIBRARY: `${DIST}/${LIBRARY}` }));
});

Deno.test("a Worker that has to wait for the download still gets its first message", async () => {
  await using server = serveFolder(DIST);
  using user = newUser();
  user.write(
    "worker.ts",
    `import { Vector } from "${server.url}/mod.ts";
    onmessage = ({ data }) => (postMessage(Vector.from(data).size), close());`,
  );
  user.write(
    "main.ts",
    `const worker = new Worker(import.meta.resolve("./worker.ts"), { type: "module" });
    worker.onmessage = ({ data }) => console.log(data);
    worker.postMessage([1, 2, 3]);
    Deno.unrefTimer(setTimeout(() => Deno.exit(9), 60_000));`,
  );
  assertEquals((await user.deno("run -A main.ts")).stdout, "3\n");
});

Deno.test("the C example builds against a release's header and library", () => {
  const program = `${folder.path}/dist/cp_als`;
  const built = runProgram("cc", [
    ...["-std=c11", "-Wall", "-Wextra", "-Werror", "examples/cp_als.c", "-Iinclude", "-o", program],
    ...[`-Llib/${PLATFORM}`, "-llacuna", `-Wl,-rpath,${DIST}/lib/${PLATFORM}`],
  ], { cwd: DIST });
  assertEquals(built.code, 0, built.stderr);
  const lines = runProgram(program, []).stdout.split("\n");
  assertEquals(lines.slice(0, 3), [
    "a vector of 3 elements has the norm 13",
    "a tensor of 2 entries, after 1 duplicate",
    "CP-ALS: fit 1.000, weights 4.000 and 3.000",
  ]);
  assert(/^error \d+ in tensor: .*7/.test(lines[3]), lines[3]);
});

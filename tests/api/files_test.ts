import { assertEquals, assertRejects } from "@std/assert";
import { gzipSync } from "node:zlib";
import {
  IndexError,
  KruskalTensor,
  LacunaError,
  Matrix,
  ParseError,
  readTensor,
  SparseTensor,
  SystemError,
  ValueError,
  writeFactors,
  writeTensor,
} from "../../mod.ts";
import { bytesOf, MOD, runProgram, temporaryFolder } from "../support/files.ts";
import { entriesOf, randomTensor, REAL_DTYPES } from "../support/tensors.ts";

const TEXT = "1 1 2.5\r\n2 3 4\r\n";
const ENTRIES = [[0, 0, 2.5], [1, 2, 4]];
const DIALECTS = ["frostt", "parti", "extended-frostt", "tensor-toolbox", "ttx"];

Deno.test("a path, a URL, bytes and a stream give the same tensor, plain or gzipped", async () => {
  using folder = temporaryFolder();
  const members = Uint8Array.from([...gzipSync(TEXT.slice(0, 5)), ...gzipSync(TEXT.slice(5))]);
  for (const bytes of [bytesOf(TEXT), new Uint8Array(gzipSync(TEXT)), members]) {
    const path = folder.write("a b.dat", bytes);
    await using server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      () => new Response(bytes),
    );
    const inputs = [
      path,
      new URL(`file://${path}`),
      `http://127.0.0.1:${server.addr.port}/x.tns`,
      bytes,
      bytes.slice().buffer,
      new Blob([bytes]),
      new Response(bytes),
      ReadableStream.from(Array.from(bytes, (byte) => Uint8Array.of(byte))),
      (await Deno.open(path)).readable,
    ];
    for (const input of inputs) assertEquals(entriesOf(await readTensor(input)), ENTRIES);
  }
});

Deno.test("an input that cannot be read is named, with its errno", async () => {
  using folder = temporaryFolder();
  const missing = await assertRejects(
    () => readTensor(`${folder.path}/none.tns`),
    SystemError,
    "none.tns: No such file",
  );
  assertEquals([missing.code, missing.errno], [0x10002, 2]);
  await assertRejects(() => readTensor(folder.path), SystemError, "directory");
  await assertRejects(() => readTensor(new Response("", { status: 404 })), LacunaError, "404");
  await assertRejects(() => readTensor(7), ValueError, "a path");
  await assertRejects(() => readTensor(ReadableStream.from([TEXT])), ValueError, "bytes");
  const failing = new ReadableStream({
    pull: (controller) => controller.error(new Error("reset")),
  });
  await assertRejects(() => readTensor(failing), LacunaError, "reset");
});

Deno.test("gzip that is cut anywhere, or damaged, is an error", async () => {
  const whole = gzipSync(TEXT);
  for (let length = 2; length < whole.length; length++) {
    await assertRejects(() => readTensor(whole.subarray(0, length)), ParseError, "gzip");
  }
  await assertRejects(
    () => readTensor(Uint8Array.from(whole).with(-6, ~whole.at(-6))),
    ParseError,
    "gzip",
  );
});

Deno.test("a failed read closes its file and cancels its stream", async () => {
  let cancelled = 0;
  for (const pack of [bytesOf, gzipSync]) {
    const chunk = pack(Array.from({ length: 50_000 }, (_, at) => `1 1 ${at}\n1 x 1\n`).join(""));
    const done = Promise.withResolvers();
    const endless = new ReadableStream({
      pull: (controller) => controller.enqueue(chunk),
      cancel: () => done.resolve(cancelled++),
    });
    await assertRejects(() => readTensor(endless), ParseError, ":2:");
    await done.promise;
  }
  assertEquals(cancelled, 2);
});

Deno.test("every dialect reads back exactly, shape included", async () => {
  using folder = temporaryFolder();
  for (const dtype of REAL_DTYPES) {
    const extremes = dtype === "f64" ? [5e-324, Number.MAX_VALUE] : [2 ** -149, 2 ** 127];
    const tensors = [1, 2, 3, 8].map((order) =>
      randomTensor(Array(order).fill(500), 60, { dtype })
    );
    tensors[2].values.set([...extremes, NaN, -Infinity, -0, 0, 2 ** 53, 1e-7]);
    tensors.push(
      SparseTensor.from([4, 4, 4], { indices: [[0], [0], [0]], values: [5] }, { dtype }),
    );
    tensors.push(SparseTensor.from([4, 0, 4], { indices: [[], [], []], values: [] }, { dtype }));
    tensors.push(
      SparseTensor.from([2 ** 32 - 1, 1], { indices: [[2 ** 32 - 2], [0]], values: [1] }, {
        dtype,
      }),
    );
    for (const tensor of tensors) {
      for (const dialect of DIALECTS) {
        await writeTensor(`${folder.path}/x`, tensor, { dialect });
        const read = await readTensor(`${folder.path}/x`, { dtype });
        assertEquals(
          [read.shape, entriesOf(read)],
          [tensor.shape, entriesOf(tensor)],
          `${dialect} ${tensor.shape}`,
        );
      }
    }
  }
});

Deno.test("a .gz name gives one gzip member that any reader opens", async () => {
  using folder = temporaryFolder();
  const tensor = randomTensor([900, 900, 900], 150_000);
  for (const name of ["x.ttx", "x.ttx.gz"]) await writeTensor(`${folder.path}/${name}`, tensor);
  const packed = (await Deno.open(`${folder.path}/x.ttx.gz`)).readable;
  const text = await new Response(packed.pipeThrough(new DecompressionStream("gzip"))).text();
  assertEquals([text.slice(0, 14), text === await Deno.readTextFile(`${folder.path}/x.ttx`)], [
    "%%MatrixMarket",
    true,
  ]);
  assertEquals((await readTensor(`${folder.path}/x.ttx.gz`)).values, tensor.values);
});

Deno.test("a failed write leaves the old files and no others", async () => {
  using folder = temporaryFolder();
  const path = folder.write("lambda.mat", "old");
  const tensor = randomTensor([3, 3], 4);
  tensor.indices[0][0] = 3;
  await assertRejects(() => writeTensor(path, tensor), IndexError);
  await assertRejects(
    () => writeTensor(`${folder.path}/no/x`, randomTensor([3], 1)),
    SystemError,
    "No such file",
  );
  Deno.mkdirSync(`${folder.path}/mode1.mat`);
  await assertRejects(
    () => writeFactors(folder.path, KruskalTensor.from([1], [new Matrix(1, 1)])),
    SystemError,
    "mode1.mat",
  );
  const script = `import { SparseTensor, writeTensor } from "${MOD}";
    const indices = [[...Array(99999).keys()]];
    await writeTensor(Deno.args[0], SparseTensor.from([99999], { indices, values: indices[0] })).catch((e) => console.log(e.reason));`;
  const limited = runProgram("sh", [
    "-c",
    'trap "" XFSZ; ulimit -f 200; exec "$@"',
    "sh",
    Deno.execPath(),
    "eval",
    "--no-config",
    script,
    path,
  ]);
  assertEquals(limited.stdout, `Cannot write ${path}: File too large\n`);
  assertEquals([folder.names(), Deno.readTextFileSync(path)], [["lambda.mat", "mode1.mat"], "old"]);
});

Deno.test("writing follows a link and keeps the file private", async () => {
  using folder = temporaryFolder();
  const path = folder.write("x.tns", "old");
  Deno.chmodSync(path, 0o600);
  Deno.symlinkSync(path, `${folder.path}/link`);
  await writeTensor(`${folder.path}/link`, SparseTensor.from([1], { indices: [[0]], values: [2] }));
  assertEquals([Deno.readTextFileSync(path), Deno.statSync(path).mode & 0o777], [
    "# shape: 1\n1 2\n",
    0o600,
  ]);
});

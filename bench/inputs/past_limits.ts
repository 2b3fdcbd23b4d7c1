// Input past each limit. With a case's name as its argument, this runs it and prints what happened.
import { constants, deflateRawSync, gzipSync } from "node:zlib";
import { zipped } from "../../ffi/io/arrays/zip.ts";
import * as lacuna from "../../mod.ts";

const { CooMatrix, Matrix, readMatrix, readNpy, readTensor, SparseTensor, Vector } = lacuna;

export interface Refusal {
  readonly name: string;
  readonly message: string;
  readonly seconds: number;
}

const bytes = (text: string): Uint8Array => new TextEncoder().encode(text);
const MEGABYTE = 2 ** 20;

async function* endless(start: Uint8Array, piece: Uint8Array): AsyncGenerator<Uint8Array> {
  yield start;
  while (true) yield piece;
}

const stream = (start: string, line: string): AsyncGenerator<Uint8Array> =>
  endless(bytes(start), bytes(line.repeat(MEGABYTE / line.length)));

/** One gzip member that never ends. */
function bomb(start: string | Uint8Array, line: string): AsyncGenerator<Uint8Array> {
  const flush = { finishFlush: constants.Z_FULL_FLUSH };
  return endless(
    gzipSync(start, flush),
    deflateRawSync(line.repeat(8 * MEGABYTE / line.length), flush),
  );
}

function npyHeader(type: string, shape: string): Uint8Array {
  const fields = bytes(`{'descr': '${type}', 'fortran_order': False, 'shape': (${shape},)}\n`);
  return Uint8Array.of(0x93, ...bytes("NUMPY"), 1, 0, fields.length, 0, ...fields);
}

/** An archive whose one member is `packed`, and declares `size`. */
async function zipOf(packed: Uint8Array[], size: number): Promise<Blob> {
  const archive = await new Blob(
    [...zipped([["a.npy", packed]], await import("node:zlib"), false)] as BlobPart[],
  ).arrayBuffer();
  const view = new DataView(archive);
  const listing = Number(view.getBigUint64(archive.byteLength - 50, true));
  view.setUint16(listing + 10, 8, true);
  view.setBigUint64(listing + 55, BigInt(size), true);
  return new Blob([archive]);
}

function zeros(start: Uint8Array, megabytes: number): Uint8Array[] {
  const flush = { finishFlush: constants.Z_FULL_FLUSH };
  const piece = deflateRawSync(new Uint8Array(8 * MEGABYTE), flush);
  return [deflateRawSync(start, flush), ...Array(megabytes / 8).fill(piece)];
}

const MARKET = "%%MatrixMarket matrix";
const corners = (size: number): lacuna.SparseTensor =>
  SparseTensor.from([size, size, size], { indices: Array(3).fill([0, size - 1]), values: [3, 4] });
const formula = (text: string): unknown =>
  lacuna.expr(text.split("$") as unknown as TemplateStringsArray, new Vector(1));

/** What the error must say, and the call. The memory is taken to be 2 GB. */
export const PAST_LIMITS: Record<string, readonly [cause: string, work: () => unknown]> = {
  "order 33": ["order 1 to 32", () => readTensor(bytes("1 ".repeat(34)))],
  "a mode of 2⁶⁴": ["header", () => readTensor(bytes("1\n18446744073709551616\n"))],
  "an endless line": ["longer than", () => readTensor(stream("", "1 "))],
  "an endless comment": [
    "longer than",
    () => readMatrix(stream(`${MARKET} array real general\n%`, "x")),
  ],
  "endless blank lines": ["other text", () => readTensor(stream("1 1 1\n", "\n"))],
  "endless comments in a header": ["other text", () => readMatrix(stream("", "% a\n"))],
  "10¹² entries declared, in 30 bytes": [
    "declared",
    () => readTensor(bytes("3 1000000000000\n9 9 9\n1 1 1 1\n")),
  ],
  "10¹² entries declared, and coming": [
    "do not fit",
    () => readTensor(stream("3 1000000000000\n9 9 9\n", "1 1 1 1\n")),
  ],
  "2 entries declared, and more without end": [
    "or more found",
    () => readMatrix(stream(`${MARKET} coordinate real general\n2 2 2\n`, "1 1 1.5\n")),
  ],
  "CSR of 4·10⁹ rows": [
    "memory",
    () => readMatrix(bytes(`${MARKET} coordinate real general\n4000000000 1 0\n`)),
  ],
  "a gzip of zeros": ["120 times", () => readTensor(bomb("1 1 1\n", "\0"))],
  "a gzip of one entry": ["120 times", () => readTensor(bomb("", "1 1 1 1\n"))],
  "a gzip of one record": ["120 times", async () => {
    const { readCsvTensor } = await import("../../cli/csv_tensor.ts");
    return readCsvTensor(bomb("a,b\n", "x,y\n"), {
      modes: ["a"],
      hasHeader: true,
      dropsMissing: false,
      onWarning(): void {},
    });
  }],
  "a gzip of an array's zeros": [
    "do not fit",
    () => readMatrix(bomb(`${MARKET} array real general\n99999 99999\n`, "0\n")),
  ],
  "a gzip of a binary tensor": [
    "do not fit",
    () => readTensor(bomb(new Uint8Array(Uint32Array.of(0, 4, 0, 8, 0, 1, 9, 4e9).buffer), "\0")),
  ],
  "a gzip that goes on after an array": [
    "More bytes",
    () => readNpy(bomb(npyHeader("<f8", "9"), "\0")),
  ],
  "a gzip of a zip": ["120 times", () => readNpy(bomb("PK\x03\x04", "\0"))],
  "an array of 10⁹ numbers": ["does not fit", () => readNpy(npyHeader("<f8", "1000000000"))],
  "an array of 10⁷ empty texts": ["does not fit", () => readNpy(npyHeader("<U0", "10000000"))],
  "a zip of 8 GB": [
    "do not fit",
    async () => readNpy(await zipOf(zeros(npyHeader("<f8", "1000000000"), 8000), 8e9)),
  ],
  "a zip that hides its size": [
    "cut off|damaged",
    async () => readNpy(await zipOf(zeros(npyHeader("<f8", "100000000"), 8000), 1e6)),
  ],
  "10⁶ brackets in expr": ["Nesting", () => formula(`${"(".repeat(1e6)}$`)],
  "10⁶ terms in expr": ["more than", () => formula(`$${"+1".repeat(1e6)}`)],
  "3,000 terms in expr": ["2000 operands", () => formula(`$${"+1".repeat(3000)}`)],
  "rank 10⁹": ["rank from 1 to", () => lacuna.cpAls(corners(9), { rank: 1e9 })],
  "CP of a long mode": ["memory", () => lacuna.cpAls(corners(4e9), { rank: 16 })],
  "Tucker of a long mode": ["memory", () => lacuna.tucker(corners(4e9), { ranks: [2, 2, 2] })],
  "Tucker with a core of 10⁹": [
    "memory",
    () => lacuna.tucker(corners(1000), { ranks: [1000, 1000, 1000] }),
  ],
  "a planted model of rank 10⁹": [
    "memory",
    () => lacuna.plantedTensor([9, 9], { rank: 1e9, nnz: 9 }),
  ],
  "10⁹ random entries": ["memory", () => lacuna.uniformTensor([1e6, 1e6], { nnz: 1e9 })],
  "a tensor made dense": ["memory", () => corners(1e4).toDense()],
  "a matrix of 10⁵ × 10⁵": ["memory", () => new Matrix(1e5, 1e5)],
  "three vectors that fit one at a time": ["memory", () => [0, 1, 2].map(() => new Vector(1e8))],
  "GMRES with a basis of 10⁵": [
    "memory",
    () => lacuna.gmres(CooMatrix.identity(1e5), new Vector(1e5, { fill: 1 }), { restart: 1e5 }),
  ],
  "10⁹ empty rows as arrays": ["JavaScript array", () => new Matrix(1e9, 0).toArray()],
  "1.5·10⁸ numbers as an array": [
    "JavaScript array",
    () => new Vector(1.5e8, { dtype: "f32" }).toArray(),
  ],
  "10⁹ generators": ["JavaScript array", () => new lacuna.Random().spawn(1e9)],
};

if (import.meta.main) {
  for (const name of Deno.args) {
    const started = performance.now();
    const error = await Promise.try(PAST_LIMITS[name][1]).then(
      () => new Error("accepted"),
      (error) => error,
    );
    const message = error instanceof lacuna.LacunaError ? error.message : `Not our error: ${error}`;
    console.log(JSON.stringify({ name, message, seconds: (performance.now() - started) / 1000 }));
  }
}

/**
 * Runs the cases in one process with 2 GB. The system enforces the cap `ulimit`. Under `named`, as
 * under a control group, it grants any allocation, and only Lacuna's own count can refuse.
 */
export function refusals(cap: "ulimit" | "named", names: readonly string[]): Refusal[] {
  const { success, stdout, stderr } = new Deno.Command("sh", {
    args: [
      ...["-c", `${cap === "ulimit" ? "ulimit -d 1953125;" : "LACUNA_MEMORY=2GB"} "$@"`, "sh"],
      ...[Deno.execPath(), "run", "-A", "--no-config", import.meta.filename!, ...names],
    ],
  }).outputSync();
  const [output, errors] = [stdout, stderr].map((text) => new TextDecoder().decode(text));
  if (!success) throw new Error(`The process has ended:\n${output}${errors}`);
  return output.trim().split("\n").map((line) => JSON.parse(line));
}

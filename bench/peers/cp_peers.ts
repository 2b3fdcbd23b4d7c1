import { Matrix } from "../../mod.ts";
import { type Finished, lastNumber, runProgram } from "./process.ts";

export interface CpJob {
  readonly file: string;
  readonly rank: number;
  readonly iterations: number;
  readonly threads: number;
}

export interface PeerRun extends Finished {
  readonly fit: number;
  readonly iterationSeconds: number;
  /** NaN where the peer does not report it. */
  readonly readSeconds: number;
}

export interface CpPeer {
  readonly name: "SPLATT" | "ALTO";
  /** The environment variable that names its program. */
  readonly variable: string;
  /** Each is tried, and the best one counts. */
  readonly settings: readonly string[][];
  run(program: string, job: CpJob, setting: readonly string[]): PeerRun;
  /** One entry of its random start, from the C library's `rand`. */
  draw(rand: () => number): number;
}

const SEED = 1;
const RAND_MAX = 2 ** 31 - 1;

/** How SPLATT and ParTI! draw an entry. */
export function signedDraw(rand: () => number): number {
  return 3 * rand() / RAND_MAX * (rand() % 2 === 0 ? -1 : 1);
}

export const CP_PEERS: readonly CpPeer[] = [{
  name: "SPLATT",
  variable: "SPLATT_BIN",
  settings: ["one", "two", "all"].map((csf) => ["--csf", csf]),
  run(program, { file, rank, iterations, threads }, setting): PeerRun {
    const options = ["-r", rank, "-i", iterations, "-t", threads, "--tol", 0, "--seed", SEED];
    const finished = runProgram(
      [program, "cpd", file, ...options, "--nowrite", "-v", ...setting],
      threads,
    );
    return {
      ...finished,
      fit: lastNumber(finished.output, /^Final fit: (\S+)/gm),
      iterationSeconds: lastNumber(finished.output, /^ +CPD +([\d.]+)s/gm) /
        lastNumber(finished.output, /its = +(\d+)/g),
      readSeconds: lastNumber(finished.output, /^ +IO +([\d.]+)s/gm),
    };
  },
  draw: signedDraw,
}, {
  name: "ALTO",
  variable: "ALTO_BIN",
  settings: [[]],
  run(program, { file, rank, iterations, threads }): PeerRun {
    const options = ["-l", "als", "-r", rank, "-m", iterations, "-x", SEED, "-e", 1e-300];
    const finished = runProgram([program, "-i", file, ...options], threads);
    return {
      ...finished,
      fit: lastNumber(finished.output, /\sfit: (\S+)/g),
      iterationSeconds: lastNumber(finished.output, /^Total time \(for MTTKRP\):\s+([\d.]+)/gm) /
        (lastNumber(finished.output, /^it: (\d+)/gm) + 1),
      readSeconds: NaN,
    };
  },
  draw: (rand) => rand() / RAND_MAX,
}];

/** The peer's own start, so that both sides do the same work and must reach the same fit. */
export function startOf(peer: CpPeer, shape: readonly number[], rank: number): Matrix[] {
  return drawFactors(shape, rank, { seed: SEED, draw: peer.draw });
}

export function drawFactors(
  shape: readonly number[],
  rank: number,
  { seed, draw }: { readonly seed: number } & Pick<CpPeer, "draw">,
): Matrix[] {
  const libc = Deno.dlopen(Deno.build.os === "darwin" ? "libSystem.dylib" : "libc.so.6", {
    srand: { parameters: ["u32"], result: "void" },
    rand: { parameters: [], result: "i32" },
  });
  libc.symbols.srand(seed);
  const factors = shape.map((rows) => new Matrix(rows, rank));
  for (const { data, rows, stride } of factors) {
    for (let row = 0; row < rows; row++) {
      for (let at = 0; at < rank; at++) data[row * stride + at] = draw(libc.symbols.rand);
    }
  }
  libc.close();
  return factors;
}

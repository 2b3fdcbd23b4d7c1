// CP-ALS beside SPLATT and ALTO: the two sides run in turns, from the same start.
import { checkoutRoot } from "../ffi/native/checkout.ts";
import { cpAls, type CsfTensor, readTensor } from "../mod.ts";
import { inputFile, type InputName, REAL_INPUTS } from "./inputs/cache.ts";
import { CP_PEERS, type CpJob, type CpPeer, type PeerRun, startOf } from "./peers/cp_peers.ts";
import { type Finished, runProgram } from "./peers/process.ts";
import { geometricMean, median, type Row, rowOf } from "./report.ts";

export interface Plan {
  readonly inputs: readonly InputName[];
  readonly ranks: readonly number[];
  readonly runs: number;
  readonly threads: number;
}

const MAIN_RANKS = [16, 32];
const ITERATIONS = 20;
const BARS = { SPLATT: { each: 3, mean: 5 }, ALTO: { each: 2, mean: 3.5 }, process: 3, read: 6 };

export async function tensorRows(plan: Plan): Promise<Row[]> {
  const rows: Row[] = [];
  for (const peer of CP_PEERS) {
    const program = Deno.env.get(peer.variable);
    if (!program) {
      console.log(
        `${peer.name} is absent: set ${peer.variable} to its program to compare with it.`,
      );
      continue;
    }
    const mainRatios: number[] = [];
    for (const input of plan.inputs) {
      const file = await inputFile(input);
      using tensor = await readTensor(file);
      using prepared = tensor.toCsf();
      for (const rank of plan.ranks) {
        console.error(`${peer.name}, ${input}, rank ${rank}`);
        const job = { file, rank, iterations: ITERATIONS, threads: plan.threads };
        const found = await new Contest(peer, program, input, job).rows(prepared, plan.runs);
        if (MAIN_RANKS.includes(rank) && REAL_INPUTS.includes(input)) {
          mainRatios.push(found[0].ratio);
        }
        rows.push(...found);
      }
    }
    if (mainRatios.length !== MAIN_RANKS.length * REAL_INPUTS.length) continue;
    rows.push({
      work: `CP-ALS iteration, mean of ranks ${MAIN_RANKS.join(" and ")}`,
      input: "all three",
      peer: peer.name,
      unit: "ms",
      ours: NaN,
      theirs: NaN,
      ratio: geometricMean(mainRatios),
      bar: BARS[peer.name].mean,
    });
  }
  return rows.sort((a, b) => a.work.localeCompare(b.work, "en", { numeric: true }));
}

class Contest {
  constructor(
    readonly peer: CpPeer,
    readonly program: string,
    readonly input: InputName,
    readonly job: CpJob,
  ) {}

  /** The iteration's row comes first. */
  async rows(prepared: CsfTensor, runs: number): Promise<Row[]> {
    const { peer, job: { rank } } = this;
    const trials = peer.settings.map((setting) => ({ setting, run: this.#runPeer(setting) }));
    const best = (key: keyof PeerRun & `${string}econds`): string[] =>
      trials.reduce((a, b) => a.run[key] <= b.run[key] ? a : b).setting;
    const isMain = MAIN_RANKS.includes(rank);
    const iteration = this.#iterationRow(prepared, best("iterationSeconds"), runs, isMain);
    return isMain && peer.name === "SPLATT"
      ? [iteration, ...await this.#processRows(best("seconds"), runs)]
      : [iteration];
  }

  #iterationRow(prepared: CsfTensor, setting: string[], runs: number, isMain: boolean): Row {
    const { peer, job: { rank, iterations } } = this;
    const init = startOf(peer, prepared.shape, rank);
    const samples = Array.from({ length: runs }, () => {
      const theirs = this.#runPeer(setting);
      const { model, fit, seconds } = cpAls(prepared, {
        init,
        maxIterations: iterations,
        tolerance: 0,
      });
      model.dispose();
      // SPLATT prints five decimals.
      if (!(Math.abs(fit - theirs.fit) < 2e-5)) {
        throw new Error(
          `From the same start, ${peer.name} reached fit ${theirs.fit} and Lacuna ${fit}`,
        );
      }
      return [1000 * seconds.iterate / iterations, 1000 * theirs.iterationSeconds];
    });
    const bar = isMain || peer.name === "SPLATT" ? BARS[peer.name].each : null;
    return this.#row(`CP-ALS iteration, rank ${rank}`, "ms", samples, bar);
  }

  async #processRows(setting: string[], runs: number): Promise<Row[]> {
    const { rank, file } = this.job;
    const times: number[][] = [], peaks: number[][] = [], reads: number[][] = [];
    for (let run = 0; run < runs; run++) {
      const theirs = this.#runPeer(setting);
      const ours = this.#runCommand();
      times.push([1000 * ours.seconds, 1000 * theirs.seconds]);
      peaks.push([ours.peakMegabytes, theirs.peakMegabytes]);
      const started = performance.now();
      using _tensor = await readTensor(file);
      reads.push([performance.now() - started, 1000 * theirs.readSeconds]);
    }
    const rows = [this.#row(`cpd as a process, rank ${rank}`, "ms", times, BARS.process)];
    const peak = median(peaks.map(([, theirs]) => theirs));
    if (Number.isNaN(peak)) console.log("Peak memory is not measured: GNU time is absent.");
    else {rows.push(
        this.#row(`peak memory of cpd, rank ${rank}`, "MB", peaks, peak / (1.5 * peak + 50)),
      );}
    if (rank === MAIN_RANKS[0]) rows.push(this.#row("read .tns", "ms", reads, BARS.read));
    return rows;
  }

  #runPeer(setting: string[]): PeerRun {
    return this.peer.run(this.program, this.job, setting);
  }

  #runCommand(): Finished {
    const { file, rank, iterations, threads } = this.job;
    const options = ["-r", rank, "-i", iterations, "-t", threads, "--tol", 0, "--json"];
    return runProgram([`${checkoutRoot()}/dev`, "lacuna", "cpd", file, ...options], threads);
  }

  /** Only the real tensors have bars. */
  #row(work: string, unit: Row["unit"], samples: number[][], bar: number | null): Row {
    const { input, peer: { name: peer } } = this;
    return rowOf(
      { work, input, peer, unit, bar: REAL_INPUTS.includes(input) ? bar : null },
      samples,
    );
  }
}

// CP-ALS beside SPLATT and ALTO: the two sides run in turns, from the same start.
import { checkoutRoot } from "../ffi/native/checkout.ts";
import { cpAls, type CsfTensor, type Matrix, readTensor, setThreads } from "../mod.ts";
import { type Cost, iterationCost, streamCost } from "./costs.ts";
import { inputFile, REAL_INPUTS } from "./inputs/cache.ts";
import { CP_PEERS, type CpJob, type CpPeer, type PeerRun, startOf } from "./peers/cp_peers.ts";
import { runProgram } from "./peers/process.ts";
import { type Plan, wants } from "./plan.ts";
import { besideOrAlone, geometricMean, median, type Row, rowOf } from "./report.ts";
import { NO_TARGET, type Target, TARGETS } from "./targets.ts";

const MAIN_RANKS = [16, 32];
const ITERATIONS = 20;

export async function cpRows(plan: Plan): Promise<Row[]> {
  for (const { name, variable } of CP_PEERS.filter(({ variable }) => !Deno.env.get(variable))) {
    console.log(`${name} is absent: set ${variable} to its program to compare with it.`);
  }
  const rows: Row[] = [];
  for (const input of plan.inputs) {
    const file = await inputFile(input);
    using tensor = await readTensor(file);
    using prepared = tensor.toCsf();
    for (const rank of plan.ranks) {
      console.error(`CP-ALS, ${input}, rank ${rank}`);
      const job = { file, rank, iterations: ITERATIONS, threads: plan.threads };
      rows.push(...await new Contest(plan, input, prepared, job).rows());
    }
  }
  rows.push(...CP_PEERS.flatMap((peer) => meanRow(peer, rows)));
  const key = ({ work, peer }: Row): string => `${work.split(",")[0]} ${peer} ${work}`;
  return rows.sort((a, b) => key(a).localeCompare(key(b), "en", { numeric: true }));
}

function iterationName(rank: number): string {
  return `CP-ALS iteration, rank ${rank}`;
}

function meanRow({ name }: CpPeer, rows: readonly Row[]): Row[] {
  const ratios = rows.filter(({ work, input, peer }) =>
    peer === name && REAL_INPUTS.includes(input) && MAIN_RANKS.map(iterationName).includes(work)
  ).map(({ ratio }) => ratio);
  if (ratios.length !== MAIN_RANKS.length * REAL_INPUTS.length) return [];
  const work = `CP-ALS iteration, mean of ranks ${MAIN_RANKS.join(" and ")}`;
  const heading = { work, input: "all three", peer: name, unit: "ms" } as const;
  const ratio = geometricMean(ratios);
  return [{ ...heading, ...TARGETS.meanIteration[name], ours: NaN, theirs: NaN, ratio }];
}

/** A peer's runs at the setting that is best by one of its clocks. */
type Rival = (best: "seconds" | "iterationSeconds") => PeerRun;

class Contest {
  readonly #isMain: boolean;
  readonly #cost: Cost;

  constructor(
    readonly plan: Plan,
    readonly input: string,
    readonly prepared: CsfTensor,
    readonly job: CpJob,
  ) {
    this.#isMain = MAIN_RANKS.includes(job.rank);
    this.#cost = iterationCost(prepared, job.rank);
  }

  async rows(): Promise<Row[]> {
    const [splatt, alto] = CP_PEERS;
    const beside = (peer: CpPeer, rows: (rival: Rival) => Promise<Row[]>) =>
      Deno.env.get(peer.variable) ? () => rows(this.#rival(peer)) : undefined;
    const onSplatt = async (rival?: Rival): Promise<Row[]> => [
      ...this.#iterationRows(splatt, rival),
      ...await this.#processRows(rival),
    ];
    const onAlto = (rival: Rival): Promise<Row[]> =>
      Promise.resolve(this.#iterationRows(alto, rival));
    return [
      ...await besideOrAlone(this.input, beside(splatt, onSplatt), onSplatt),
      ...await besideOrAlone(this.input, beside(alto, onAlto), () => []),
      ...this.#threadRows(),
    ];
  }

  #rival(peer: CpPeer): Rival {
    const run = (setting: string[]): PeerRun =>
      peer.run(Deno.env.get(peer.variable)!, this.job, setting);
    let trials: { setting: string[]; run: PeerRun }[];
    return (best) => {
      trials ??= peer.settings.map((setting) => ({ setting, run: run(setting) }));
      return run(trials.reduce((a, b) => a.run[best] <= b.run[best] ? a : b).setting);
    };
  }

  #iterate(init: Matrix[]): { fit: number; milliseconds: number } {
    const options = { init, maxIterations: this.job.iterations, tolerance: 0 };
    const { model, fit, seconds, iterations } = cpAls(this.prepared, options);
    model.dispose();
    return { fit, milliseconds: 1000 * seconds.iterate / iterations };
  }

  #iterationRows(peer: CpPeer, rival?: Rival): Row[] {
    const work = iterationName(this.job.rank);
    if (!wants(this.plan, work, this.input)) return [];
    const init = startOf(peer, this.prepared.shape, this.job.rank);
    const samples = Array.from({ length: this.plan.runs }, () => {
      const theirs = rival?.("iterationSeconds");
      const { fit, milliseconds } = this.#iterate(init);
      // SPLATT prints five decimals.
      if (theirs && !(Math.abs(fit - theirs.fit) < 2e-5)) {
        throw new Error(`From one start, ${peer.name} reached fit ${theirs.fit} and Lacuna ${fit}`);
      }
      return [milliseconds, 1000 * (theirs?.iterationSeconds ?? NaN)];
    });
    const target = this.#isMain || peer.name === "SPLATT"
      ? TARGETS.iteration[peer.name]
      : NO_TARGET;
    return [this.#row({ work, peer: peer.name, cost: this.#cost }, target, samples)];
  }

  async #processRows(rival?: Rival): Promise<Row[]> {
    const { file, rank, iterations, threads } = this.job;
    const works = [`cpd as a process, rank ${rank}`, `peak memory of cpd, rank ${rank}`];
    if (rank === this.plan.ranks[0]) works.push("read .tns");
    const isWanted = (work: string): boolean => wants(this.plan, work, this.input);
    if (!works.some(isWanted)) return [];
    const options = ["-r", rank, "-i", iterations, "-t", threads, "--tol", 0, "--json"];
    const times: number[][] = [], peaks: number[][] = [], reads: number[][] = [];
    for (let run = 0; run < this.plan.runs; run++) {
      const { seconds = NaN, peakMegabytes = NaN, readSeconds = NaN } = rival?.("seconds") ?? {};
      const ours = runProgram(
        [`${checkoutRoot()}/dev`, "lacuna", "cpd", file, ...options],
        threads,
      );
      times.push([1000 * ours.seconds, 1000 * seconds]);
      peaks.push([ours.peakMegabytes, peakMegabytes]);
      const started = performance.now();
      using _tensor = await readTensor(file);
      reads.push([performance.now() - started, 1000 * readSeconds]);
    }
    if (Number.isNaN(peaks[0][0])) console.log("Peak memory is not measured: GNU time is absent.");
    const peer = "SPLATT";
    const cost = streamCost(Deno.statSync(file).size + this.prepared.nnz * 20);
    const memory = TARGETS.peakMemory(median(peaks.map(([, theirs]) => theirs)));
    const atMainRanks = (target: Target): Target => this.#isMain ? target : NO_TARGET;
    return [
      this.#row({ work: works[0], peer }, atMainRanks(TARGETS.process), times),
      this.#row({ work: works[1], peer, unit: "MB" }, atMainRanks(memory), peaks),
      this.#row({ work: "read .tns", peer, cost }, TARGETS.readTensor, reads),
    ].filter(({ work, ours }) => works.includes(work) && isWanted(work) && !Number.isNaN(ours));
  }

  /** On the one real tensor whose factors stay in cache. */
  #threadRows(): Row[] {
    const { rank, threads } = this.job;
    const work = iterationName(rank);
    const applies = threads > 1 && this.input === "flights" && rank === MAIN_RANKS[1];
    if (!applies || !wants(this.plan, work, this.input)) return [];
    const init = startOf(CP_PEERS[0], this.prepared.shape, rank);
    const samples = Array.from({ length: this.plan.runs }, () =>
      [1, threads].map((count) => {
        setThreads(count);
        return this.#iterate(init).milliseconds;
      }).reverse());
    const target = threads === 2 ? TARGETS.twoThreads : NO_TARGET;
    return [this.#row({ work, peer: "one thread" }, target, samples)];
  }

  /** Only the real tensors have targets. */
  #row(
    heading: Pick<Row, "work" | "peer" | "cost"> & { unit?: "MB" },
    target: Target,
    samples: number[][],
  ): Row {
    const { input } = this;
    const applying = REAL_INPUTS.includes(input) ? target : NO_TARGET;
    return rowOf({ input, unit: "ms", ...heading, ...applying }, samples);
  }
}

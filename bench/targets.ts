// What each row should reach. A bar must hold, and a goal is where the work is heading.

export interface Target {
  /** The least ratio that counts as met; null where there is none. */
  readonly bar: number | null;
  readonly goal?: number;
  /** A goal that is a share of the machine's peak. */
  readonly goalShare?: number;
}

export const NO_TARGET: Target = { bar: null };

export const TARGETS = {
  iteration: { SPLATT: { bar: 3 }, ALTO: { bar: 2 } },
  meanIteration: { SPLATT: { bar: 5, goal: 15 }, ALTO: { bar: 3.5, goal: 10 } },
  process: { bar: 3, goal: 6 },
  peakMemory: (theirs: number): Target => ({ bar: theirs / (1.5 * theirs + 50), goal: 1 }),
  readTensor: { bar: 6, goal: 15 },
  besideParti: { bar: 2, goal: 5 },
  oneHicooCopy: { bar: 1.2, goal: 3 },
  besidePyttb: { bar: 20, goal: 100 },
  gemm: { bar: 0.95, goal: 1.15, goalShare: 0.85 },
  smallCall: { bar: 2, goal: 8 },
  factorization: { bar: 0.8, goal: 1.2 },
  spectrum: { bar: 0.4, goal: 1 },
  expression: { bar: 4, goalShare: 0.9 },
  spmv: { bar: 2, goalShare: 0.9 },
  spmvBesideMkl: { bar: 0.9, goal: 1.2 },
  spmm: { bar: 3, goal: 6 },
  spgemm: { bar: 2, goal: 4 },
  krylov: { bar: 3, goal: 6 },
  readMatrix: { bar: 1, goal: 2 },
  twoThreads: { bar: 1.7, goal: 1.9 },
  tenfoldTime: { bar: 1 / 2 },
  tenfoldMemory: { bar: 1 / 1.1 },
  import: (empty: number): Target => ({ bar: empty / (empty + 50), goal: empty / (empty + 15) }),
} as const;

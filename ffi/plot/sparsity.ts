import { checkIndex, checkList, checkOptions, unexpected } from "../native/arguments.ts";
import { STORAGE } from "../sparse/algebra.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { COO } from "../sparse/storage.ts";
import type { FloatDType, RealDType } from "../storage/dtype.ts";
import { formatShape } from "../storage/inspect.ts";
import { modeNameOf } from "../tensor/labels.ts";
import { ENTRIES, OWN_INDICES } from "../tensor/parts.ts";
import { Tensor } from "../tensor/tensor.ts";
import { CHARACTER_WIDTH, chart, legend, Plot, shortened, wholeNumber } from "./draw.ts";
import {
  checkPlotOptions,
  framed,
  type Picture,
  type PlotOptions,
  TITLE_HEIGHT,
} from "./picture.ts";

/** The options of {@linkcode sparsityPlot}. */
export interface SparsityPlotOptions extends PlotOptions {
  /** A tensor's modes down and across. The default is `[0, 1]`. */
  readonly modes?: Iterable<number>;
}

interface Axis {
  readonly name: string;
  readonly size: number;
  /** Undefined when every entry is at 0. */
  readonly indices?: ArrayLike<number>;
  readonly labels?: readonly unknown[];
}

interface Run {
  readonly row: number;
  readonly first: number;
  end: number;
  readonly shade: number;
}

/** Along each axis. It bounds the picture's size, whatever the number of entries. */
const MOST_CELLS = 128;
const SHADES = ["#9ecae1", "#5ba3d0", "#2b7bba", "#0b559f", "#08306b"];

/**
 * Where a sparse matrix has entries, or a tensor seen along all but two modes. A large one is cut
 * into cells, which are darker the more entries they hold.
 */
export function sparsityPlot(
  A: SparseMatrix<FloatDType> | Tensor<RealDType>,
  options: SparsityPlotOptions = {},
): Picture {
  using temporaries = new DisposableStack();
  const [down, across] = axesOf(A, checkOptions(options).modes, temporaries);
  const title = `${formatShape(A.shape)}, ${wholeNumber(A.nnz)} entries`;
  const frame = checkPlotOptions(options, { title, width: 480 });
  const [tall, wide] = [down, across].map(({ size }) => Math.max(1, Math.ceil(size / MOST_CELLS)));
  const counts = countCells(down, across, tall, wide);
  const bounds = shadeBounds(counts.reduce((most, count) => Math.max(most, count), 1));

  const marginLeft = 24 + CHARACTER_WIDTH * longestTick(down);
  const inner = frame.width - marginLeft - 24;
  const innerHeight = Math.round(inner * Math.min(1, Math.max(0.25, down.size / across.size || 1)));
  const height = innerHeight + 44;
  const cells = Plot.rect(runsOf(counts, bounds), {
    x1: ({ first }: Run) => first * wide - 0.5,
    x2: ({ end }: Run) => Math.min(end * wide, across.size) - 0.5,
    y1: ({ row }: Run) => row * tall - 0.5,
    y2: ({ row }: Run) => Math.min((row + 1) * tall, down.size) - 0.5,
    fill: ({ shade }: Run) => SHADES[SHADES.length - bounds.length + shade],
    shapeRendering: "crispEdges",
  });
  const plot = chart(0, TITLE_HEIGHT, {
    width: frame.width,
    height,
    marginLeft,
    marginRight: 24,
    marginTop: 36,
    marginBottom: 8,
    color: { type: "identity" },
    x: { ...scaleOf(across, inner / (16 + CHARACTER_WIDTH * longestTick(across))), axis: "top" },
    y: { ...scaleOf(down, innerHeight / 24), reverse: true },
    marks: [cells, Plot.frame({ stroke: "#8c959f" })],
  });
  const meanings = bounds.map((bound, at): [string, string] => {
    const least = (bounds[at - 1] ?? 0) + 1;
    const range = least === bound
      ? wholeNumber(bound)
      : `${wholeNumber(least)}–${wholeNumber(bound)}`;
    const unit = at + 1 < bounds.length ? "" : ` in a cell of ${formatShape([tall, wide])}`;
    return [SHADES[SHADES.length - bounds.length + at], range + unit];
  });
  const key = bounds.at(-1)! * tall * wide > 1
    ? legend(marginLeft, TITLE_HEIGHT + height, inner, meanings)
    : { markup: "", height: 0 };
  return framed(frame, TITLE_HEIGHT + height + key.height + 4, [plot, key.markup]);
}

function axesOf(
  given: SparseMatrix<FloatDType> | Tensor<RealDType>,
  modes: Iterable<number> | undefined,
  temporaries: DisposableStack,
): Axis[] {
  if (!(given instanceof SparseMatrix || given instanceof Tensor)) {
    throw unexpected("a sparse matrix or a tensor", given);
  }
  const A = given.location === "device" ? temporaries.use(given.to("host")) : given;
  let all: Axis[];
  if (A instanceof SparseMatrix) {
    const { rowIndices, columnIndices } = temporaries.use(A[STORAGE]().converted(COO)).arrays;
    all = [
      { name: "row", size: A.rows, indices: rowIndices },
      { name: "column", size: A.cols, indices: columnIndices },
    ];
  } else {
    all = A[ENTRIES](temporaries)[OWN_INDICES]().map((indices, mode) => (
      { name: modeNameOf(A, mode), size: A.shape[mode], indices, labels: A.labels?.[mode] }
    ));
  }
  if (modes === undefined) return all.length > 1 ? all : [{ name: "", size: 1 }, all[0]];
  const chosen = checkList(modes, "two modes");
  if (chosen.length !== 2) throw unexpected("two modes", chosen.length);
  return chosen.map((mode) => all[checkIndex(mode, all.length, "mode")]);
}

function countCells(down: Axis, across: Axis, tall: number, wide: number): Float64Array {
  const counts = new Float64Array(MOST_CELLS ** 2);
  const [rows, columns] = [down.indices, across.indices!];
  for (let at = 0; at < columns.length; at++) {
    const row = rows ? Math.floor(Number(rows[at]) / tall) : 0;
    counts[row * MOST_CELLS + Math.floor(Number(columns[at]) / wide)]++;
  }
  return counts;
}

/** The largest count of each shade, in equal ratios. */
function shadeBounds(most: number): number[] {
  return [...new Set(SHADES.map((_, at) => Math.round(most ** ((at + 1) / SHADES.length))))];
}

/** Neighbours of one shade make one rectangle. */
function runsOf(counts: Float64Array, bounds: readonly number[]): Run[] {
  const runs: Run[] = [];
  counts.forEach((count, at) => {
    if (count === 0) return;
    const [row, first] = [Math.floor(at / MOST_CELLS), at % MOST_CELLS];
    const [shade, last] = [bounds.findIndex((bound) => count <= bound), runs.at(-1)];
    if (last?.row === row && last.end === first && last.shade === shade) last.end++;
    else runs.push({ row, first, end: first + 1, shade });
  });
  return runs;
}

function tickText({ labels }: Axis, index: number): string {
  return labels ? shortened(String(labels[index]), 14) : wholeNumber(index);
}

function longestTick(axis: Axis): number {
  const { labels = [], size } = axis;
  const longest = labels.reduce<number>((most, label) => Math.max(most, String(label).length), 0);
  return Math.min(14, longest) || wholeNumber(size).length;
}

function scaleOf(axis: Axis, room: number): Plot.ScaleOptions {
  const least = Math.max(1, axis.size / Math.max(1, room));
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((multiple) => multiple * power >= least)! * power;
  return {
    domain: [-0.5, Math.max(1, axis.size) - 0.5],
    ticks: Array.from({ length: Math.ceil(axis.size / step) }, (_, at) => at * step),
    tickFormat: (index: number) => tickText(axis, index),
    label: shortened(axis.name, 30),
    labelAnchor: "center",
    labelArrow: "none",
  };
}

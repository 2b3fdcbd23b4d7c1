// The table as a picture: each ratio beside its bar and goal, and each share of the peak.
import { basename } from "node:path";
import { CHARACTER_WIDTH, chart, COLOURS, INK, legend, Plot, shortened } from "../ffi/plot/draw.ts";
import { framed, type Picture, TITLE_HEIGHT } from "../ffi/plot/picture.ts";
import type { JudgedRow } from "./report.ts";

const [MET, MISSED, FMA, MEMORY] = COLOURS;
const GOAL = "#aaaaaa";
const [LINE, AXIS, RATIO_WIDTH, SHARE_WIDTH, LONGEST_LABEL] = [15, 40, 420, 240, 80];

export function chartOf(title: string, rows: readonly JudgedRow[]): Picture {
  const labels = rows.map(({ work, input, peer }) =>
    shortened([work, basename(input), peer].filter(Boolean).join(" · "), LONGEST_LABEL)
  );
  const lines = rows.map((row, y) => ({ ...row, y }));
  const raced = lines.filter(({ ratio }) => ratio > 0 && ratio < Infinity);
  const shared = lines.flatMap(({ y, share }) => share ? [{ y, ...share }] : []);
  const marginLeft = 12 + CHARACTER_WIDTH * Math.max(...labels.map(({ length }) => length));
  const width = marginLeft + RATIO_WIDTH + SHARE_WIDTH;
  const key = legend(8, TITLE_HEIGHT, width - 16, [
    [MET, "ratio"],
    [MISSED, "under its bar"],
    [INK, "bar"],
    [GOAL, "goal"],
    [FMA, "of the FMA peak"],
    [MEMORY, "of the memory bandwidth"],
  ]);
  const top = TITLE_HEIGHT + key.height;
  const frame = { height: AXIS + LINE * rows.length + 8, marginTop: AXIS, marginBottom: 8 };
  const y = { type: "band", domain: lines.map(({ y }) => y), label: null } as const;
  const x = { axis: "top", grid: true, labelArrow: "none" } as const;
  const ends = [0.5, 2, ...raced.flatMap(({ ratio, bar, goal }) => [ratio, bar ?? 1, goal ?? 1])];
  const [low, high] = [Math.min(...ends) / 1.2, Math.max(...ends) * 1.2];
  const ratios = chart(0, top, {
    ...frame,
    width: marginLeft + RATIO_WIDTH,
    marginLeft,
    x: {
      ...x,
      type: "log",
      domain: [low, high],
      ticks: [0.1, 0.3, 1, 3, 10, 30, 100, 300].filter((tick) => tick >= low && tick <= high),
      tickFormat: (ratio: number) => `${ratio}×`,
      label: "ratio to the peer",
    },
    y: { ...y, grid: true, tickSize: 0, tickFormat: (at: number) => labels[at] },
    marks: [
      Plot.tickX(raced, { x: "goal", y: "y", stroke: GOAL, strokeWidth: 2 }),
      Plot.tickX(raced, { x: "bar", y: "y", stroke: INK, strokeWidth: 2 }),
      ...[MET, MISSED].map((fill) =>
        Plot.dot(raced.filter(({ met }) => (met === false) === (fill === MISSED)), {
          x: "ratio",
          y: "y",
          r: 4,
          fill,
        })
      ),
    ],
  });
  const shares = chart(marginLeft + RATIO_WIDTH, top, {
    ...frame,
    width: SHARE_WIDTH,
    marginLeft: 16,
    x: {
      ...x,
      domain: [0, Math.max(1, ...shared.map(({ fraction }) => fraction))],
      ticks: 4,
      tickFormat: ".0%",
      label: "share of the peak",
    },
    y: { ...y, axis: null },
    marks: Object.entries({ FMA, memory: MEMORY }).map(([peak, fill]) =>
      Plot.barX(shared.filter(({ of }) => of === peak), { x1: 0, x2: "fraction", y: "y", fill })
    ),
  });
  return framed({ title, width }, top + frame.height, [key.markup, ratios, shares]);
}

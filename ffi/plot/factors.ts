import { Model } from "../decompose/model.ts";
import { componentCount } from "../decompose/summary.ts";
import { checkIndex, checkList, checkOptions, unexpected } from "../native/arguments.ts";
import type { RealDType } from "../storage/dtype.ts";
import { formatScalar } from "../storage/inspect.ts";
import { modeNameOf } from "../tensor/labels.ts";
import {
  caption,
  CHARACTER_WIDTH,
  chart,
  COLOURS,
  extremes,
  Plot,
  shortened,
  wholeNumber,
} from "./draw.ts";
import {
  checkPlotOptions,
  framed,
  type Picture,
  type PlotOptions,
  TITLE_HEIGHT,
} from "./picture.ts";

/** The options of {@linkcode factorPlot}. */
export interface FactorPlotOptions extends PlotOptions {
  /** A row for each. The default is the first 8. */
  readonly components?: Iterable<number>;
  /** A column for each. The default is all. */
  readonly modes?: Iterable<number>;
}

const ROW_HEIGHT = 124;
const PANEL_WIDTH = 230;
const MOST_LABELS = 6;
const DATE = /^\d{4}-\d\d(-\d\d|$)/;

/**
 * A row of panels for each component, with one for each mode. A mode with names shows those that
 * weigh most. One of numbers or dates, or without labels, shows the whole column in order.
 */
export function factorPlot(model: Model<RealDType>, options: FactorPlotOptions = {}): Picture {
  if (!(model instanceof Model)) throw unexpected("a KruskalTensor or a TuckerTensor", model);
  const chosen = (given: Iterable<number> | undefined, count: number, most: number, what: string) =>
    given === undefined
      ? Array.from({ length: Math.min(count, most) }, (_, at) => at)
      : checkList(given, `${what}s`).map((at) => checkIndex(at, count, what));
  const components = chosen(
    checkOptions(options).components,
    componentCount(model),
    8,
    "component",
  );
  const modes = chosen(options.modes, model.order, Infinity, "mode");
  const frame = checkPlotOptions(options, {
    title: "Factors",
    width: Math.max(2, modes.length) * PANEL_WIDTH,
  });
  const width = Math.floor(frame.width / modes.length);
  const { weights } = model as { weights?: ArrayLike<number> };
  const hasNames = modes.map((mode) =>
    model.labels?.[mode].some((label) => typeof label !== "number" && !DATE.test(String(label)))
  );
  const parts = components.flatMap((component, row) => {
    const top = TITLE_HEIGHT + row * ROW_HEIGHT;
    const weight = weights ? `, weight ${formatScalar(weights[component])}` : "";
    const panels = modes.map((mode, column) => {
      if (component >= model.factors[mode].cols) return "";
      const name = shortened(modeNameOf(model, mode), Math.max(2, width / CHARACTER_WIDTH - 4));
      const panel = (hasNames[column] ? leaders : profile)(model, component, mode, width);
      return caption(column * width + 8, top + 28, name, 10) +
        chart(column * width, top + 32, {
          width,
          height: ROW_HEIGHT - 36,
          marginTop: 2,
          marginBottom: 18,
          ...panel,
        });
    });
    const rule = `<path d="M8,${top}H${frame.width - 8}" stroke="#d0d7de"/>`;
    return [rule, caption(8, top + 14, `Component ${component}${weight}`, 12), ...panels];
  });
  return framed(frame, TITLE_HEIGHT + components.length * ROW_HEIGHT, parts);
}

function colourOf(value: number): string {
  return COLOURS[value < 0 ? 1 : 0];
}

function leaders(
  model: Model<RealDType>,
  component: number,
  mode: number,
  width: number,
): Plot.PlotOptions {
  const top = model.top(component, mode, MOST_LABELS);
  const texts = top.map(({ label }) =>
    shortened(String(label), Math.max(3, Math.floor(width / 14)))
  );
  const values = top.map(({ value }) => value);
  return {
    marginLeft: 16 + CHARACTER_WIDTH * Math.max(4, ...texts.map(({ length }) => length)),
    marginRight: 20,
    color: { type: "identity" },
    x: { ticks: 3, label: null, domain: rangeOf(values) },
    y: { type: "band", tickSize: 0, label: null, tickFormat: (at: number) => texts[at] },
    marks: [
      Plot.barX(values, {
        x: (value: number) => value,
        y: (_: number, at: number) => at,
        fill: colourOf,
        title: (value: number, at: number) => `${top[at].label}: ${formatScalar(value)}`,
      }),
      Plot.ruleX([0]),
    ],
  };
}

function profile(
  model: Model<RealDType>,
  component: number,
  mode: number,
  width: number,
): Plot.PlotOptions {
  const { data, rows, stride, columnStride } = model.factors[mode];
  const valueAt = (index: number): number => data[index * stride + component * columnStride];
  const shown = extremes(rows, valueAt, width);
  const labels = model.labels?.[mode];
  const tick = (at: number): string => labels ? shortened(String(labels[at]), 10) : wholeNumber(at);
  const inner = width - 40 - 32;
  const ticks = new Set(rows === 0 ? [] : [0, rows - 1]);
  if (rows > 2 && inner > 2.5 * CHARACTER_WIDTH * tick(rows - 1).length) ticks.add(rows >> 1);
  return {
    marginLeft: 40,
    marginRight: 32,
    color: { type: "identity" },
    x: { domain: [-0.5, rows - 0.5], ticks: [...ticks], tickFormat: tick, label: null },
    y: { ticks: 2, label: null, domain: rangeOf(shown.map(valueAt)) },
    marks: [
      Plot.ruleX(shown, {
        x: (at: number) => at,
        y: valueAt,
        stroke: (at: number) => colourOf(valueAt(at)),
        strokeWidth: Math.max(1, (rows < inner / 4 ? 0.8 : 1.2) * inner / rows),
      }),
      Plot.ruleY([0], { strokeOpacity: 0.5 }),
    ],
  };
}

function rangeOf(values: readonly number[]): [number, number] {
  const finite = values.filter(Number.isFinite);
  const [low, high] = [Math.min(0, ...finite), Math.max(0, ...finite)];
  return [low, low === high ? 1 : high];
}

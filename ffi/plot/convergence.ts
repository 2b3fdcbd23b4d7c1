import { isPlainObject, unexpected } from "../native/arguments.ts";
import { chart, COLOURS, extremes, legend, Plot, wholeNumber } from "./draw.ts";
import {
  checkPlotOptions,
  framed,
  type Picture,
  type PlotOptions,
  TITLE_HEIGHT,
} from "./picture.ts";

/** The result of a decomposition, or of an iterative solver. */
export type Run = { readonly history: readonly object[] } | {
  readonly residuals: readonly number[];
};

interface Curve {
  readonly name: string;
  readonly measure: string;
  readonly points: readonly (readonly [iteration: number, value: number])[];
}

const RESIDUAL = "relative residual";
const HEIGHT = 260;
const MOST_STRETCHES = 500;

/**
 * A decomposition's fit, likelihood or errors at each iteration, or a solver's residual on a
 * logarithmic axis. An object of named results compares them.
 */
export function convergencePlot(
  runs: Run | Readonly<Record<string, Run>>,
  options: PlotOptions = {},
): Picture {
  const frame = checkPlotOptions(options, { title: "Convergence", width: 640 });
  const named = isPlainObject(runs) && !isRun(runs) ? Object.entries(runs) : [["", runs] as const];
  const curves = named.flatMap(([name, run]) => curvesOf(name, run));
  const measures = [...new Set(curves.map(({ measure }) => measure))];
  if (measures.length !== 1) throw unexpected("results of one kind", measures.join(" and "));
  const colourOf = (at: number): string => COLOURS[at % COLOURS.length];
  const last = Math.max(2, ...curves.map(({ points }) => points.at(-1)?.[0] ?? 0));
  const isLogarithmic = measures[0] === RESIDUAL;
  const plot = chart(0, TITLE_HEIGHT, {
    width: frame.width,
    height: HEIGHT,
    marginLeft: 72,
    marginRight: 24,
    marginTop: 24,
    marginBottom: 36,
    x: {
      label: "iteration",
      domain: [+!isLogarithmic, last],
      tickFormat: wholeNumber,
      ticks: Math.min(last, frame.width / 80),
    },
    y: {
      label: measures[0],
      labelArrow: "none",
      grid: true,
      nice: true,
      ...isLogarithmic && { type: "log", ticks: 5, tickFormat: ".0e" },
    },
    marks: curves.map(({ points }, at) =>
      Plot.line(
        extremes(points.length, (at) => points[at][1], MOST_STRETCHES).map((at) => points[at]),
        {
          stroke: colourOf(at),
          strokeDasharray: at < COLOURS.length ? undefined : "4 3",
          marker: points.length <= 60 ? "dot" : undefined,
        },
      )
    ),
  });
  const key = curves.some(({ name }) => name)
    ? legend(
      72,
      TITLE_HEIGHT + HEIGHT,
      frame.width - 96,
      curves.map(({ name }, at) => [colourOf(at), name]),
    )
    : { markup: "", height: 0 };
  return framed(frame, TITLE_HEIGHT + HEIGHT + key.height + 4, [plot, key.markup]);
}

function isRun(run: unknown): run is Run {
  const { history, residuals } = (run ?? {}) as Record<string, unknown>;
  return Array.isArray(history ?? residuals);
}

function curvesOf(name: string, run: unknown): Curve[] {
  if (!isRun(run)) throw unexpected("the result of a decomposition or of an iterative solver", run);
  if (!("history" in run)) {
    const points = run.residuals.map((residual, at) => [at, residual] as const);
    return [{ name, measure: RESIDUAL, points: points.filter(([, y]) => y > 0 && y < Infinity) }];
  }
  const history = run.history as readonly Record<string, number>[];
  const curve = (key: string, measure: string, part: string = ""): Curve => ({
    name: [name, part].filter(Boolean).join(", "),
    measure,
    points: history.map((step) => [step.iteration, step[key]]),
  });
  const has = (key: string): boolean => history[0]?.[key] !== undefined;
  if (has("heldOutRmse")) {
    return [curve("rmse", "RMSE", "fitted"), curve("heldOutRmse", "RMSE", "held out")];
  }
  if (has("logLikelihood")) return [curve("logLikelihood", "log-likelihood")];
  return [has("rmse") ? curve("rmse", "RMSE") : curve("fit", "fit")];
}

import { Model } from "../decompose/model.ts";
import { componentCount, componentTable } from "../decompose/summary.ts";
import { checkOptions, unexpected } from "../native/arguments.ts";
import type { RealDType } from "../storage/dtype.ts";
import { formatScalar, formatShape } from "../storage/inspect.ts";
import { escapeMarkup, htmlTable } from "../storage/notebook.ts";
import { modeNameOf } from "../tensor/labels.ts";
import { ENTRIES } from "../tensor/parts.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { convergencePlot } from "./convergence.ts";
import { wholeNumber } from "./draw.ts";
import { factorPlot } from "./factors.ts";
import { sparsityPlot } from "./sparsity.ts";

/** The options of {@linkcode reportPage}. */
export interface ReportOptions {
  /** The page's heading. */
  readonly title?: string;
  /** Names and values for the table at the top, in place of the rank, the fit and the iterations. */
  readonly facts?: Readonly<Record<string, string | number>>;
}

const [MOST_LISTED, MOST_DRAWN, MOST_VIEWS] = [100, 16, 3];

const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #22272e; background: white; margin: 2em auto;
  max-width: 1040px; padding: 0 1em; overflow-wrap: anywhere }
h2 { margin-top: 1.6em; border-bottom: 1px solid #d0d7de }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.2em 2em }
dt { color: #57606a } dd { margin: 0 }
table { border-collapse: collapse; font-size: 13px; overflow-wrap: break-word }
th, td { text-align: left; vertical-align: top; padding: 0.3em 1em 0.3em 0; max-width: 28em;
  border-bottom: 1px solid #d0d7de }
.wide { overflow-x: auto } .views > svg { vertical-align: top }
.fits > svg { max-width: 100%; height: auto }`;

/** One HTML page about a decomposition. It has no script, and loads nothing. */
export function reportPage(
  tensor: Tensor<RealDType>,
  result: { readonly model: Model<RealDType>; readonly history: readonly object[] },
  options: ReportOptions = {},
): string {
  const { shape, nnz, order } = checkTensor(tensor);
  const { model, history } = checkOptions(result);
  if (!(model instanceof Model)) throw unexpected("the result of a decomposition", result);
  const curve = convergencePlot(result, { title: "" });
  const { fit } = (history.at(-1) ?? {}) as { fit?: number };
  const count = componentCount(model);
  const { title = "Tensor decomposition", facts } = checkOptions(options);
  const rows = Object.entries({
    modes: shape.map((_, mode) => modeNameOf(tensor, mode)).join(" × "),
    shape: formatShape(shape),
    nonzeros: wholeNumber(nnz),
    ...facts ??
      {
        rank: count,
        ...fit !== undefined && { fit: formatScalar(fit) },
        iterations: history.length,
      },
  }).map(([name, value]) => `<dt>${escapeMarkup(name)}</dt><dd>${escapeMarkup(`${value}`)}</dd>`);
  const partOf = (most: number): string =>
    count > most ? `<p>The first ${most} of ${count} components.</p>` : "";
  const components = Array.from({ length: Math.min(count, MOST_DRAWN) }, (_, at) => at);
  using temporaries = new DisposableStack();
  const entries = tensor.location === "host" ? tensor[ENTRIES](temporaries) : tensor;
  const views = Array.from(
    { length: Math.min(order - 1, MOST_VIEWS) },
    (_, at) => sparsityPlot(entries, { modes: [0, at + 1], title: "", width: 340 }),
  );
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escapeMarkup(String(title))}</title>
<style>${STYLE}</style>
</head>
<body>
<h1>${escapeMarkup(String(title))}</h1>
<dl>${rows.join("")}</dl>
<h2>Convergence</h2>
<div class="fits">${curve}</div>
<h2>Components</h2>
<p>The largest entries of each factor's column.</p>${partOf(MOST_LISTED)}
<div class="wide">${htmlTable(componentTable(model, MOST_LISTED, 4))}</div>
<h2>Factors</h2>${partOf(MOST_DRAWN)}
<div class="wide">${factorPlot(model, { components, title: "" })}</div>
<h2>Where the entries lie</h2>
<div class="fits views">${views.join("") || sparsityPlot(entries, { title: "" })}</div>
</body>
</html>
`;
}

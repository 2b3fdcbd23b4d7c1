/**
 * Pictures as SVG, drawn by Observable Plot. This entry point imports it from npm, and `mod.ts` does not.
 *
 * ```ts
 * import { assert } from "@std/assert";
 * import { CsrMatrix } from "lacuna";
 * import { sparsityPlot } from "lacuna/plot";
 *
 * assert(sparsityPlot(CsrMatrix.identity(20)).svg.startsWith("<svg"));
 * ```
 *
 * @module
 */

export { convergencePlot, type Run } from "./ffi/plot/convergence.ts";
export { factorPlot, type FactorPlotOptions } from "./ffi/plot/factors.ts";
export { Picture, type PlotOptions } from "./ffi/plot/picture.ts";
export { type ReportOptions, reportPage } from "./ffi/plot/report.ts";
export { sparsityPlot, type SparsityPlotOptions } from "./ffi/plot/sparsity.ts";

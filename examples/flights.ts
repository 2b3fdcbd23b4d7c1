// Decomposes three million US flights into patterns of origin, destination, day and hour.
import { airportNames, flights } from "../bench/inputs/flights.ts";
import { formatCount, formatSeconds, ProgressBar } from "../cli/terminal.ts";
import { cpAls, runtimeInfo } from "../mod.ts";
import { helpIfAsked } from "../tools/help.ts";

helpIfAsked(
  "demo\n\nDecomposes three million US flights, and names the leading airports and hours.",
);

const RANK = 16;
const MAX_ITERATIONS = 50;
const SHOWN = 6;
const [ORIGIN, DESTINATION, _DAY, HOUR] = [0, 1, 2, 3];

console.log(
  "Counting the flights of January to June 2001 (US Bureau of Transportation Statistics)",
);
const started = performance.now();
using X = await flights();
const made = (performance.now() - started) / 1000;
console.log(
  `${X.modeNames!.join(" × ")}: ${X.shape.join(" × ")}, ${formatCount(X.nnz)} nonzeros\n`,
);

const bar = new ProgressBar(MAX_ITERATIONS);
const { model, fit, iterations, seconds } = cpAls(X, {
  rank: RANK,
  maxIterations: MAX_ITERATIONS,
  onProgress: ({ iteration, fit }) => bar.update(iteration, `fit ${fit.toFixed(5)}`),
});
bar[Symbol.dispose]();

const { threads, cpuLevel } = runtimeInfo();
console.log(`
Rank ${RANK}: fit ${
  fit.toFixed(5)
} after ${iterations} iterations, on ${threads} threads (${cpuLevel})
  make the tensor  ${formatSeconds(made)}
  prepare          ${formatSeconds(seconds.prepare)}
  iterate          ${formatSeconds(seconds.iterate)} (${
  formatSeconds(seconds.iterate / iterations)
} each)
  of that, MTTKRP  ${formatSeconds(seconds.mttkrp)}`);

const names = await airportNames();

/** The labels that weigh at least half as much as the component's heaviest in that mode. */
function leaders(component: number, mode: number, most: number): string[] {
  const top = model.top(component, mode, most);
  return top.filter(({ value }) => value / top[0].value >= 0.5).map(({ label }) => String(label));
}

for (let component = 0; component < SHOWN; component++) {
  const airports = (mode: number): string =>
    leaders(component, mode, 3).map((code) => `${names.get(code) ?? code} (${code})`).join(", ");
  console.log(`
Component ${component + 1}, weight ${model.weights[component].toFixed(0)}
  from   ${airports(ORIGIN)}
  to     ${airports(DESTINATION)}
  hours  ${leaders(component, HOUR, 4).map((hour) => `${hour.padStart(2, "0")}:00`).join(", ")}`);
}

import {
  checkChoice,
  checkList,
  checkOptions,
  isIterable,
  unexpected,
} from "../../native/arguments.ts";

/**
 * f(x) = Σ cₖ xᵏ: the exponential; the resolvent 1 / (1 − x); the Mittag-Leffler function, whose cₖ
 * is 1 / Γ(alpha · k + beta), with beta 1 by default; or the cₖ themselves, from c₀ on.
 */
export type PowerSeries =
  | "exp"
  | "resolvent"
  | { readonly name: "mittag-leffler"; readonly alpha: number; readonly beta?: number }
  | Iterable<number>;

/** The coefficients as signs and logarithms, since 1 / k! underflows long before ‖A‖ᵏ / k! does. */
export interface Series {
  /** Whether it was cut off, and so must have died away by its end. */
  readonly isEndless: boolean;
  readonly signs: readonly number[];
  readonly logarithms: readonly number[];
}

const MOST_TERMS = 1000;

export function seriesOf(f: PowerSeries): Series {
  if (isIterable(f)) {
    const coefficients = checkList(f as Iterable<number>, "coefficients");
    const wrong = coefficients.findIndex((coefficient) => !Number.isFinite(coefficient));
    if (wrong >= 0) throw unexpected("finite coefficients", coefficients[wrong]);
    return {
      isEndless: false,
      signs: coefficients.map(Math.sign),
      logarithms: coefficients.map((c) => Math.log(Math.abs(c))),
    };
  }
  const [alpha, beta] = parametersOf(f);
  const logarithms = Array.from({ length: MOST_TERMS }, (_, k) => -logGamma(alpha * k + beta));
  return { isEndless: true, signs: logarithms.map(() => 1), logarithms };
}

/** All three named series are Mittag-Leffler functions. */
function parametersOf(
  f: Exclude<PowerSeries, Iterable<number>> | string,
): [alpha: number, beta: number] {
  if (typeof f === "string") {
    return [checkChoice(f, ["exp", "resolvent"], "a series given by name") === "exp" ? 1 : 0, 1];
  }
  const { name, alpha, beta = 1 } = checkOptions(f);
  checkChoice(name, ["mittag-leffler"], "the series' name");
  for (const parameter of [alpha, beta]) {
    if (!(Number.isFinite(parameter) && parameter > 0)) {
      throw unexpected("alpha and beta to be positive", parameter);
    }
  }
  return [alpha, beta];
}

/** ln Γ(x) for x > 0: Stirling's series, after Γ(x) = Γ(x + 1) / x has raised x to 20. */
function logGamma(x: number): number {
  let product = 1;
  if (Number.isInteger(x) && x <= 20) {
    while (--x > 1) product *= x;
    return Math.log(product);
  }
  for (; x < 20; x++) product *= x;
  const tail =
    [1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12].reduce((sum, term) => sum / x ** 2 + term) /
    x;
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + tail - Math.log(product);
}

/** cₖ · xᵏ, as far as they fit. */
export function termsAt({ signs, logarithms }: Series, x: number): number[] {
  const step = Math.log(Math.abs(x));
  const terms = logarithms.map((logarithm, k) =>
    signs[k] * (x < 0 && k % 2 ? -1 : 1) * Math.exp(logarithm + (k && k * step))
  );
  const end = terms.findIndex((term) => !Number.isFinite(term));
  return end < 0 ? terms : terms.slice(0, end);
}

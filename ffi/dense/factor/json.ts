// Factorizations as JSON: their factors, each as the list of rows that `Matrix.from` takes.
import type { DenseDType, FloatDType } from "../../storage/dtype.ts";
import type { JsonElement } from "../../storage/json.ts";
import type { Matrix } from "../matrix.ts";

/** A factorization in JSON, with a list of rows for each factor. */
export type FactorsJson<Name extends string> = Record<Name, JsonElement[][]> & {
  /** The type of the elements. */
  readonly dtype: FloatDType;
};

/** `source` has a method of each name, which gives a copy of that factor. */
export function jsonOfFactors<Name extends string>(
  source: Record<NoInfer<Name>, () => Matrix<DenseDType>> & { readonly dtype: FloatDType },
  names: readonly Name[],
): FactorsJson<Name> {
  const factors = names.map((name) => {
    using factor = source[name]();
    return [name, factor.toJSON()];
  });
  return { dtype: source.dtype, ...Object.fromEntries(factors) };
}

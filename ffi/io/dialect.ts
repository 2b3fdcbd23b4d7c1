import { checkChoice } from "../native/arguments.ts";
import { TensorDialectCode } from "../native/bindings.ts";

/** The layouts of tensor text; docs/formats.md shows each. */
export type TensorDialect = "frostt" | "parti" | "extended-frostt" | "tensor-toolbox" | "ttx";

export const DIALECT_CODES: Record<TensorDialect, number> = {
  "frostt": TensorDialectCode.frostt,
  "parti": TensorDialectCode.parti,
  "extended-frostt": TensorDialectCode.extendedFrostt,
  "tensor-toolbox": TensorDialectCode.tensorToolbox,
  "ttx": TensorDialectCode.ttx,
};

export function checkDialect(dialect: TensorDialect): TensorDialect {
  return checkChoice(dialect, Object.keys(DIALECT_CODES), "the dialect");
}

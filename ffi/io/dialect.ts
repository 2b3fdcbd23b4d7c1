import { checkChoice } from "../native/arguments.ts";
import { TensorDialectCode } from "../native/bindings.ts";

/** The layouts of tensor files in text. */
export type TextDialect = "frostt" | "parti" | "extended-frostt" | "tensor-toolbox" | "ttx";

/** The layouts of tensor files; docs/formats.md shows each. */
export type TensorDialect = TextDialect | "splatt-binary";

export const DIALECT_CODES: Record<TextDialect, number> = {
  "frostt": TensorDialectCode.frostt,
  "parti": TensorDialectCode.parti,
  "extended-frostt": TensorDialectCode.extendedFrostt,
  "tensor-toolbox": TensorDialectCode.tensorToolbox,
  "ttx": TensorDialectCode.ttx,
};

export function checkDialect(dialect: TensorDialect): TensorDialect {
  return checkChoice(dialect, [...Object.keys(DIALECT_CODES), "splatt-binary"], "the dialect");
}

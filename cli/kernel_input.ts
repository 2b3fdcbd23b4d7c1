// The dense operands of the mttkrp and ttm commands.
import { Matrix } from "../ffi/dense/matrix.ts";
import { Random } from "../ffi/dense/random.ts";
import { checkInteger } from "../ffi/native/arguments.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { Arguments, Flag } from "./flags.ts";

export const RANDOM_FLAGS = {
  rank: { short: "r", value: "R", help: "columns of the random operands (default: 16)" },
  seed: { value: "N", help: "chooses them (default: 1)" },
} as const satisfies Record<string, Flag>;

/** Checks the flags now, and then gives uniform matrices in turn. */
export function randomMatrices(
  args: Arguments<keyof typeof RANDOM_FLAGS>,
): (rows: number, dtype: RealDType) => Matrix<RealDType> {
  const rank = checkInteger(args.number("rank") ?? 16, 1, "the rank");
  const random = new Random(checkInteger(args.number("seed") ?? 1, 0, "the seed"));
  return (rows, dtype) => random.uniform(Matrix.zeros(rows, rank, { dtype }));
}

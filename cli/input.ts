// What every command that reads a file shares.
import type { Input } from "../ffi/io/input.ts";
import type { TextOptions } from "../ffi/io/text_options.ts";
import { setThreads } from "../ffi/native/runtime.ts";
import { type Arguments, type Flag, UsageError } from "./flags.ts";
import { printError } from "./terminal.ts";

export const SHARED_FLAGS = {
  threads: { short: "t", value: "N", help: "threads to use (default: all usable CPUs)" },
  json: { help: "print one JSON object and nothing else" },
  dtype: { value: "TYPE", help: "f64 (default) or f32; for a matrix, also c128 or c64" },
  decimal: { value: ".|,", help: "the decimal mark (default: by content)" },
} as const satisfies Record<string, Flag>;

export const SYMMETRY_FLAG: Flag = {
  value: "NAME",
  help: "general, symmetric, skew-symmetric or hermitian (default: the matrix's banner)",
};

type Shared = Arguments<keyof typeof SHARED_FLAGS>;

/** Sets the thread count, and gives the one file that was named; `-` is standard input. */
export function startOn(args: Shared, kind: string): Input {
  const files = args.positionals;
  if (files.length !== 1) {
    throw new UsageError(
      `Expected one ${kind} file, found ${files.join(", ") || "none"}; see --help`,
    );
  }
  setThreads(args.number("threads") ?? 0);
  return files[0] === "-" ? Deno.stdin.readable : files[0];
}

export function textOptions(args: Shared): TextOptions & { onWarning(message: string): void } {
  return {
    decimal: args.text("decimal") as "." | "," | undefined,
    onWarning: (message) => printError(`lacuna: warning: ${message}`),
  };
}

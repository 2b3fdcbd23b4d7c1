import { parseArgs } from "node:util";
import { messageOf } from "../ffi/native/error_classes.ts";
import { formatTable, printError, printLine } from "./terminal.ts";

/** A mistake in the command line itself. */
export class UsageError extends Error {}

/** Ends every failure with one message and an exit code: 2 for usage, and otherwise 1. */
export async function runMain(program: string, main: () => Promise<void>): Promise<void> {
  try {
    await main();
  } catch (error) {
    printError(`${program}: ${messageOf(error)}`);
    Deno.exitCode = exitCodeFor(error);
  }
}

export function exitCodeFor(error: unknown): number {
  return error instanceof UsageError ? 2 : 1;
}

export interface Flag {
  readonly help: string;
  /** Names the flag's value in the help. A flag without one is a switch. */
  readonly value?: string;
  readonly short?: string;
}

interface Command<Name extends string> {
  readonly usage: string;
  readonly flags: Record<Name, Flag>;
}

/** A parsed command line. Ranges are left to the library, whose messages name them. */
export class Arguments<Name extends string> {
  readonly positionals: string[] = [];
  readonly #values = new Map<string, string | undefined>();

  /** Prints the help and gives null when that is asked for. */
  static parse<Name extends string>(
    command: Command<Name>,
    args: string[],
  ): Arguments<Name> | null {
    const flags = new Map<string, Flag>(Object.entries(command.flags));
    flags.set("help", { short: "h", help: "show this text" });
    const options = Object.fromEntries(
      flags.entries().map((
        [name, { value, short }],
      ) => [name, { type: value ? "string" : "boolean", ...short && { short } } as const]),
    );
    const parsed = new Arguments<Name>();
    // Not strict, so that `--rank -1` reaches the check that names the range.
    for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
      if (token.kind === "positional") parsed.positionals.push(token.value);
      if (token.kind !== "option") continue;
      const flag = flags.get(token.name);
      if (flag === undefined) throw new UsageError(`Unknown option ${token.rawName}; see --help`);
      const value = token.inlineValue === false && token.value.startsWith("--")
        ? undefined
        : token.value;
      if (flag.value ? !value : value !== undefined) {
        throw new UsageError(`${token.rawName} ${flag.value ? "needs a" : "takes no"} value`);
      }
      parsed.#values.set(token.name, value);
    }
    if (!parsed.#values.has("help")) return parsed;
    const rows = Array.from(
      flags,
      (
        [name, { short, value = "", help }],
      ) => [`  ${short ? `-${short},` : "   "} --${name} ${value}`, help],
    );
    printLine(`usage: ${command.usage}\n\n${formatTable(rows)}`);
    return null;
  }

  has(name: Name): boolean {
    return this.#values.has(name);
  }

  text(name: Name): string | undefined {
    return this.#values.get(name);
  }

  number(name: Name): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : parseNumber(name, text);
  }

  /** One of `choices`; the first is the default. */
  choice<const Choice extends string>(name: Name, choices: readonly Choice[]): Choice {
    const text = (this.text(name) ?? choices[0]) as Choice;
    if (choices.includes(text)) return text;
    throw new UsageError(`Expected one of ${choices.join(", ")} for --${name}, found "${text}"`);
  }

  /** Fails when one of these flags was given, since it would have no effect. */
  refuse(names: readonly Name[], reason: string): void {
    const given = names.find((name) => this.has(name));
    if (given !== undefined) throw new UsageError(`--${given} ${reason}`);
  }

  /** Numbers with commas or `x` between them. */
  numbers(name: Name): number[] | undefined {
    return this.text(name)?.split(/[,x×]/).map((part) => parseNumber(name, part));
  }
}

function parseNumber(name: string, text: string): number {
  if (text.trim() !== "" && !Number.isNaN(Number(text))) return Number(text);
  throw new UsageError(`Expected a number for --${name}, found "${text}"`);
}

export function required<T>(value: T | undefined, flag: string): T {
  if (value !== undefined) return value;
  throw new UsageError(`--${flag} is needed; see --help`);
}

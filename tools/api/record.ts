// The list of all that a released program may use, which only ever grows.
import { checkoutRoot } from "../../ffi/native/checkout.ts";
import { ENTRY_POINTS } from "../entry_points.ts";
import { typescriptApi } from "./typescript.ts";

const RECORD = `${checkoutRoot()}/tests/api/public_api.txt`;

export function recordedApi(): string[] {
  return Deno.readTextFileSync(RECORD).split("\n").filter(Boolean);
}

export async function currentApi(): Promise<string[]> {
  const { StatusCode } = await import("../../ffi/native/bindings.ts");
  const typescript = typescriptApi(deno("doc", "--json", ...ENTRY_POINTS));
  return [
    ...new Set([
      ...typescript,
      ...recordedApi().filter((line) => isWidenedIn(typescript, line)),
      ...Object.entries(StatusCode).map(([name, code]) => `mod.ts StatusCode.${name} = ${code}`),
      ...cApi(Deno.readTextFileSync(`${checkoutRoot()}/zig-core/include/lacuna.h`)),
      ...commandLineApi(),
    ]),
  ].sort();
}

/** An option that has come to take further types still takes those of its recorded line. */
function isWidenedIn(current: readonly string[], line: string): boolean {
  return /^\S+ \w+Options#\w+\?: /.test(line) &&
    current.some((other) => other.startsWith(`${line} | `));
}

/** Adds what is new, and removes nothing. */
export async function extendRecord(): Promise<void> {
  const lines = [...new Set([...recordedApi(), ...await currentApi()])].sort();
  Deno.writeTextFileSync(RECORD, `${lines.join("\n")}\n`);
}

/** A struct is one line, since a new field would move or outgrow what a compiled program has. */
export function cApi(header: string): string[] {
  const code = header.replace(/\/\*[^]*?\*\//g, "");
  const declarations =
    /^typedef struct \w+ \{[^}]*\}|^typedef [^{;]*;|^\w+ lacuna_.*;|LACUNA_\w+ = -?\d+|^#define LACUNA_MAX.*/gm;
  return code.match(declarations)!.map((text) => `lacuna.h ${text.replace(/\s+/g, " ")}`);
}

function commandLineApi(): string[] {
  const help = (...words: string[]): string => deno("run", "-A", "cli/main.ts", ...words, "--help");
  return help().match(/(?<=^ {2})[a-z]+/gm)!.flatMap((command) =>
    Array.from(
      help(command).matchAll(/^ +((?:-\w, )?--[\w-]+)( \S)?/gm),
      ([, flag, value]) => `lacuna ${command} ${flag}${value ? " VALUE" : ""}`,
    )
  );
}

function deno(...args: string[]): string {
  const options = { args, cwd: checkoutRoot(), stderr: "inherit" } as const;
  const { success, stdout } = new Deno.Command(Deno.execPath(), options).outputSync();
  if (!success) throw new Error(`deno ${args.join(" ")} has failed`);
  return new TextDecoder().decode(stdout);
}

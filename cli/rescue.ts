// After the work is done, a failure is reported and sets the exit code, but ends nothing.
import { messageOf } from "../ffi/native/error_classes.ts";
import { optionalVariable, statIfReadable } from "../ffi/native/system.ts";
import { linkAt } from "../ffi/io/paths.ts";
import { printError } from "./terminal.ts";

/** One way to put a result on disk. */
export interface Form {
  readonly extension: string;
  /** What it leaves out, as in "without its labels". */
  readonly loss?: string;
  write(path: string): void | Promise<void>;
}

/** The processes that write one result together. Only their leader chooses names, and speaks. */
export interface Team {
  readonly isLeader: boolean;
  fromLeader<Value>(value: Value): Value;
}

const ALONE: Team = { isLeader: true, fromLeader: (value) => value };

let hasFailed = false;

/** Whether a step after the work has failed. */
export function hasSetback(): boolean {
  return hasFailed;
}

/** The result of a step that the later ones can do without, or undefined if it fails. */
export async function despiteFailure<Result>(
  step: () => Result | Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await step();
  } catch (error) {
    noteSetback(error);
  }
}

/** A name that no other run has. */
export function freshName(): string {
  return `lacuna-${new Date().toISOString().replace(/\D/g, "").slice(0, 14)}-${Deno.pid}`;
}

/**
 * Writes the first form to `path`. If that fails, tries each form in the working folder, the
 * temporary folder and the home folder. Returns the path that was written, if any.
 */
export async function saveSomewhere(
  { what, path, forms }: { what: string; path: string; forms: readonly Form[] },
  team: Team = ALONE,
): Promise<string | undefined> {
  try {
    await forms[0].write(path);
    return path;
  } catch (error) {
    if (team.isLeader) noteSetback(error);
  }
  const say = (text: string): void => team.isLeader ? printError(`lacuna: ${text}`) : undefined;
  const reasons = new Set<string>();
  for (const { extension, loss, write } of forms) {
    for (const spare of team.fromLeader(sparePaths(extension))) {
      try {
        await write(spare);
        say(`saved ${what} instead as ${spare}${loss ? `, ${loss}` : ""}`);
        return spare;
      } catch (error) {
        reasons.add(messageOf(error).split(": ").at(-1)!);
      }
    }
  }
  say(
    `could not save ${what} in the working, temporary or home folder: ${[...reasons].join("; ")}`,
  );
}

function noteSetback(error: unknown): void {
  printError(`lacuna: ${messageOf(error)}`);
  hasFailed = true;
  Deno.exitCode ||= 1;
}

function sparePaths(extension: string): string[] {
  const folders = [
    ".",
    optionalVariable("TMPDIR") ?? optionalVariable("TEMP") ?? "/tmp",
    optionalVariable("HOME") ?? optionalVariable("USERPROFILE"),
  ].filter((folder) => folder !== undefined);
  return [...new Set(folders)].map((folder) => `${folder}/${freshName()}${extension}`)
    .filter((path) => statIfReadable(path) === undefined && linkAt(path) === undefined);
}

// A mistake in what a command will write should show before minutes of work, not after them.
import { basename } from "node:path";
import { attempt } from "../ffi/io/drafts.ts";
import {
  endOfDanglingLinks,
  LAST_NAME,
  linkAt,
  missingFolders,
  parentOf,
} from "../ffi/io/paths.ts";
import { UsageError } from "./flags.ts";
import { filesOf, type GivenPlace, type Place, sharedFile } from "./places.ts";

/** Fails if an output cannot be written, or is one of the inputs or another output. */
export function checkOutputs(outputs: readonly Place[], inputs: readonly Place[] = []): void {
  const isGiven = (place: Place): place is GivenPlace => place.path !== undefined;
  const others = inputs.filter(isGiven);
  for (const output of outputs.filter(isGiven)) {
    if (output.members !== undefined) checkWritableFolder(output.path);
    filesOf(output).forEach(checkWritableFile);
    for (const other of others) {
      const file = sharedFile(output, other);
      if (file === undefined) continue;
      throw new UsageError(
        `${output.role} would overwrite ${file}, which is also ${other.role}; choose another name`,
      );
    }
    others.push(output);
  }
}

function checkWritableFile(path: string): void {
  const existing = statUnlessMissing(path, path);
  if (existing?.isDirectory) throw new Error(`Cannot write ${path}: it is a folder`);
  // Opening a pipe would wait for its reader.
  if (existing !== undefined && !existing.isFile) return;
  // A rename would replace a file that its owner has made read-only.
  if (existing) attempt(path, () => Deno.openSync(path, { write: true }).close());
  const target = existing ? Deno.realPathSync(path) : endOfDanglingLinks(path);
  const folder = target.replace(LAST_NAME, "") || ".";
  if (statUnlessMissing(folder, path) !== undefined) return probe(folder, path);
  const link = target === path ? "" : `it is a link to ${target}, and `;
  throw new Error(`Cannot write ${path}: ${link}there is no folder ${folder}`);
}

function checkWritableFolder(folder: string): void {
  statUnlessMissing(folder, folder);
  const missing = missingFolders(folder);
  const nearest = missing.length > 0 ? parentOf(missing[0]) : folder;
  const link = missing.length > 0 ? linkAt(`${nearest}/${basename(missing[0])}`) : undefined;
  if (link !== undefined) {
    throw new Error(
      `Cannot write ${folder}: ${missing[0]} is a link to ${link}, which does not exist`,
    );
  }
  // The system says that a name is too long only in a folder that exists.
  for (const path of missing) statUnlessMissing(`${nearest}/${basename(path)}`, folder);
  probe(nearest, folder);
}

/** Any failure but absence, such as a name that is too long, is one to write `output`. */
function statUnlessMissing(path: string, output: string): Deno.FileInfo | undefined {
  return attempt(output, () => {
    try {
      return Deno.statSync(path);
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  });
}

/** Makes a file in `folder`, and removes it. */
function probe(folder: string, output: string): void {
  const path = `${folder}/.lacuna-${crypto.randomUUID()}`;
  attempt(output, () => {
    Deno.openSync(path, { write: true, createNew: true }).close();
    Deno.removeSync(path);
  });
}

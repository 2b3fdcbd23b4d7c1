// Where a name leads on disk.

export const LAST_NAME = Deno.build.os === "windows" ? /[^/\\]*$/ : /[^/]*$/;

const ABSOLUTE = Deno.build.os === "windows" ? /^(\w:)?[/\\]/ : /^\//;

/** The folder that holds `path`. That of `.` or of the root is itself. */
export function parentOf(path: string): string {
  const parent = path.replace(/(?<=[^/])\/+$/, "").replace(LAST_NAME, "");
  return parent.replace(/(?<=[^/\\:])[/\\]+$/, "") || ".";
}

/** False also where the system does not say. A link to nothing is missing. */
export function isMissing(path: string): boolean {
  try {
    Deno.statSync(path);
    return false;
  } catch (error) {
    return error instanceof Deno.errors.NotFound;
  }
}

/** `folder` and those above it, as far as they have to be made. The outermost comes first. */
export function missingFolders(folder: string): string[] {
  const parent = parentOf(folder);
  return parent !== folder && isMissing(folder) ? [...missingFolders(parent), folder] : [];
}

/** What a link holds, or undefined for anything else. */
export function linkAt(path: string): string | undefined {
  try {
    return Deno.readLinkSync(path);
  } catch {
    return undefined;
  }
}

/** The name at the end of a chain of links to nothing. Any other path is returned as it is. */
export function endOfDanglingLinks(path: string): string {
  const next = isMissing(path) ? linkAt(path) : undefined;
  if (next === undefined) return path;
  return endOfDanglingLinks(ABSOLUTE.test(next) ? next : path.replace(LAST_NAME, "") + next);
}

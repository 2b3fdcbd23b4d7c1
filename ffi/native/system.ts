// Questions to the system that may go unanswered.

export function statIfReadable(path: string | URL): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch {
    return undefined;
  }
}

/** A variable that need not be set, and so earns no prompt for its permission. */
export function optionalVariable(variable: string): string | undefined {
  const { state } = Deno.permissions.querySync({ name: "env", variable });
  return state === "granted" && Deno.env.get(variable) || undefined;
}

/** Waits for other processes that hold the lock. Work under it must be safe without it too, since some network file systems have no locks. */
export function lock(path: string): Disposable | undefined {
  let file: Deno.FsFile | undefined;
  try {
    file = Deno.openSync(path, { create: true, write: true });
    file.lockSync(true);
  } catch {
    // The work itself names a folder that cannot be written.
  }
  return file;
}

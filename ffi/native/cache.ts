// The user's folder of libraries that were downloaded or built.
import { loadError, messageOf } from "./error_classes.ts";
import { lock, optionalVariable, statIfReadable } from "./system.ts";

/** A library on disk. A temporary one is for the caller to remove, once it is loaded. */
export interface LibraryFile {
  readonly path: string;
  readonly isTemporary?: boolean;
}

interface CacheEntry {
  readonly name: string;
  isIntact(path: string): boolean | Promise<boolean>;
  produce(): Promise<Uint8Array>;
}

/** A checked file gets this modification time. Any write changes it, so a start needs no checksum. */
export const SEAL: Date = new Date("2026-01-01T00:00:00Z");

export function isSealed(info: Deno.FileInfo | undefined): boolean {
  return info?.mtime?.getTime() === SEAL.getTime();
}

/** The entry's file, which one process makes while the others wait. */
export async function cached(entry: CacheEntry): Promise<LibraryFile> {
  let folder: string;
  try {
    folder = cacheFolder();
    if (await entry.isIntact(`${folder}/${entry.name}`)) return { path: `${folder}/${entry.name}` };
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (cause) {
    return await temporary(entry, cause);
  }
  const path = `${folder}/${entry.name}`;
  using _turn = lock(`${path}.lock`);
  if (await entry.isIntact(path)) return { path };
  const bytes = await entry.produce();
  try {
    store(path, bytes);
  } catch (cause) {
    // Windows refuses to replace the copy that another process has just loaded.
    if (!await entry.isIntact(path)) return await temporary(entry, cause, bytes);
  }
  return { path };
}

/** A library beside the modules. That of a compiled program is copied out, since no system loads from there. */
export function onDisk(path: string): LibraryFile | Promise<LibraryFile> {
  if (!Deno.build.standalone) return { path };
  const bytes = Deno.readFileSync(path);
  return sha256(bytes).then((sum) =>
    cached({
      name: `${sum}-${path.split("/").at(-1)}`,
      isIntact: (copy) => isSealed(statIfReadable(copy)),
      produce: () => Promise.resolve(bytes),
    })
  );
}

function cacheFolder(): string {
  const own = optionalVariable("LACUNA_CACHE");
  if (own !== undefined) return own;
  const shared = optionalVariable("XDG_CACHE_HOME");
  if (shared !== undefined) return `${shared}/lacuna`;
  const { os } = Deno.build;
  const variable = os === "windows" ? "LOCALAPPDATA" : "HOME";
  const home = Deno.env.get(variable);
  if (!home) throw new Error(`${variable} is not set`);
  return `${home}${os === "windows" ? "" : os === "darwin" ? "/Library/Caches" : "/.cache"}/lacuna`;
}

function store(path: string, bytes: Uint8Array): void {
  const part = `${path}.${crypto.randomUUID()}.part`;
  try {
    Deno.writeFileSync(part, bytes, { createNew: true, mode: 0o755 });
    {
      using file = Deno.openSync(part, { write: true });
      file.syncDataSync();
      file.utimeSync(SEAL, SEAL);
    }
    Deno.renameSync(part, path);
  } finally {
    if (statIfReadable(part)) Deno.removeSync(part);
  }
}

async function temporary(
  entry: CacheEntry,
  cause: unknown,
  bytes?: Uint8Array,
): Promise<LibraryFile> {
  const problem = `Cannot keep the native library in the cache (${messageOf(cause)})`;
  const remedy = "Set LACUNA_CACHE to a folder that you can write, " +
    "and run with --allow-env --allow-read --allow-write";
  bytes ??= await entry.produce();
  try {
    const path = Deno.makeTempFileSync({ suffix: `-${entry.name}` });
    Deno.writeFileSync(path, bytes);
    console.error(`lacuna: ${problem}, so every run needs a new copy. ${remedy}.`);
    return { path, isTemporary: true };
  } catch (second) {
    throw loadError(
      `${problem}, nor in a temporary file (${messageOf(second)}). ${remedy}.`,
      cause,
    );
  }
}

export async function sha256(bytes: Uint8Array): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", bytes as Uint8Array<ArrayBuffer>);
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

// A release's library: where it lies on this machine, or else downloaded into the cache.
import { cached, isSealed, type LibraryFile, onDisk, sha256 } from "./cache.ts";
import { download, nameOf, ROOT } from "./download.ts";
import { loadError, messageOf } from "./error_classes.ts";
import type { Prebuilt } from "./release.ts";
import { statIfReadable } from "./system.ts";

export async function prebuiltLibrary(library: Prebuilt): Promise<LibraryFile> {
  if (import.meta.dirname !== undefined) {
    const folder = import.meta.dirname.replace(/([/\\][^/\\]+){2}$/, "");
    return await onDisk(await checkedInPlace(`${folder}/${library.path}`, library));
  }
  return await cached({
    name: `${library.sha256}-${library.path.split("/").at(-1)}`,
    isIntact: (path) => checkFile(path, library).then(() => true, () => false),
    produce: () => downloadChecked(library).catch(() => downloadChecked(library)),
  });
}

async function checkedInPlace(path: string, library: Prebuilt): Promise<string> {
  try {
    await checkFile(path, library);
    return path;
  } catch (cause) {
    const remedy = cause instanceof Deno.errors.NotCapable
      ? ""
      : Deno.build.standalone
      ? ` Give deno compile the option --include RELEASE/${library.path}.`
      : " Download and unpack the release again.";
    throw loadError(`Cannot use ${nameOf(library.path)}: ${messageOf(cause)}.${remedy}`, cause);
  }
}

async function downloadChecked(library: Prebuilt): Promise<Uint8Array> {
  try {
    const bytes = await download(library.path, library.bytes);
    await checkBytes(bytes, library).catch((cause) => {
      throw new Error(`Cannot use ${nameOf(library.path)}: ${messageOf(cause)}`);
    });
    return bytes;
  } catch (cause) {
    throw loadError(
      `${messageOf(cause)}. Nothing was stored. The first run needs --allow-net=${ROOT.host} and ` +
        `the network: try again, with --reload if the release there has changed, ` +
        `or set LACUNA_LIBRARY to a copy of this file.`,
      cause,
    );
  }
}

async function checkFile(path: string, library: Prebuilt): Promise<void> {
  const info = statIfReadable(path);
  if (isSealed(info) && info!.size === library.bytes) return;
  await checkBytes(Deno.readFileSync(path), library);
}

async function checkBytes(bytes: Uint8Array, library: Prebuilt): Promise<void> {
  if (bytes.length < library.bytes) {
    throw new Error(`it is cut off after ${bytes.length} of ${library.bytes} bytes`);
  }
  const found = await sha256(bytes);
  if (found === library.sha256) return;
  throw new Error(`it is corrupt: expected the SHA-256 sum ${library.sha256}, found ${found}`);
}

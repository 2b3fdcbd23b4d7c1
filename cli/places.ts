// The files and folders that a command line names, and whether two of them are the same.
import { basename, join, sep } from "node:path";
import { endOfDanglingLinks, parentOf } from "../ffi/io/paths.ts";
import { statIfReadable } from "../ffi/native/system.ts";

export interface Place {
  /** How messages name it, such as `--out`. */
  readonly role: string;
  /** Undefined when the flag was not given. */
  readonly path: string | undefined;
  /** For a folder, the names of the files in it that the command reads or writes. */
  readonly members?: RegExp;
}

export type GivenPlace = Place & { readonly path: string };

/** What a reader would open on this machine, which for `-` may be a redirected file. */
export function inputPlace(role: string, name: string | undefined): Place {
  if (name === "-") return { role, path: "/dev/stdin" };
  const isFileUrl = name !== undefined && /^file:/i.test(name) && URL.canParse(name);
  return {
    role,
    path: isFileUrl ? process.getBuiltinModule("node:url").fileURLToPath(name) : name,
  };
}

/** The place itself, or those members of a folder that exist. */
export function filesOf({ path, members }: GivenPlace): string[] {
  if (members === undefined) return [path];
  try {
    const names = Array.from(Deno.readDirSync(path), ({ name }) => name);
    return names.filter((name) => members.test(name)).map((name) => `${path}/${name}`);
  } catch {
    return [];
  }
}

/** The path of a file that both places have, under whatever names. A device is nobody's file. */
export function sharedFile(a: GivenPlace, b: GivenPlace): string | undefined {
  const identities = filesOf(b).map(identityOf).filter((identity) => identity !== undefined);
  const existing = filesOf(a).find((path) => identities.includes(identityOf(path)!));
  return existing ?? (willBeIn(a, b) ? a.path : willBeIn(b, a) ? b.path : undefined);
}

function identityOf(path: string): string | undefined {
  const info = statIfReadable(path);
  if (!info?.isFile) return undefined;
  // A number rounds the largest inodes, so the size and the time help to tell them apart.
  return info.ino
    ? `${info.dev} ${info.ino} ${info.size} ${info.mtime?.getTime()}`
    : resolved(path);
}

/** Whether a file that does not exist yet would be the other place, a member of it, or in its way. */
function willBeIn(file: GivenPlace, other: GivenPlace): boolean {
  if (file.members !== undefined || statIfReadable(file.path) !== undefined) return false;
  const [own, theirs] = [resolved(file.path), resolved(other.path)];
  return `${theirs}${sep}`.startsWith(`${own}${sep}`) ||
    parentOf(own) === theirs && other.members?.test(basename(own)) === true;
}

/** The absolute path with every link followed, as far as its folders exist. */
function resolved(path: string): string {
  try {
    return Deno.realPathSync(path);
  } catch {
    const end = endOfDanglingLinks(path);
    return parentOf(end) === end ? end : join(resolved(parentOf(end)), basename(end));
  }
}

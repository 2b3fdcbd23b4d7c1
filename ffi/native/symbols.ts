// Opens a library, and binds its functions.
import { ABI_HASH, BINDINGS_HASH, SYMBOLS } from "./bindings.ts";
import type { LibraryFile } from "./cache.ts";
import { loadError, messageOf } from "./error_classes.ts";

export type Symbols = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

export function openLibrary({ path, isTemporary }: LibraryFile): Symbols {
  try {
    checkHashes(path);
    const staysThere = !isTemporary && /^(\/|\w:)/.test(path);
    return staysThere && canBindAlone(path) ? boundOnUse(path) : Deno.dlopen(path, SYMBOLS).symbols;
  } catch (cause) {
    const remedy = /failed to map segment/.test(messageOf(cause))
      ? ". If that folder is mounted noexec, move the library, or set LACUNA_CACHE to another"
      : "";
    throw loadError(`Cannot load ${path}: ${messageOf(cause)}${remedy}`, cause);
  } finally {
    // Windows keeps a loaded library's file.
    if (isTemporary && Deno.build.os !== "windows") Deno.removeSync(path);
  }
}

/** The hashes come first, because another version may lack some of our symbols. */
function checkHashes(path: string): void {
  const { symbols } = Deno.dlopen(path, {
    lacuna_abi_hash: SYMBOLS.lacuna_abi_hash,
    lacuna_internal_bindings_hash: { ...SYMBOLS.lacuna_internal_bindings_hash, optional: true },
  });
  const publicHash = symbols.lacuna_abi_hash();
  const [expected, found] = publicHash === ABI_HASH
    ? [BINDINGS_HASH, symbols.lacuna_internal_bindings_hash?.() ?? 0]
    : [ABI_HASH, publicHash];
  if (found === expected) return;
  throw new Error(
    `expected ABI ${expected.toString(16)}, found ${found.toString(16)} from another version`,
  );
}

/** Deno compiles a stub for each function, which for all of them would double the time of an import. */
function boundOnUse(path: string): Symbols {
  const unbound = {};
  const symbols = Object.create(unbound);
  for (const name of Object.keys(SYMBOLS) as (keyof Symbols)[]) {
    Object.defineProperty(unbound, name, {
      get: () => Object.defineProperty(symbols, name, { value: bindAlone(path, name) })[name],
    });
  }
  return symbols;
}

/** The first handle keeps the library loaded. An open one here would count as a leak in the user's test. */
function bindAlone<Name extends keyof Symbols>(path: string, name: Name): Symbols[Name] {
  const library = Deno.dlopen(path, { [name]: SYMBOLS[name] } as unknown as typeof SYMBOLS);
  const bound = library.symbols[name];
  library.close();
  return bound;
}

/** Deno does not promise that a function outlives its handle. */
function canBindAlone(path: string): boolean {
  try {
    return bindAlone(path, "lacuna_abi_hash")() === ABI_HASH;
  } catch {
    return false;
  }
}

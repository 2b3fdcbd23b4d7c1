// Finds the library: LACUNA_LIBRARY, the checkout's own, a release's, or one built from the sources.
import "./deno_version.ts";
import { LastErrorStruct, RuntimeInfoStruct, StatusCode } from "./bindings.ts";
import { type LibraryFile, onDisk } from "./cache.ts";
import { checkoutLibrary } from "./checkout.ts";
import { errorFor, failureIn, LacunaError } from "./error_classes.ts";
import { libraryFromSources } from "./from_sources.ts";
import { prebuiltLibrary } from "./prebuilt.ts";
import { PREBUILT } from "./release.ts";
import { openLibrary, type Symbols } from "./symbols.ts";
import { optionalVariable } from "./system.ts";
import type { Levels } from "./zig.ts";

/** The functions of the C ABI. A loaded library is never unloaded. */
export const native: Symbols = await load();

async function load(): Promise<Symbols> {
  const override = optionalVariable("LACUNA_LIBRARY");
  if (override) return started(openLibrary({ path: override }));
  const platforms = Object.keys(PREBUILT);
  using _messages = holdMessages();
  if (platforms.length === 0 && import.meta.dirname !== undefined) {
    return await built((levels) => onDisk(checkoutLibrary(levels)));
  }
  const platform = `${Deno.build.os}-${Deno.build.arch}`;
  if (platform in PREBUILT) return started(openLibrary(await prebuiltLibrary(PREBUILT[platform])));
  const why = platforms.length === 0
    ? "These are Lacuna's sources, which come without its native library"
    : `This release has a native library for ${platforms.join(", ")}, but not for ${platform}`;
  return await built((levels) => libraryFromSources(levels, why));
}

async function built(
  provide: (levels: Levels) => LibraryFile | Promise<LibraryFile>,
): Promise<Symbols> {
  const local = openLibrary(await provide("native"));
  try {
    return started(local);
  } catch (error) {
    // LACUNA_CPU, or an older node that shares this folder, needs another level.
    if (!(error instanceof LacunaError) || error.code !== StatusCode.unsupported) throw error;
    return started(openLibrary(await provide("all")));
  }
}

/** The first call chooses the CPU level. */
function started(symbols: Symbols): Symbols {
  if (symbols.lacuna_runtime_info(new RuntimeInfoStruct().pointer) === StatusCode.ok) {
    return symbols;
  }
  const record = new LastErrorStruct();
  symbols.lacuna_get_last_error(record.pointer);
  throw errorFor(failureIn(record));
}

/** A Worker drops the messages that come while an import waits, before its own code can listen. */
function holdMessages(): Disposable | undefined {
  if (!("WorkerGlobalScope" in globalThis)) return undefined;
  const held: MessageEvent[] = [];
  const hold = (event: Event): void => {
    event.stopImmediatePropagation();
    held.push(event as MessageEvent);
  };
  addEventListener("message", hold, { capture: true });
  const release = (): void => {
    removeEventListener("message", hold, { capture: true });
    for (const { data, ports } of held) {
      dispatchEvent(new MessageEvent("message", { data, ports: [...ports] }));
    }
  };
  return { [Symbol.dispose]: () => void setTimeout(release) };
}

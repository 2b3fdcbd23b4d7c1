import { ABI_HASH, LastErrorStruct, RuntimeInfoStruct, StatusCode, SYMBOLS } from "./bindings.ts";
import { checkoutLibrary } from "./checkout.ts";
import { errorFor, failureIn, LacunaError, loadError, messageOf } from "./error_classes.ts";

type Symbols = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

/** The functions of the C ABI. A loaded library is never closed. */
export const native: Symbols = load();

function load(): Symbols {
  const mayRead = Deno.permissions.querySync({ name: "env", variable: "LACUNA_LIBRARY" });
  const override = mayRead.state === "granted" && Deno.env.get("LACUNA_LIBRARY");
  if (override) return started(open(override));
  const local = open(checkoutLibrary("native"));
  try {
    return started(local);
  } catch (error) {
    // LACUNA_CPU, or an older node that shares this checkout, needs another level.
    if (!(error instanceof LacunaError) || error.code !== StatusCode.unsupported) throw error;
    return started(open(checkoutLibrary("all")));
  }
}

/** The hash comes first, because another version may lack some of our symbols. */
function open(path: string): Symbols {
  try {
    const hash = Deno.dlopen(path, {
      hash: { ...SYMBOLS.lacuna_abi_hash, name: "lacuna_abi_hash" },
    })
      .symbols.hash();
    if (hash === ABI_HASH) return Deno.dlopen(path, SYMBOLS).symbols;
    throw new Error(
      `expected ABI ${ABI_HASH.toString(16)}, found ${hash.toString(16)} from another version`,
    );
  } catch (cause) {
    throw loadError(`Cannot load ${path}: ${messageOf(cause)}`, cause);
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

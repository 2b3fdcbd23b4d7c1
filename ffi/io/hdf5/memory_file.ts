// HDF5 works on files in h5wasm's memory, so that it needs no permission and can touch no other file.
// deno-lint-ignore no-import-prefix -- An import by URL does not see our import map.
import h5wasm from "npm:h5wasm@0.10.3";

export type { Dataset, Entity, Group } from "npm:h5wasm@0.10.3";
export { h5wasm };

/** WebAssembly has 2 GB here, for the largest dataset and HDF5's own needs. */
export const LARGEST_FILE = 2 ** 31 - 1;

const NAME = "/lacuna.h5";

/** Runs `work` on the file with these bytes, or on a new one whose bytes it then gives too. */
export async function inMemoryFile<Result>(
  contents: Uint8Array | undefined,
  work: (file: InstanceType<typeof h5wasm.File>) => Result,
): Promise<{ result: Result; written?: Uint8Array }> {
  const library = await h5wasm.ready;
  const { FS } = library;
  using cleanUp = new DisposableStack();
  // Otherwise HDF5 prints its errors, and h5wasm goes on with whatever the memory holds.
  library.activate_throwing_error_handler();
  cleanUp.defer(() => void library.deactivate_throwing_error_handler());
  FS.writeFile(NAME, contents ?? new Uint8Array(0));
  cleanUp.defer(() => FS.unlink(NAME));
  const file = new h5wasm.File(NAME, contents ? "r" : "w");
  let result: Result;
  try {
    result = work(file);
  } finally {
    file.close();
  }
  return { result, written: contents ? undefined : FS.readFile(NAME) };
}

/** HDF5 lists every call on the way to a failure, and the last has the cause. */
export function causeIn(message: string): string {
  return Array.from(message.matchAll(/\(\): (.*)/g)).at(-1)?.[1] ?? message.split("\n")[0];
}

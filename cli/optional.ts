// The parts that need npm packages. Deno cannot see these imports coming, so it fetches the packages
// only when an option asks for them, and every other run needs no network.
import { messageOf } from "../ffi/native/error_classes.ts";

export function importCsv(): Promise<typeof import("./csv_tensor.ts")> {
  return load("./csv_tensor.ts", "--modes");
}

export function importPlots(): Promise<typeof import("../ffi/plot/report.ts")> {
  return load("../ffi/plot/report.ts", "--report");
}

async function load<Module>(path: string, flag: string): Promise<Module> {
  try {
    return await import(path);
  } catch (cause) {
    const remedy = Deno.build.standalone
      ? `give deno compile the option --include for ${path}, from cli/`
      : "its first use downloads them";
    throw new Error(`${flag} needs packages from npm, and ${remedy}: ${messageOf(cause)}`, {
      cause,
    });
  }
}

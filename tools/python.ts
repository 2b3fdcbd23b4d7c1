import { checkoutRoot } from "../ffi/native/checkout.ts";
import { runOrThrow } from "./programs.ts";
import { installerFor } from "./pypi.ts";

/** A Python with the pinned packages of a list in tools/, which are installed on first use. */
export function providePython(
  list: `requirements${"" | "-mkl" | "-pyttb"}` = "requirements",
): string {
  const requirements = `${checkoutRoot()}/tools/${list}.txt`;
  const folder = `${checkoutRoot()}/.tools/${list.replace("requirements", "python")}`;
  const [python, stamp] = [`${folder}/bin/python`, `${folder}/installed.txt`];
  const wanted = Deno.readTextFileSync(requirements);
  if (readIfPresent(stamp) === wanted) return python;
  console.error("installing the Python packages into .tools/");
  const failure = "Cannot install the Python packages, which need Python 3.11 or later";
  runOrThrow(failure, [...installerFor(folder, failure), "-r", requirements]);
  Deno.writeTextFileSync(stamp, wanted);
  return python;
}

function readIfPresent(path: string): string | undefined {
  try {
    return Deno.readTextFileSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

import { checkoutRoot } from "../ffi/native/checkout.ts";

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
  for (
    const [program, ...args] of [
      ["python3", "-m", "venv", "--clear", folder],
      [
        python,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "-r",
        requirements,
      ],
    ]
  ) {
    const { success, stderr } = new Deno.Command(program, { args }).outputSync();
    if (!success) {
      throw new Error(
        `Cannot install the Python packages, which need Python 3.11 or later:\n${
          new TextDecoder().decode(stderr)
        }`,
      );
    }
  }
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

// Tells a file's format from its first bytes, or from the name to write.
import { describe } from "../native/arguments.ts";
import { parseFailure } from "../native/errors.ts";
import { decodeText, NPY_SIGNATURE, peek, startsWith, ZIP_SIGNATURES } from "./decode.ts";
import { type Input, nameOfPath, type OpenInput, openInput } from "./input.ts";

export interface Sniffed extends OpenInput {
  readonly head: readonly number[];
  readonly numpy: "npy" | "npz" | undefined;
}

/** Opens an input, undoes gzip and UTF-16, and looks at its first bytes. `open` closes it. */
export async function sniff(
  input: Input,
  signal: AbortSignal | undefined,
  open: AsyncDisposableStack,
): Promise<Sniffed> {
  const { name, byteLength, chunks } = await openInput(input, signal);
  const { head, all } = await peek(open.use(decodeText(name, chunks, { takesZip: true })));
  const isZip = ZIP_SIGNATURES.some((signature) => startsWith(head, signature));
  const numpy = isZip ? "npz" : startsWith(head, NPY_SIGNATURE) ? "npy" : undefined;
  return { name, byteLength, chunks: all, head, numpy };
}

/** The format that a name asks for, perhaps with `.gz` after it. */
export function numpyFormatOf(path: string | URL): "npy" | "npz" | undefined {
  return /\.(np[yz])(\.gz)?$/i.exec(nameOfPath(path))?.[1].toLowerCase() as "npy" | "npz";
}

/** Fails on an option that would have no effect on this kind of file. */
export function refuseOptions(file: string, kind: string, options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || value === false) continue;
    throw parseFailure(file, 0, `The option ${name} (${describe(value)}) is not for ${kind}`);
  }
}

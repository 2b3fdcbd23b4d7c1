import { checkChoice, checkOptions } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { ENTRIES } from "../tensor/parts.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { writeArray, writeLabelled } from "./arrays/archive.ts";
import { arraysOfTensor } from "./arrays/tensor_arrays.ts";
import { checkDialect, type TensorDialect, type TextDialect } from "./dialect.ts";
import { nameOfPath } from "./input.ts";
import { checkCompress, checkOwnBase, checkPath, formattedLines, writeFile } from "./output.ts";
import { numpyFormatOf } from "./sniff.ts";
import { splattBinary } from "./splatt_binary.ts";

/** The options of {@linkcode writeTensor}. */
export interface WriteTensorOptions {
  /** The layout. The default follows the file's name. */
  readonly dialect?: TensorDialect;
  /** The first index in text. The default is 1. Binary files always count from 0. */
  readonly base?: 0 | 1;
  /** Writes where the entries are, without their values. It needs a dialect of text. */
  readonly pattern?: boolean;
  /** Deflates the arrays of an `.npz`. Any other file is compressed when its name ends in `.gz`. */
  readonly compress?: boolean;
}

type Style = Required<Pick<WriteTensorOptions, "base" | "pattern">>;
type Facts = Style & { readonly order: number; readonly sizes: string; readonly nnz: number };

const HEADERS: Record<TextDialect, (facts: Facts) => string> = {
  "frostt": ({ sizes }) => `# shape: ${sizes}\n`,
  "parti": ({ order, sizes }) => `${order}\n${sizes}\n`,
  "extended-frostt": ({ order, sizes, nnz }) => `${order} ${nnz}\n${sizes}\n`,
  "tensor-toolbox": ({ order, sizes, nnz, base }) =>
    `sptensor${base === 0 ? " indices-start-at-zero" : ""}\n${order}\n${sizes}\n${nnz}\n`,
  "ttx": ({ sizes, nnz, pattern }) =>
    `%%MatrixMarket tensor coordinate ${pattern ? "pattern" : "real"} general\n${sizes} ${nnz}\n`,
};

/**
 * Writes a tensor so that it reads back exactly. The default dialect is `"ttx"` for a `.ttx` name,
 * `"splatt-binary"` for `.bin`, and otherwise `"frostt"`; a name that ends in `.gz` is compressed.
 * `.npz` gets SciPy's COO layout with the labels, and `.npy` every cell. A failure leaves an existing file as it was.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { SparseTensor, writeTensor } from "lacuna";
 *
 * const path = await Deno.makeTempFile();
 * await writeTensor(path, SparseTensor.from([4, 4], { indices: [[0], [2]], values: [0.1] }));
 * assertEquals(await Deno.readTextFile(path), "# shape: 4 4\n1 3 0.1\n");
 * await Deno.remove(path);
 * ```
 */
export function writeTensor(
  path: string | URL,
  tensor: Tensor<RealDType>,
  options?: { readonly dialect?: TensorDialect },
): Promise<void>;
/** With indices from 0, without values, or as a deflated archive. */
export function writeTensor(
  path: string | URL,
  tensor: Tensor<RealDType>,
  options: WriteTensorOptions,
): Promise<void>;
// deno-lint-ignore require-await -- Like every writer, it rejects instead of throwing.
export async function writeTensor(
  path: string | URL,
  tensor: Tensor<RealDType>,
  options: WriteTensorOptions = {},
): Promise<void> {
  const { dialect, base = 1, pattern = false, compress } = checkOptions(options);
  const format = tensorFormatOf(checkPath(path), dialect);
  const deflates = checkCompress(path, compress, format === "npz");
  checkChoice(base, [0, 1], "the base");
  checkChoice(pattern, [true, false], "pattern");
  if (format === "npz" || format === "npy" || format === "splatt-binary") {
    checkOwnBase(options, 0, "a binary tensor");
    if (pattern) {
      throw failure("badValue", "A binary tensor has values: drop pattern, or write text");
    }
  }
  const { shape, dtype } = checkTensor(tensor);
  if (format === "npz") return writeLabelled(path, arraysOfTensor(tensor), deflates);
  if (format === "npy") return writeArray(path, { shape, dtype, data: tensor.toDense() });
  using temporaries = new DisposableStack();
  const entries = tensor[ENTRIES](temporaries);
  if (format === "splatt-binary") return writeFile(path, splattBinary(entries));
  writeFile(path, tensorText(entries, format, { base, pattern }));
}

/** The dialect if there is one, and otherwise what the name asks for. */
export function tensorFormatOf(
  path: string | URL,
  dialect: TensorDialect | undefined,
): TensorDialect | "npy" | "npz" {
  const suffix = /\.(ttx|bin)(\.gz)?$/i.exec(nameOfPath(path))?.[1].toLowerCase();
  const usual = suffix === "bin" ? "splatt-binary" : suffix === "ttx" ? "ttx" : "frostt";
  return dialect === undefined ? numpyFormatOf(path) ?? usual : checkDialect(dialect ?? usual);
}

export function* tensorText(
  tensor: SparseTensor<RealDType>,
  dialect: TextDialect,
  style: Style = { base: 1, pattern: false },
): Generator<Uint8Array> {
  const { pointer } = tensor[NATIVE]();
  const { order, shape, nnz } = tensor;
  yield new TextEncoder().encode(
    HEADERS[dialect]({ order, sizes: shape.join(" "), nnz, ...style }),
  );
  const bits = (style.base === 0 ? 1 : 0) | (style.pattern ? 2 : 0);
  yield* formattedLines(
    nnz,
    order + 1,
    (text, first, count) =>
      bits === 0
        ? native.lacuna_tensor_format(text, pointer, first, count)
        : native.lacuna_internal_tensor_format_styled(text, pointer, first, count, bits),
  );
}

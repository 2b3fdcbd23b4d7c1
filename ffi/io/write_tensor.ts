import { checkOptions } from "../native/arguments.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { ENTRIES } from "../tensor/parts.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import { checkTensor, type Tensor } from "../tensor/tensor.ts";
import { writeArchive, writeArray } from "./arrays/archive.ts";
import { arraysOfTensor } from "./arrays/tensor_arrays.ts";
import { checkDialect, type TensorDialect, type TextDialect } from "./dialect.ts";
import { nameOfPath } from "./input.ts";
import { checkPath, formattedLines, writeFile } from "./output.ts";
import { numpyFormatOf } from "./sniff.ts";
import { splattBinary } from "./splatt_binary.ts";

const HEADERS: Record<TextDialect, (order: number, sizes: string, nnz: number) => string> = {
  "frostt": (_, sizes) => `# shape: ${sizes}\n`,
  "parti": (order, sizes) => `${order}\n${sizes}\n`,
  "extended-frostt": (order, sizes, nnz) => `${order} ${nnz}\n${sizes}\n`,
  "tensor-toolbox": (order, sizes, nnz) => `sptensor\n${order}\n${sizes}\n${nnz}\n`,
  "ttx": (_, sizes, nnz) => `%%MatrixMarket tensor coordinate real general\n${sizes} ${nnz}\n`,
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
export async function writeTensor(
  path: string | URL,
  tensor: Tensor<RealDType>,
  options: { readonly dialect?: TensorDialect } = {},
): Promise<void> {
  const name = nameOfPath(checkPath(path));
  const suffix = /\.(ttx|bin)(\.gz)?$/i.exec(name)?.[1].toLowerCase();
  const usual = suffix === "bin" ? "splatt-binary" : suffix === "ttx" ? "ttx" : "frostt";
  const dialect = checkDialect(checkOptions(options).dialect ?? usual);
  const numpy = options.dialect === undefined && numpyFormatOf(path);
  if (numpy === "npz") return await writeArchive(path, arraysOfTensor(checkTensor(tensor)));
  if (numpy === "npy") {
    const { shape, dtype } = checkTensor(tensor);
    return await writeArray(path, { shape, dtype, data: tensor.toDense() });
  }
  using temporaries = new DisposableStack();
  const entries = checkTensor(tensor)[ENTRIES](temporaries);
  const chunks = dialect === "splatt-binary" ? splattBinary(entries) : tensorText(entries, dialect);
  await writeFile(path, chunks);
}

export function* tensorText(
  tensor: SparseTensor<RealDType>,
  dialect: TextDialect,
): Generator<Uint8Array> {
  const { pointer } = tensor[NATIVE]();
  const { order, shape, nnz } = tensor;
  yield new TextEncoder().encode(HEADERS[dialect](order, shape.join(" "), nnz));
  yield* formattedLines(
    nnz,
    order + 1,
    (text, first, count) => native.lacuna_tensor_format(text, pointer, first, count),
  );
}

// What readMatrix, readVector and readTensor make of NumPy's and SciPy's files.
import { Matrix } from "../dense/matrix.ts";
import { failure } from "../native/errors.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import {
  complexDTypeOf,
  type DenseDType,
  type FloatDType,
  isIntegerDType,
  type RealDType,
} from "../storage/dtype.ts";
import type { SparseTensor } from "../tensor/sparse_tensor.ts";
import { fromArrays } from "./arrays/archive.ts";
import { mapOf } from "./arrays/dense_arrays.ts";
import { MODEL_KINDS } from "./arrays/model_arrays.ts";
import type { NamedArrays } from "./arrays/nd_array.ts";
import { type Assembled, isSparseLayout, sparseOf } from "./arrays/sparse_arrays.ts";
import { entriesOf, nonzerosOf } from "./arrays/tensor_arrays.ts";
import { kindIn } from "./arrays/version.ts";
import type { ReadMatrixOptions } from "./read_matrix.ts";
import type { ReadTensorOptions } from "./read_tensor.ts";
import { refuseOptions, type Sniffed } from "./sniff.ts";
import { type TextOptions, warningsAbout } from "./text_options.ts";

type AnyMatrix = SparseMatrix<FloatDType> | Matrix<DenseDType>;

/** In the precision of `dtype`, and complex when the file is. */
export function matrixInNumpy(
  file: Sniffed,
  options: ReadMatrixOptions<DenseDType> & { readonly dtype: DenseDType },
): Promise<AnyMatrix> {
  refuseOptions(file.name, "a NumPy file", { symmetry: options.symmetry });
  const dtypeFor = ({ dtype: own }: AnyMatrix): DenseDType =>
    own[0] === "c" && !isIntegerDType(options.dtype)
      ? complexDTypeOf(options.dtype as FloatDType)
      : options.dtype;
  return read<AnyMatrix>(file, options, (arrays, name) => {
    if (name !== undefined) {
      const map = mapOf(arrays.array(name));
      return { container: Matrix.from(map, { dtype: dtypeFor(map) }), duplicates: 0 };
    }
    const { container, duplicates } = sparseOf(arrays);
    const dtype = dtypeFor(container) as FloatDType;
    if (dtype === container.dtype || isIntegerDType(dtype)) return { container, duplicates };
    using own = container;
    return { container: SparseMatrix.from.call(own, own, { dtype }), duplicates };
  });
}

export function tensorInNumpy(
  file: Sniffed,
  options: ReadTensorOptions<RealDType> & { readonly dtype: RealDType },
): Promise<SparseTensor<RealDType>> {
  const { dtype, base, shape, pattern, dialect } = options;
  refuseOptions(file.name, "a NumPy file", { base: base || undefined, shape, pattern, dialect });
  return read(
    file,
    options,
    (arrays, name) =>
      name === undefined
        ? entriesOf(arrays, dtype)
        : { container: nonzerosOf(arrays, name, dtype), duplicates: 0 },
  );
}

async function read<Container>(
  file: Sniffed,
  options: TextOptions,
  make: (arrays: NamedArrays, dense: string | undefined) => Assembled<Container>,
): Promise<Container> {
  const { container, duplicates } = await fromArrays(
    file,
    options,
    (arrays) => make(arrays, chooseArray(arrays, options.array)),
  );
  for (const warning of warningsAbout(file.name, { duplicates })) options.onWarning!(warning);
  return container;
}

/** The name of the dense array to read, or undefined when the arrays make one sparse container. */
function chooseArray(arrays: NamedArrays, wanted?: string): string | undefined {
  if (wanted !== undefined || isSparseLayout(arrays)) return wanted;
  if (arrays.size === 1) return arrays.keys().next().value;
  throw failure(
    "badValue",
    MODEL_KINDS.includes(kindIn(arrays)!)
      ? "It holds a model, which loadModel reads"
      : `Expected one array or a sparse matrix, found ${arrays.listing}; the array option chooses`,
  );
}

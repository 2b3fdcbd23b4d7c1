// What readMatrix, readVector and readTensor make of NumPy's and SciPy's files.
import { Matrix } from "../dense/matrix.ts";
import { SparseTensorStruct } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import {
  codecOf,
  complexDTypeOf,
  type DenseDType,
  type FloatDType,
  isIntegerDType,
  type RealDType,
} from "../storage/dtype.ts";
import type { DataMap } from "../storage/data_map.ts";
import { sourceStruct } from "../storage/elements.ts";
import { noteDense } from "../tensor/observations.ts";
import { storeShape } from "../tensor/shape.ts";
import { buildCoo, SparseTensor } from "../tensor/sparse_tensor.ts";
import { fromArrays } from "./arrays/archive.ts";
import { mapOf } from "./arrays/dense_arrays.ts";
import { MODEL_KINDS } from "./arrays/model_arrays.ts";
import { elementsOf, type NamedArrays, type NumberArray } from "./arrays/nd_array.ts";
import { type Assembled, isSparseLayout, sparseOf, storedEntries } from "./arrays/sparse_arrays.ts";
import { entriesOf, nonzerosOf } from "./arrays/tensor_arrays.ts";
import { kindIn } from "./arrays/version.ts";
import type { ReadMatrixOptions } from "./read_matrix.ts";
import type { ReadTensorOptions, Summed } from "./read_tensor.ts";
import { refuseOptions, type Sniffed } from "./sniff.ts";
import { type TextOptions, warningsAbout } from "./text_options.ts";

type AnyMatrix = SparseMatrix<FloatDType> | Matrix<DenseDType>;

/** In the precision of `dtype`, and complex when the file is. */
export async function matrixInNumpy(
  file: Sniffed,
  options: ReadMatrixOptions<DenseDType> & { readonly dtype: DenseDType },
): Promise<AnyMatrix> {
  refuseOptions(file.name, "a NumPy file", { symmetry: options.symmetry });
  const dtypeFor = ({ dtype: own }: AnyMatrix): DenseDType =>
    own[0] === "c" && !isIntegerDType(options.dtype)
      ? complexDTypeOf(options.dtype as FloatDType)
      : options.dtype;
  const { container, duplicates } = await read<AnyMatrix>(file, options, (arrays, name) => {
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
  for (const warning of warningsAbout(file.name, { duplicates })) options.onWarning!(warning);
  return container;
}

export async function tensorInNumpy(
  file: Sniffed,
  options: ReadTensorOptions<RealDType> & { readonly dtype: RealDType },
): Promise<Summed> {
  const { dtype, base, shape, pattern, dialect, keepZeros } = options;
  refuseOptions(file.name, "a NumPy file", { base: base || undefined, shape, pattern, dialect });
  const { container, duplicates } = await read(file, options, (arrays, name) => {
    if (name === undefined) return sparseEntriesOf(arrays, dtype);
    if (keepZeros) return { container: measuredCells(arrays.numbers(name), dtype), duplicates: 0 };
    const container = nonzerosOf(arrays, name, dtype);
    if (keepZeros === undefined) noteDense(container);
    return { container, duplicates: 0 };
  });
  return { tensor: container, duplicates };
}

/** A compressed matrix sums its duplicates on the way, so the tensor is then made without one. */
function sparseEntriesOf(
  arrays: NamedArrays,
  dtype: RealDType,
): Assembled<SparseTensor<RealDType>> {
  const { container, duplicates } = entriesOf(arrays, dtype);
  if (duplicates === 0 || arrays.texts("format")[0] === "coo") return { container, duplicates };
  using summed = container;
  const { indices, values } = storedEntries(arrays);
  const entries = { indices, values: values as DataMap };
  return { container: SparseTensor.from<RealDType>(summed.shape, entries, { dtype }), duplicates };
}

/** Every cell that is not NaN. */
function measuredCells(array: NumberArray, dtype: RealDType): SparseTensor<RealDType> {
  const struct = new SparseTensorStruct();
  storeShape(struct, array.shape);
  const cells = elementsOf(array);
  using converted = array.dtype === dtype ? undefined : AlignedArray.from(cells, { dtype });
  const map = sourceStruct(converted ?? cells, codecOf(dtype));
  const { shape, order } = struct;
  return buildCoo(
    { dtype },
    (out) => native.lacuna_internal_tensor_from_measured(out, map.pointer, shape, order),
  );
}

function read<Container>(
  file: Sniffed,
  options: TextOptions,
  make: (arrays: NamedArrays, dense: string | undefined) => Assembled<Container>,
): Promise<Assembled<Container>> {
  return fromArrays(file, options, (arrays) => make(arrays, chooseArray(arrays, options.array)));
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

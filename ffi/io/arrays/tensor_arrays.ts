// A tensor of any format as SciPy's COO array, with its labels and what it takes to prepare it again.
import { checkChoice } from "../../native/arguments.ts";
import { STORAGE } from "../../sparse/algebra.ts";
import { AlignedArray } from "../../storage/aligned_array.ts";
import { DataMap } from "../../storage/data_map.ts";
import type { DType, RealDType } from "../../storage/dtype.ts";
import { CsfTensor } from "../../tensor/csf_tensor.ts";
import { BlockedTensor, HicooTensor, SemiHicooTensor } from "../../tensor/hicoo_tensor.ts";
import { ENTRIES, OWN_INDICES } from "../../tensor/parts.ts";
import { SemiSparseTensor } from "../../tensor/semi_sparse_tensor.ts";
import { SparseTensor } from "../../tensor/sparse_tensor.ts";
import type { Tensor } from "../../tensor/tensor.ts";
import { labelsIn, storeLabels } from "./label_arrays.ts";
import { elementsOf, type NamedArrays, numberArray } from "./nd_array.ts";
import {
  type Assembled,
  coordinatesIn,
  signedDType,
  sparseLayout,
  sparseOf,
} from "./sparse_arrays.ts";
import { kindIn, marked } from "./version.ts";

const CLASSES = {
  "coo": SparseTensor,
  "csf": CsfTensor,
  "hicoo": HicooTensor,
  "semi-sparse": SemiSparseTensor,
  "semi-hicoo": SemiHicooTensor,
};

export function arraysOfTensor(tensor: Tensor<RealDType>): NamedArrays {
  using temporaries = new DisposableStack();
  const onHost = tensor.location === "device" ? temporaries.use(tensor.to("host")) : tensor;
  const entries = onHost[ENTRIES](temporaries);
  const { shape, order, nnz, dtype } = entries;
  const index = signedDType(shape);
  const { data } = new AlignedArray(order * nnz, { dtype: index });
  entries[OWN_INDICES]().forEach((list, mode) =>
    new DataMap<typeof index>(data, { offset: mode * nnz, size: nnz }).assign(list)
  );
  const arrays = sparseLayout("coo", shape, numberArray(entries.values, dtype))
    .set("coords", { shape: [order, nnz], dtype: index, data });
  if (tensor instanceof BlockedTensor) {
    arrays.set("block_sizes", numberArray([tensor.blockSize, tensor.superblockSize], "i64"));
  }
  if (tensor instanceof SemiSparseTensor || tensor instanceof SemiHicooTensor) {
    arrays.set("dense_modes", numberArray(tensor.denseModes, "i64"));
  }
  const [kind] = Object.entries(CLASSES).find(([, Class]) => tensor instanceof Class)!;
  return marked(storeLabels(arrays, tensor), kind);
}

/** The entries of any sparse layout. The default dtype is f32 for f32 values, and otherwise f64. */
export function entriesOf(
  arrays: NamedArrays,
  dtype: RealDType = arrays.numbers("data").dtype === "f32" ? "f32" : "f64",
): Assembled<SparseTensor<RealDType>> {
  kindIn(arrays);
  const shape = arrays.integers("shape");
  if (arrays.texts("format")[0] !== "coo") {
    const { container, duplicates } = sparseOf(arrays);
    using matrix = container;
    using converted = matrix.format === "coo" ? undefined : matrix.toCoo();
    const { rowIndices, columnIndices, values } = (converted ?? matrix)[STORAGE]().arrays;
    const entries = {
      indices: [rowIndices, columnIndices].slice(0, shape.length),
      values: new DataMap<DType>(values, { dtype: matrix.dtype }) as DataMap,
    };
    return { container: SparseTensor.from<RealDType>(shape, entries, { dtype }), duplicates };
  }
  const { indices, values } = coordinatesIn(arrays, shape.length);
  const entries = { indices, values: values as DataMap, ...labelsIn(arrays, shape.length) };
  const container = SparseTensor.from<RealDType>(shape, entries, { dtype });
  return { container, duplicates: values.size - container.nnz };
}

/** The tensor in the format that it had. It is prepared anew, since kernels trust that form. */
export function tensorOf(arrays: NamedArrays, dtype?: RealDType): Tensor<RealDType> {
  const kind = checkChoice(kindIn(arrays) ?? "coo", Object.keys(CLASSES), "the kind of tensor");
  const { container } = entriesOf(arrays, dtype);
  if (kind === "coo") return container;
  using entries = container;
  if (kind === "csf") return entries.toCsf();
  if (kind === "semi-sparse") return entries.toSemiSparse(arrays.integers("dense_modes"));
  const [blockSize, superblockSize] = arrays.integers("block_sizes");
  return kind === "hicoo"
    ? entries.toHicoo({ blockSize, superblockSize })
    : entries.toSemiHicoo(arrays.integers("dense_modes"), { blockSize, superblockSize });
}

/** The cells of a dense array that are not zero. */
export function nonzerosOf(
  arrays: NamedArrays,
  name: string,
  dtype: RealDType,
): SparseTensor<RealDType> {
  const array = arrays.numbers(name);
  return SparseTensor.fromDense(array.shape, elementsOf(array), { dtype });
}

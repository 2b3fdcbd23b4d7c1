// Dense containers, numbers and text, each as one array.
import { Dense } from "../../dense/dense.ts";
import { Expression } from "../../dense/expression/expr.ts";
import { Matrix } from "../../dense/matrix.ts";
import { Triangular } from "../../dense/triangular.ts";
import { type Orientation, Vector } from "../../dense/vector.ts";
import { isIterable, unexpected } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { listOf } from "../../native/headroom.ts";
import { AlignedArray } from "../../storage/aligned_array.ts";
import {
  codecOf,
  DENSE_DTYPES,
  type DenseDType,
  dtypeOf,
  isScalar,
  type Scalar,
} from "../../storage/dtype.ts";
import { Elements, type ElementSource } from "../../storage/elements.ts";
import { DenseTensor } from "../../tensor/dense_tensor.ts";
import {
  elementsOf,
  type NdArray,
  type NumberArray,
  numberArray,
  release,
  rowMajor,
  textArray,
  tupleOf,
} from "./nd_array.ts";

/** What an array becomes: with no axis a number or a string, and then a vector, a matrix or a tensor. */
export type ArrayValue =
  | Scalar
  | string
  | string[]
  | Vector<DenseDType>
  | Matrix<DenseDType>
  | DenseTensor<"f64" | "f32">;

/** What can be written as one array: those, any run of elements, a list of rows or an expression. */
export type ArraySource =
  | ArrayValue
  | readonly string[]
  | ElementSource
  | Iterable<ElementSource>
  | Expression<DenseDType>;

export function arrayOf(value: ArraySource): NdArray {
  if (typeof value === "string") return textArray(value);
  if (isScalar(value)) return numberArray([value], dtypeOfList([value]), []);
  if (value instanceof DenseTensor) return numberArray(value.values, value.dtype, [...value.shape]);
  if (value instanceof Dense) return arrayOfDense(value as Vector<DenseDType> | Matrix<DenseDType>);
  if (value instanceof Elements || ArrayBuffer.isView(value)) {
    const source = value as ElementSource;
    const { data, dtype, size } = AlignedArray.from(source, { location: "host" });
    return { shape: [size], dtype: dtypeOf(source) ?? dtype, data };
  }
  if (value instanceof Expression || value instanceof Triangular) {
    using dense = value instanceof Expression ? value.evaluate() : Matrix.from(value);
    return arrayOf(dense);
  }
  if (!isIterable(value) || "nnz" in value) {
    throw unexpected("a dense container, a list, a number or text", value);
  }
  const items: unknown[] = listOf(value as Iterable<unknown>);
  if (items.length > 0 && items.every((item) => typeof item === "string")) return textArray(items);
  if (!items.some(isIterable)) return numberArray(items as Scalar[], dtypeOfList(items));
  using matrix = Matrix.from(items as ElementSource[]);
  return arrayOfDense(matrix);
}

function dtypeOfList(items: readonly unknown[]): DenseDType {
  if (items.some((item) => typeof item === "object")) return "c128";
  return items.length > 0 && items.every((item) => typeof item === "bigint") ? "i64" : "f64";
}

function arrayOfDense(source: Vector<DenseDType> | Matrix<DenseDType>): NumberArray {
  const { rows, cols, dtype } = source;
  const { data } = new AlignedArray(rows * cols, { dtype });
  const isVector = source instanceof Vector;
  if (isVector) Vector.map(data, { dtype }).assign(source);
  else Matrix.map(data, { rows, cols, dtype }).assign(source);
  return { shape: isVector ? [rows * cols] : [rows, cols], dtype, data };
}

/** A copy in the container that suits the array's shape. */
export function valueOf(array: NdArray, orientation: Orientation = "column"): ArrayValue {
  const { shape } = array;
  if (array.dtype === "text") {
    if (shape.length < 2) return shape.length === 0 ? array.data[0] : [...array.data];
    throw failure("badValue", `Expected text along one axis, found the shape ${tupleOf(shape)}`);
  }
  if (shape.length === 0) return codecOf(array.dtype).read(array.data, 0);
  if (shape.length === 1) return Vector.from(mapOf(array), { orientation });
  if (shape.length === 2) return Matrix.from(mapOf(array));
  const dtype = array.dtype === "f32" || array.dtype === "c64" ? "f32" : "f64";
  const ordered = rowMajor(array);
  try {
    return new DenseTensor(shape, elementsOf(ordered), { dtype });
  } finally {
    release(ordered.data);
  }
}

/** A matrix in the array's memory, where one axis is a column. Unsigned numbers are widened. */
export function mapOf(array: NdArray): Matrix<DenseDType> {
  const { shape, isColumnMajor } = array;
  if (array.dtype === "text" || shape.length > 2) {
    throw failure(
      "shapeMismatch",
      `Expected numbers along one or two axes, found ${array.dtype} of shape ${tupleOf(shape)}`,
    );
  }
  const dtype = DENSE_DTYPES.find((own) => own === array.dtype) ??
    (array.dtype === "u8" ? "i32" : "i64");
  const { data } = dtype === array.dtype ? array : numberArray(elementsOf(array), dtype);
  const [rows = 1, cols = 1] = shape;
  const strides = isColumnMajor ? { stride: 1, columnStride: rows } : {};
  return Matrix.map(data as Float64Array, {
    rows,
    cols,
    dtype,
    ...strides,
  });
}

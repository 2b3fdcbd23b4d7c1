// Moves the rows of a factor by a list of indices.
import { building } from "../dense/building.ts";
import { Matrix } from "../dense/matrix.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { codecOf, type RealDType } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";

/** result[k, :] = source[indices[k], :] */
export function gatherRows<D extends RealDType>(
  source: Matrix<D>,
  indices: Uint32Array,
): Matrix<D> {
  return moveRows(source, indices, indices.length, false);
}

/** result[indices[k], :] = source[k, :], and the other rows are zero. */
export function scatterRows<D extends RealDType>(
  source: Matrix<D>,
  indices: Uint32Array,
  rows: number,
): Matrix<D> {
  return moveRows(source, indices, rows, true);
}

function moveRows<D extends RealDType>(
  source: Matrix<D>,
  indices: Uint32Array,
  rows: number,
  scatters: boolean,
): Matrix<D> {
  return building((keep) => {
    const result = keep(Matrix.zeros(rows, source.cols, { dtype: source.dtype }));
    const [out, from] = [result, source].map((matrix) => matrix[NATIVE]().pointer);
    const map = mapStruct(indices as Uint32Array<ArrayBuffer>, codecOf(INDEX_DTYPE));
    check(native.lacuna_matrix_move_rows(out, from, map.pointer, +scatters));
    return result;
  });
}

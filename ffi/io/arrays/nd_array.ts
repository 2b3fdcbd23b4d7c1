// The form in which containers go to NumPy, to HDF5 and to Workers: plain arrays, by name.
import { describe } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { AlignedArray } from "../../storage/aligned_array.ts";
import { DataMap } from "../../storage/data_map.ts";
import type { DType, TypedArrayOf } from "../../storage/dtype.ts";
import type { ElementSource } from "../../storage/elements.ts";

/** The last axis varies fastest, unless it is column-major. It has its memory to itself. */
export type NdArray = NumberArray | TextArray;

export interface NumberArray {
  readonly shape: readonly number[];
  readonly dtype: DType;
  readonly data: TypedArrayOf<DType>;
  readonly isColumnMajor?: boolean;
}

export interface TextArray {
  readonly shape: readonly number[];
  readonly dtype: "text";
  readonly data: readonly string[];
  readonly isColumnMajor?: boolean;
}

/** A copy of `source`, by default with one axis. */
export function numberArray(source: ElementSource, dtype: DType, shape?: number[]): NumberArray {
  const { data, size } = AlignedArray.from(source, { dtype });
  return { shape: shape ?? [size], dtype, data };
}

export function textArray(text: string | readonly string[]): TextArray {
  return typeof text === "string"
    ? { shape: [], dtype: "text", data: [text] }
    : { shape: [text.length], dtype: "text", data: text };
}

export function elementsOf({ data, dtype }: NumberArray): DataMap<DType> {
  return new DataMap(data, { dtype });
}

/** As NumPy prints it. */
export function tupleOf(shape: readonly number[]): string {
  return `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
}

export function countOf(shape: readonly number[]): number {
  return shape.includes(0) ? 0 : shape.reduce((count, size) => count * size, 1);
}

/** Gives memory back now, since no collection runs inside a synchronous loop. */
export function release(data: NdArray["data"]): void {
  const buffer = ArrayBuffer.isView(data) ? data.buffer as ArrayBuffer : undefined;
  if (buffer?.detached === false) buffer.transfer(0);
}

/** The same cells with the last axis varying fastest. It takes over the array. */
export function rowMajor(array: NumberArray): NumberArray {
  const { shape, dtype, data, isColumnMajor } = array;
  if (!isColumnMajor || shape.length < 2 || data.length === 0) return array;
  const out = new AlignedArray(countOf(shape), { dtype }).data;
  const strides = shape.map((_, axis) => countOf(shape.slice(0, axis)));
  const parts = data.length / countOf(shape);
  let written = 0;
  (function copy(axis: number, first: number): void {
    for (let at = 0, from = first; at < shape[axis]; at++, from += strides[axis]) {
      if (axis + 1 < shape.length) copy(axis + 1, from);
      else for (let part = 0; part < parts; part++) out[written++] = data[from * parts + part];
    }
  })(0, 0);
  release(data);
  return { shape, dtype, data: out };
}

/** The arrays of one container or one archive. Each getter checks what it finds. */
export class NamedArrays extends Map<string, NdArray> implements Disposable {
  array(name: string): NdArray {
    const array = this.get(name);
    if (array !== undefined) return array;
    throw failure("badValue", `Expected an array named ${describe(name)}, found ${this.listing}`);
  }

  get listing(): string {
    const names = Array.from(this.keys().take(12), describe);
    return (names.join(", ") || "none") + (this.size > names.length ? ", …" : "");
  }

  numbers(name: string, axes?: number): NumberArray {
    const array = this.array(name);
    if (array.dtype === "text" || array.shape.length !== (axes ?? array.shape.length)) {
      throw mismatch(name, `numbers${axes === undefined ? "" : ` along ${axes} axes`}`, array);
    }
    const ordered = rowMajor(array);
    this.set(name, ordered);
    return ordered;
  }

  /** A short list of sizes or modes. */
  integers(name: string): number[] {
    const array = this.numbers(name);
    if (!/^[iu]/.test(array.dtype) || array.data.length > 64) {
      throw mismatch(name, "a few whole numbers", array);
    }
    return Array.from<number | bigint, number>(array.data, Number);
  }

  texts(name: string): readonly string[] {
    const array = this.array(name);
    if (array.dtype === "text" && array.shape.length < 2) return array.data;
    throw mismatch(name, "text", array);
  }

  [Symbol.dispose](): void {
    for (const { data } of this.values()) release(data);
  }
}

function mismatch(name: string, expected: string, { dtype, shape }: NdArray): Error {
  return failure(
    "badValue",
    `Expected ${expected} in ${describe(name)}, found ${dtype} of shape ${tupleOf(shape)}`,
  );
}

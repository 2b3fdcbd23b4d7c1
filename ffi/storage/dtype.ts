import { checkChoice, describe } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { checkListFits } from "../native/headroom.ts";
import { numberInJson } from "./json.ts";

/** The dtypes of tensors and models. */
export type RealDType = "f64" | "f32";
/** The dtypes that factorizations take. */
export type FloatDType = RealDType | "c64" | "c128";
/** The dtypes of dense vectors and matrices. */
export type DenseDType = FloatDType | "i32" | "i64";
/** The dtype of norms and singular values. */
export type RealOf<D extends DenseDType> = D extends "f32" | "c64" ? "f32" : "f64";
/** The complex dtype of the same precision. */
export type ComplexOf<D extends FloatDType> = D extends "f32" | "c64" ? "c64" : "c128";
/** The type of a container's elements. */
export type DType = DenseDType | "u8" | "u32" | "u64";
/** Where a container's elements live. */
export type Location = "host" | "device";

/** An element of `c64` or `c128`. In `data`, the two parts alternate. */
export interface Complex {
  /** The real part. */
  readonly re: number;
  /** The imaginary part. */
  readonly im: number;
}

/** Anything that can be stored in an element, provided that it fits. */
export type Scalar = number | bigint | Complex;

/** What reading an element gives. */
export type ElementOf<D extends DType> = D extends "c64" | "c128" ? Complex
  : D extends "i64" | "u64" ? bigint
  : number;

/** The typed array that shows a dtype's memory. */
export type TypedArrayOf<D extends DType> = {
  f64: Float64Array;
  f32: Float32Array;
  c64: Float32Array;
  c128: Float64Array;
  i32: Int32Array;
  i64: BigInt64Array;
  u8: Uint8Array;
  u32: Uint32Array;
  u64: BigUint64Array;
}[D];

/** The dtype that a copy of `Source` has by default. */
export type DTypeOf<Source> = Source extends { readonly dtype: infer D extends DType } ? D
  : Source extends Float32Array ? "f32"
  : Source extends Int32Array ? "i32"
  : Source extends BigInt64Array ? "i64"
  : Source extends Uint8Array ? "u8"
  : Source extends Uint32Array ? "u32"
  : Source extends BigUint64Array ? "u64"
  : "f64";

export const REAL_DTYPES: readonly RealDType[] = ["f64", "f32"];
export const FLOAT_DTYPES: readonly FloatDType[] = [...REAL_DTYPES, "c64", "c128"];
export const DENSE_DTYPES: readonly DenseDType[] = [...FLOAT_DTYPES, "i32", "i64"];
export const DTYPES: readonly DType[] = [...DENSE_DTYPES, "u8", "u32", "u64"];

/** The gap above 1, and the smallest and the largest normal number. */
export const LIMITS = {
  f64: { epsilon: 2 ** -52, smallest: 2 ** -1022, largest: Number.MAX_VALUE },
  f32: { epsilon: 2 ** -23, smallest: 2 ** -126, largest: (2 - 2 ** -23) * 2 ** 127 },
} as const;

/** The dtype of a complex number's parts; any other stays as it is. */
export function realDTypeOf<D extends DenseDType>(
  dtype: D,
): Exclude<D, "c64" | "c128"> | RealDType {
  return dtype === "c64" ? "f32" : dtype === "c128" ? "f64" : dtype as Exclude<D, "c64" | "c128">;
}

export function complexDTypeOf(dtype: FloatDType): "c64" | "c128" {
  return realDTypeOf(dtype) === "f32" ? "c64" : "c128";
}

export function isIntegerDType(dtype: DenseDType | undefined): boolean {
  return dtype === "i32" || dtype === "i64";
}

export function isScalar(value: unknown): value is Scalar {
  if (typeof value !== "object") return typeof value === "number" || typeof value === "bigint";
  return value !== null && typeof (value as Complex).re === "number" &&
    typeof (value as Complex).im === "number";
}

type Slots = { [at: number]: number | bigint };
type ItemsClass<D extends DType> = {
  new (buffer: ArrayBufferLike, byteOffset?: number, length?: number): TypedArrayOf<D>;
  readonly BYTES_PER_ELEMENT: number;
};

/**
 * How JavaScript reads and writes the elements of one dtype.
 * @internal
 */
export class Codec<D extends DType> {
  /** Slots of the typed array for each element. */
  readonly parts: 1 | 2;
  readonly byteSize: number;
  /** About what an element takes in a JavaScript array. */
  readonly heapBytes: number;
  readonly #fit: (value: number | bigint) => number | bigint | undefined;

  constructor(
    readonly dtype: D,
    readonly Items: ItemsClass<D>,
    fit: (value: number | bigint) => number | bigint | undefined,
  ) {
    this.parts = dtype.startsWith("c") ? 2 : 1;
    this.byteSize = this.parts * Items.BYTES_PER_ELEMENT;
    this.heapBytes = this.parts === 2 ? 80 : /^[iu]64/.test(dtype) ? 40 : 16;
    this.#fit = fit;
  }

  view(buffer: ArrayBufferLike, byteOffset: number, size: number): TypedArrayOf<D> {
    return new this.Items(buffer, byteOffset, size * this.parts);
  }

  allocate(size: number): TypedArrayOf<D> {
    return new this.Items(new ArrayBuffer(size * this.byteSize));
  }

  read(data: Slots, at: number): ElementOf<D> {
    return (this.parts === 1 ? data[at] : { re: data[2 * at], im: data[2 * at + 1] }) as ElementOf<
      D
    >;
  }

  /** Rounding to a float is allowed; any other loss is an error, and writes nothing. */
  write(data: Slots, at: number, value: Scalar): void {
    const isComplex = typeof value === "object" && value !== null && "re" in value;
    const real = this.#fitted(isComplex ? value.re : value);
    if (this.parts === 2) {
      data[2 * at + 1] = isComplex ? this.#fitted(value.im) : 0;
      data[2 * at] = real;
    } else if (isComplex && value.im !== 0) {
      throw failure("badValue", `A complex value does not fit dtype ${this.dtype}`);
    } else data[at] = real;
  }

  /** One element, in memory of its own. */
  encode(value: Scalar): TypedArrayOf<D> {
    const data = this.allocate(1);
    this.write(data, 0, value);
    return data;
  }

  /** A JavaScript array of the elements at `first`, `first + stride` and so on. */
  list(data: Slots, length: number, stride: number = 1, first: number = 0): ElementOf<D>[] {
    checkListFits(length, this.heapBytes);
    return Array.from({ length }, (_, at) => this.read(data, first + at * stride));
  }

  #fitted(given: unknown): number | bigint {
    const value = typeof given === "number" || typeof given === "bigint"
      ? given
      : numberInJson(given);
    if (value === undefined) {
      throw failure("badValue", `Expected a number, found ${describe(given)}`);
    }
    if (typeof given === "string" && typeof value === "bigint" && !/^[iu]64$/.test(this.dtype)) {
      throw failure(
        "badValue",
        `The integer "${given}" needs the dtype i64 or u64, found ${this.dtype}`,
      );
    }
    const fitted = this.#fit(value);
    if (fitted !== undefined) return fitted;
    throw failure("badValue", `The value ${value} does not fit dtype ${this.dtype}`);
  }
}

function fitDouble(value: number | bigint): number | undefined {
  if (typeof value === "number") return value;
  return Number.isFinite(Number(value)) ? Number(value) : undefined;
}

function fitSingle(value: number | bigint): number | undefined {
  const rounded = Math.fround(Number(value));
  const wasFinite = typeof value === "bigint" || Number.isFinite(value);
  return wasFinite && !Number.isFinite(rounded) ? undefined : rounded;
}

function fitInteger<T>(low: number, end: number, convert: (value: number | bigint) => T) {
  return (value: number | bigint): T | undefined =>
    value >= low && value < end && (typeof value === "bigint" || Number.isInteger(value))
      ? convert(value)
      : undefined;
}

const CODECS: { [D in DType]: Codec<D> } = {
  f64: new Codec("f64", Float64Array, fitDouble),
  f32: new Codec("f32", Float32Array, fitSingle),
  i32: new Codec("i32", Int32Array, fitInteger(-(2 ** 31), 2 ** 31, Number)),
  i64: new Codec("i64", BigInt64Array, fitInteger(-(2 ** 63), 2 ** 63, BigInt)),
  u8: new Codec("u8", Uint8Array, fitInteger(0, 2 ** 8, Number)),
  u32: new Codec("u32", Uint32Array, fitInteger(0, 2 ** 32, Number)),
  u64: new Codec("u64", BigUint64Array, fitInteger(0, 2 ** 64, BigInt)),
  c64: new Codec("c64", Float32Array, fitSingle),
  c128: new Codec("c128", Float64Array, fitDouble),
};

export function codecOf<D extends DType>(dtype: D, allowed: readonly DType[] = DTYPES): Codec<D> {
  return CODECS[checkChoice(dtype, allowed, "the dtype")];
}

/** The dtype of a container or a typed array; undefined for anything else. */
export function dtypeOf(source: unknown): DType | undefined {
  if (ArrayBuffer.isView(source)) {
    return Object.values(CODECS).find(({ Items }) => source instanceof Items)?.dtype;
  }
  const dtype = (source as { dtype?: DType } | null | undefined)?.dtype;
  return DTYPES.find((known) => known === dtype);
}

/** `source`'s own dtype where that is allowed, and otherwise f64. */
export function defaultDType<D extends DType>(source: unknown, allowed: readonly DType[]): D {
  return (allowed.find((dtype) => dtype === dtypeOf(source)) ?? "f64") as D;
}

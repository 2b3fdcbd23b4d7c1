// The native product on views.
import { unexpected } from "../native/arguments.ts";
import { MatrixPartCode, ProductOptionsStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { type Complex, isScalar, type Scalar } from "../storage/dtype.ts";
import type { Strided } from "./strided.ts";

export interface ProductTerms {
  readonly alpha?: Scalar;
  readonly beta?: Scalar;
  readonly conjugateA?: boolean;
  readonly conjugateB?: boolean;
  readonly part?: number;
}

const plain = Object.assign(new ProductOptionsStruct(), { alpha: 1 }).pointer;
const options = new ProductOptionsStruct();

/** c ← alpha · a · b + beta · c */
export function multiplyViews(c: Strided, a: Strided, b: Strided, terms?: ProductTerms): void {
  const chosen = terms === undefined ? plain : encode(terms);
  check(native.lacuna_gemm(c.pointer, a.pointer, b.pointer, chosen));
}

function encode(terms: ProductTerms): Deno.PointerObject {
  const { conjugateA, conjugateB, part = MatrixPartCode.all } = terms;
  const alpha = coefficient(terms.alpha ?? 1, "alpha");
  const beta = coefficient(terms.beta ?? 0, "beta");
  options.alpha = alpha.re;
  options.alphaImaginary = alpha.im;
  options.beta = beta.re;
  options.betaImaginary = beta.im;
  options.conjugateA = conjugateA ? 1 : 0;
  options.conjugateB = conjugateB ? 1 : 0;
  options.part = part;
  return options.pointer;
}

export function coefficient(value: Scalar, name: string): Complex {
  if (typeof value === "number") return { re: value, im: 0 };
  if (!isScalar(value)) throw unexpected(`${name} to be a number`, value);
  if (typeof value === "object") return { re: value.re, im: value.im };
  if (Number.isSafeInteger(Number(value))) return { re: Number(value), im: 0 };
  throw failure("badValue", `Expected ${name} to be within ±2^53, found ${value}`);
}

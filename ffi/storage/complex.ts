// Arithmetic on the scalars that steer an operation.
import type { Complex } from "./dtype.ts";

export function complex(value: number | Complex): Complex {
  return typeof value === "number" ? { re: value, im: 0 } : value;
}

export function plus(x: Complex, y: Complex): Complex {
  return { re: x.re + y.re, im: x.im + y.im };
}

export function negated({ re, im }: Complex): Complex {
  return { re: -re, im: 0 - im };
}

export function conjugated({ re, im }: Complex): Complex {
  return { re, im: 0 - im };
}

export function times(x: Complex, y: Complex): Complex {
  if (x.im === 0 && y.im === 0) return { re: x.re * y.re, im: 0 };
  return { re: x.re * y.re - x.im * y.im, im: x.re * y.im + x.im * y.re };
}

/** x / y, with nothing squared. */
export function over(x: Complex, y: number | Complex): Complex {
  if (typeof y === "number") return { re: x.re / y, im: x.im === 0 ? 0 : x.im / y };
  if (y.im === 0) return over(x, y.re);
  return over(times(x, conjugated(over(y, modulus(y)))), modulus(y));
}

export function modulus({ re, im }: Complex): number {
  return im === 0 ? Math.abs(re) : Math.hypot(re, im);
}

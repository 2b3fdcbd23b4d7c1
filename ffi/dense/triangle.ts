// The native operations on one triangle of a view.
import { checkChoice } from "../native/arguments.ts";
import { MatrixPartCode, TriangleOptionsStruct } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { DenseDType } from "../storage/dtype.ts";
import type { Strided } from "./strided.ts";

/** One side of a square matrix, with the diagonal. */
export type TriangleName = "lower" | "upper";

export function checkTriangle(triangle: TriangleName): TriangleName {
  return checkChoice(triangle, ["lower", "upper"], "the triangle");
}

/** The code of an optional triangle. */
export function partCode(triangle: TriangleName | undefined): number {
  return MatrixPartCode[triangle === undefined ? "all" : checkTriangle(triangle)];
}

export function checkSquare<Shaped extends { rows: number; cols: number }>(shaped: Shaped): Shaped {
  if (shaped.rows === shaped.cols) return shaped;
  throw failure("shapeMismatch", `Expected a square matrix, found ${shaped.rows}×${shaped.cols}`);
}

const options = new TriangleOptionsStruct();

export class Triangle<D extends DenseDType = DenseDType> {
  constructor(
    readonly view: Strided<D>,
    readonly name: TriangleName,
    readonly unitDiagonal: boolean = false,
    readonly conjugate: boolean = false,
  ) {}

  transposed(): Triangle<D> {
    const other = this.name === "lower" ? "upper" : "lower";
    return new Triangle(this.view.transposed(), other, this.unitDiagonal, this.conjugate);
  }

  conjugateIf(condition: boolean): Triangle<D> {
    return new Triangle(this.view, this.name, this.unitDiagonal, this.conjugate !== condition);
  }

  adjoint(): Triangle<D> {
    return this.transposed().conjugateIf(true);
  }

  /** Copies the stored elements, and leaves the rest of `target` as it is. */
  copyTo(target: Strided<D>): void {
    check(native.lacuna_matrix_copy_triangle(target.pointer, this.view.pointer, this.#options()));
  }

  /** Writes the matrix that this stands for into `zeros`. */
  expandInto(zeros: Strided<D>): Strided<D> {
    this.copyTo(zeros);
    if (this.unitDiagonal) zeros.diagonal().fill(1);
    return zeros;
  }

  /** b ← this · b */
  multiply(b: Strided): void {
    check(native.lacuna_trmm(b.pointer, this.view.pointer, this.#options()));
  }

  /** b ← this⁻¹ · b */
  solve(b: Strided): void {
    check(native.lacuna_trsm(b.pointer, this.view.pointer, this.#options()));
  }

  #options(): Deno.PointerObject {
    options.part = MatrixPartCode[this.name];
    options.unitDiagonal = Number(this.unitDiagonal);
    options.conjugate = Number(this.conjugate);
    return options.pointer;
  }
}

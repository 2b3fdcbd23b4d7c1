import { checkChoice, checkOptions } from "../../native/arguments.ts";
import { check, failure } from "../../native/errors.ts";
import { checkListFits } from "../../native/headroom.ts";
import { native } from "../../native/library.ts";
import { codecOf, type DenseDType, type ElementOf, isIntegerDType } from "../../storage/dtype.ts";
import { VIEW } from "../dense.ts";
import { filled } from "../building.ts";
import { Register } from "../register.ts";
import type { Strided } from "../strided.ts";
import { Temporaries } from "../temporaries.ts";
import { Vector } from "../vector.ts";
import { reduceNode, valueOf, writeNode } from "./evaluate.ts";
import { nodeOf, type Operand } from "./expr.ts";
import { apply, constant, type Node, operand, resultDType } from "./node.ts";
import type { Fold } from "./sparsity.ts";

/** Asks for one result for each row, in a column vector, or for each column, in a row vector. */
export interface EachLine {
  /** Gives one result for each row, or for each column. */
  readonly each: "row" | "column";
}

/** A reduction of a container or an expression, over everything or over each line. */
export interface Reduction {
  <D extends DenseDType>(x: Operand<D>): ElementOf<D>;
  <D extends DenseDType>(x: Operand<D>, options: EachLine): Vector<D>;
}

/** The dtype of a mean: f64 for integers. */
export type MeanDTypeOf<D extends DenseDType> = D extends "i32" | "i64" ? "f64" : D;

/** The mean, over everything or over each line. */
export interface Mean {
  <D extends DenseDType>(x: Operand<D>): ElementOf<MeanDTypeOf<D>>;
  <D extends DenseDType>(x: Operand<D>, options: EachLine): Vector<MeanDTypeOf<D>>;
}

/** The first position of an extreme or of NaN: an index, `[row, column]`, or an index for each line. */
export interface Search {
  <D extends DenseDType>(x: Vector<D>): number;
  <D extends DenseDType>(x: Operand<D>): number | [row: number, column: number];
  <D extends DenseDType>(x: Operand<D>, options: EachLine): number[];
}

export type Each = EachLine["each"] | undefined;

/**
 * The sum. An expression is folded as it is computed, without being stored. A sum of integers that
 * does not fit is an error.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { argMax, expr, Matrix, sum } from "lacuna";
 *
 * const A = Matrix.from([[1, 5], [3, 2]]);
 * assertEquals(sum(expr`${A} ^ 2`), 39);
 * assertEquals(sum(A, { each: "row" }).toArray(), [6, 5]);
 * assertEquals(argMax(A), [0, 1]);
 * ```
 */
export const sum: Reduction = reduction("add");
/** The product of the elements. */
export const product: Reduction = reduction("multiply");
/** The least element, or NaN if there is one. */
export const min: Reduction = reduction("min");
/** The greatest element, or NaN if there is one. */
export const max: Reduction = reduction("max");
/** Where the least element is. */
export const argMin: Search = search("min");
/** Where the greatest element is. */
export const argMax: Search = search("max");

/** The arithmetic mean. */
export const mean: Mean = ((x: Operand<DenseDType>, options?: EachLine) => {
  using temporaries = new Temporaries();
  const given = nodeOf(x, "the operand");
  const node = inDType(
    given,
    isIntegerDType(given.dtype) ? "f64" : resultDType(given),
    temporaries,
  );
  const each = eachIn(options);
  const count = each === "row" ? node.cols : each === "column" ? node.rows : node.rows * node.cols;
  return deliver(node, each, (out) => {
    if (count === 0 && out.size > 0) {
      throw failure("badLength", "Cannot take the mean of no elements");
    }
    reduceNode(out, node, "add");
    writeNode(out, apply("divide", [operand(out), constant(count)]));
  });
}) as Mean;

function reduction(fold: Fold): Reduction {
  return ((x: Operand<DenseDType>, options?: EachLine) => {
    using temporaries = new Temporaries();
    const given = nodeOf(x, "the operand");
    const node = inDType(given, resultDType(given), temporaries);
    const each = eachIn(options);
    if (!isIntegerDType(node.dtype) || fold === "min" || fold === "max") {
      return deliver(node, each, (out) => reduceNode(out, node, fold));
    }
    // Wrapping arithmetic is exact when the result fits, and the same fold in f64 tells whether it does.
    const wide = inDType(node, "i64", temporaries);
    return deliver(each === undefined ? wide : node, each, (out) => {
      const [exact, rough] = (["i64", "f64"] as const).map((dtype) => {
        const result = temporaries.matrix(dtype, out.rows, out.cols, out.location);
        reduceNode(result, inDType(wide, dtype, temporaries), fold);
        return result.data;
      });
      const limit = each === undefined && node.dtype === "i32" ? 2 ** 53 : 2 ** 63;
      exact.forEach((item, at) => {
        const isWrapped = Math.abs(Number(item) - Number(rough[at])) > 2 ** 62 ||
          Math.abs(Number(rough[at])) > limit;
        if (isWrapped) {
          throw failure(
            "badValue",
            `The result, about ${rough[at]}, is too large for integers; convert to f64`,
          );
        }
        out.codec.write(out.data, at, item);
      });
    }, node.dtype === "i32" ? Number : undefined);
  }) as Reduction;
}

function search(fold: "min" | "max"): Search {
  return ((x: Operand<DenseDType>, options?: EachLine) => {
    using temporaries = new Temporaries();
    const given = nodeOf(x, "the operand");
    const dtype = resultDType(given);
    const each = eachIn(options);
    const node = given.sparse?.store(given, dtype, temporaries) ??
      operand(valueOf(given, dtype, temporaries));
    const extremes = temporaries.matrix(dtype, ...resultShape(given, each), given.location);
    reduceNode(extremes, node, fold);
    const positions = node.sparse?.locate(node, extremes) ??
      locate(valueOf(node, dtype, temporaries), extremes, temporaries);
    if (each !== undefined) {
      return Array.from(
        { length: checkListFits(positions.length) },
        (_, at) => Number(positions[at]),
      );
    }
    if (given.isVector) return Number(positions[0]);
    return [positions[0] / BigInt(given.cols), positions[0] % BigInt(given.cols)].map(Number);
  }) as Search;
}

function locate(values: Strided, wanted: Strided, temporaries: Temporaries): BigInt64Array {
  const found = temporaries.matrix("i64", wanted.rows, wanted.cols, wanted.location);
  check(native.lacuna_locate(found.pointer, values.pointer, wanted.pointer));
  if (found.location === "host") return found.data;
  const positions = temporaries.matrix("i64", found.rows, found.cols);
  positions.transfer(found);
  return positions.data;
}

export function eachIn(options: Partial<EachLine> | undefined): Each {
  const each = options === undefined ? undefined : checkOptions(options).each;
  return each === undefined ? each : checkChoice(each, ["row", "column"], "each");
}

export function resultShape({ rows, cols }: Node, each: Each): [number, number] {
  return [each === "row" ? rows : 1, each === "column" ? cols : 1];
}

/** The node itself, or its value converted. */
export function inDType(node: Node, dtype: DenseDType, temporaries: Temporaries): Node {
  if (node.dtype === dtype) return node;
  if (node.sparse) return node.sparse.store(node, dtype, temporaries);
  const converted = temporaries.matrix(dtype, node.rows, node.cols, node.location);
  writeNode(converted, node);
  return operand(converted, node.isVector);
}

const register = new Register();

/** Lets `write` fill the result for the node's dtype: one element, or a vector. */
export function deliver(
  node: Node,
  each: Each,
  write: (out: Strided) => void,
  convert?: (element: unknown) => number,
): ElementOf<DenseDType> | Vector<DenseDType> {
  const codec = codecOf(node.dtype!);
  if (each === undefined) {
    if (node.location === "device") {
      using temporaries = new Temporaries();
      const out = temporaries.matrix(node.dtype!, 1, 1, "device");
      write(out);
      register.view(codec).transfer(out);
    } else write(register.view(codec));
    return convert?.(register.read(codec)) ?? register.read(codec);
  }
  const [rows, cols] = resultShape(node, each);
  const { dtype, location } = node;
  const orientation = each === "row" ? "column" : "row";
  const result = new Vector(rows * cols, { dtype, location, orientation });
  return filled(result, () => write(result[VIEW]()));
}

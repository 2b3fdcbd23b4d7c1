// Values in a form that can pass between threads or processes. Containers go as copies.
import { Dense } from "../../dense/dense.ts";
import { Expression } from "../../dense/expression/expr.ts";
import { Triangular } from "../../dense/triangular.ts";
import { Vector } from "../../dense/vector.ts";
import { listOf } from "../../native/headroom.ts";
import { arraysOf, compositeOf, isComposite } from "./containers.ts";
import { arrayOf, type ArraySource, valueOf } from "./dense_arrays.ts";
import { elementsOf, NamedArrays, type NdArray } from "./nd_array.ts";
import { describe, hasLostMemory, isIterable, isPlainObject } from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { IncompleteFactors, JacobiPreconditioner } from "../../solve/preconditioner.ts";
import type { CsrMatrix } from "../../sparse/formats.ts";
import { AlignedArray } from "../../storage/aligned_array.ts";
import { staleFailure } from "../../storage/blocks.ts";
import { Elements } from "../../storage/elements.ts";
import { noDeviceVersion } from "../../storage/memory.ts";
import { DenseTensor } from "../../tensor/dense_tensor.ts";

export type Packed =
  | { readonly kind: "plain"; readonly value: unknown }
  | { readonly kind: "list" | "jacobi" | "incomplete"; readonly items: readonly Packed[] }
  | { readonly kind: "record"; readonly fields: readonly (readonly [string, Packed])[] }
  | { readonly kind: "dense"; readonly array: NdArray; readonly isRow: boolean }
  | { readonly kind: "array"; readonly array: NdArray }
  | { readonly kind: "composite"; readonly arrays: Map<string, NdArray> };

interface Parcel {
  readonly packed: Packed;
  /** They move to the other thread without a second copy. */
  readonly buffers: ArrayBuffer[];
}

/** The words for what cannot be packed. */
export interface Carrier {
  readonly name: string;
  readonly refusal: string;
  readonly remedy: string;
}

const DEEPEST = 8;

/** `originals` gets the containers that were copied. */
export function pack(whole: unknown, carrier: Carrier, originals?: DisposableStack): Parcel {
  const cannotCross = (value: unknown): Error =>
    failure("badValue", `${carrier.refusal} ${describe(value)}${carrier.remedy}`);
  const buffers: ArrayBuffer[] = [];
  const moved = (array: NdArray): NdArray => {
    if (ArrayBuffer.isView(array.data)) buffers.push(array.data.buffer as ArrayBuffer);
    return array;
  };
  function visit(value: unknown, depth: number): Packed {
    const all = (items: Iterable<unknown>): Packed[] =>
      listOf(items).map((item) => visit(item, depth + 1));
    if (typeof value === "function" || typeof value === "symbol" || depth > DEEPEST) {
      throw cannotCross(value);
    }
    if (typeof value !== "object" || value === null) return { kind: "plain", value };
    if ("location" in value && value.location === "device") {
      throw noDeviceVersion(carrier.name);
    }
    if (Symbol.dispose in value) originals?.use(value as Disposable);
    if (value instanceof Expression) {
      using evaluated = value.evaluate();
      return visit(evaluated, depth);
    }
    if (isComposite(value)) {
      const arrays = arraysOf(value);
      arrays.forEach(moved);
      return { kind: "composite", arrays };
    }
    if (value instanceof Dense || value instanceof Triangular || value instanceof DenseTensor) {
      const isRow = value instanceof Vector && value.orientation === "row";
      return { kind: "dense", array: moved(arrayOf(value as ArraySource)), isRow };
    }
    if (value instanceof Elements) return { kind: "array", array: moved(arrayOf(value)) };
    if (value instanceof JacobiPreconditioner) {
      return { kind: "jacobi", items: all([value.inverseDiagonal]) };
    }
    if (value instanceof IncompleteFactors) {
      return { kind: "incomplete", items: all([value.lower, value.upper, value.shift]) };
    }
    if (value instanceof DataView) throw cannotCross(value);
    if (hasLostMemory(value)) throw staleFailure("typed array");
    if (ArrayBuffer.isView(value)) return { kind: "plain", value: (value as Uint8Array).slice() };
    if (isIterable(value)) return { kind: "list", items: all(value) };
    if (!isPlainObject(value)) throw cannotCross(value);
    const fields = Object.entries(value).map(([key, one]) => [key, visit(one, depth + 1)] as const);
    return { kind: "record", fields };
  }
  return { packed: visit(whole, 0), buffers };
}

/** `made` gets the new containers. */
export function unpack(
  packed: Packed,
  made: { use<Part extends Disposable>(part: Part): Part },
): unknown {
  if (packed.kind === "plain") return packed.value;
  if (packed.kind === "record") {
    return Object.fromEntries(packed.fields.map(([key, field]) => [key, unpack(field, made)]));
  }
  if (packed.kind === "composite") {
    using arrays = new NamedArrays(packed.arrays);
    return made.use(compositeOf(arrays));
  }
  if (packed.kind === "dense") {
    using arrays = new NamedArrays([["", packed.array]]);
    return made.use(valueOf(arrays.array(""), packed.isRow ? "row" : "column") as Disposable);
  }
  if (packed.kind === "array") {
    using arrays = new NamedArrays([["", packed.array]]);
    return made.use(AlignedArray.from(elementsOf(arrays.numbers(""))));
  }
  const items = packed.items.map((item) => unpack(item, made));
  if (packed.kind === "jacobi") return new JacobiPreconditioner(items[0] as Vector);
  if (packed.kind === "list") return items;
  return new IncompleteFactors(...items as [CsrMatrix, CsrMatrix, number]);
}

import { SparseBlockStruct } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import { addressOf, Struct } from "../native/struct.ts";
import type { FloatDType } from "../storage/dtype.ts";
import type { Shape } from "./entries.ts";
import { type Kind, Storage } from "./storage.ts";

export interface Placement<D extends FloatDType> {
  readonly block: Storage<D>;
  readonly row: number;
  readonly column: number;
}

/** The sum of blocks, each with its first row and column at its place in a matrix of `shape`. */
export function placed<D extends FloatDType>(
  kind: Kind,
  shape: Shape,
  placements: readonly Placement<D>[],
): Storage<D> {
  const blocks = Struct.pack(
    SparseBlockStruct,
    placements.map(({ block, row, column }) =>
      Object.assign(new SparseBlockStruct(), {
        matrix: addressOf(block.pointer),
        holds: block,
        row,
        column,
      })
    ),
  );
  const [rows, cols] = shape.map(BigInt);
  return Storage.build(
    kind,
    (out) => native.lacuna_sparse_place(out, rows, cols, blocks.pointer, placements.length),
  );
}

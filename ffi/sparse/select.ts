import type { Selection } from "../dense/range.ts";
import { SparseSelectionStruct } from "../native/bindings.ts";
import { native } from "../native/library.ts";
import type { FloatDType } from "../storage/dtype.ts";
import { type Kind, Storage } from "./storage.ts";

/** Which entries to keep. A diagonal's number is its column minus its row. */
interface Filter {
  readonly rows?: Selection;
  readonly columns?: Selection;
  readonly lowestDiagonal?: number;
  readonly highestDiagonal?: number;
  /** Magnitudes up to this are dropped. */
  readonly threshold?: number;
}

export function selected<D extends FloatDType>(
  source: Storage<D>,
  filter: Filter,
  kind: Kind = source,
): Storage<D> {
  const { rows, columns, lowestDiagonal = -Infinity, highestDiagonal = Infinity, threshold = -1 } =
    filter;
  const struct = Object.assign(new SparseSelectionStruct(), {
    lowestDiagonal,
    highestDiagonal,
    threshold,
  });
  Object.assign(struct.rows, rows ?? { count: source.rows, step: 1 });
  Object.assign(struct.columns, columns ?? { count: source.cols, step: 1 });
  return Storage.build(
    kind,
    (out) => native.lacuna_sparse_select(out, source.pointer, struct.pointer),
  );
}

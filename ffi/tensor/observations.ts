// Completion fits measurements, but a tensor is made by summing repeated records and by leaving out
// the zeros of a dense array. This module remembers what was done, so that completion can undo it.
import { checkCallback, checkChoice } from "../native/arguments.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { codecOf, type RealDType } from "../storage/dtype.ts";
import { mapStruct } from "../storage/elements.ts";
import { BUILD } from "./parts.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import type { Tensor } from "./tensor.ts";

/** What becomes of several records or entries in one cell. */
export interface AggregateOptions {
  /** The default is their sum, which `cpComplete` turns into their mean unless it is named here. */
  readonly aggregate?: "sum" | "mean";
  /** Hears of each thing that was assumed. The default is `console.warn`. */
  readonly onWarning?: (message: string) => void;
}

/** For each cell with several records: its place among the summed entries, then their number. */
export type Repeats = BigUint64Array;

interface History {
  /** Without them, the tensor has the nonzeros of a dense array. */
  readonly repeats?: Repeats;
  /** Of the entries as they were made. Any edit changes it. */
  readonly digest: bigint;
}

const histories = new WeakMap<object, History>();

export function checkAggregate({ aggregate, onWarning }: AggregateOptions): void {
  if (aggregate !== undefined) checkChoice(aggregate, ["sum", "mean"], "aggregate");
  checkCallback(onWarning, "onWarning");
}

/** Sorts a native tensor whose duplicates are still to be summed, and lists them. */
export function findRepeats(tensor: Deno.PointerValue): Repeats | undefined {
  const cells = new BigUint64Array(1);
  const listIn = (repeats: Repeats): Repeats => {
    const map = mapStruct(repeats, codecOf("u64"));
    check(native.lacuna_internal_tensor_find_repeats(map.pointer, tensor, cells));
    return repeats;
  };
  listIn(new BigUint64Array(0));
  if (cells[0] === 0n) return undefined;
  return listIn(new AlignedArray(2 * Number(cells[0]), { dtype: "u64" }).data);
}

export function noteRepeats(tensor: SparseTensor<RealDType>, repeats: Repeats | undefined): void {
  if (repeats !== undefined) histories.set(tensor, { repeats, digest: digestOf(tensor) });
}

/** For the nonzeros of a dense array. */
export function noteDense(tensor: SparseTensor<RealDType>): void {
  const isWhole = tensor.nnz === tensor.shape.reduce((cells, size) => cells * size);
  if (!isWhole || tensor.values.includes(NaN)) histories.set(tensor, { digest: digestOf(tensor) });
}

/** Gives `result` the history of the tensor that it was made from. */
export function passHistory<Result extends object>(source: object, result: Result): Result {
  const history = histories.get(source);
  if (history !== undefined) histories.set(result, history);
  return result;
}

/** Applies the user's choice to a new tensor's noted repeats. Gives a warning if it has averaged. */
export function settleRepeats(
  tensor: SparseTensor<RealDType>,
  aggregate: AggregateOptions["aggregate"],
): string | undefined {
  const repeats = histories.get(tensor)?.repeats;
  if (aggregate === undefined || repeats === undefined) return undefined;
  histories.delete(tensor);
  if (aggregate === "sum") return undefined;
  const map = mapStruct(repeats, codecOf("u64"));
  check(native.lacuna_internal_tensor_average(tensor[NATIVE]().pointer, map.pointer));
  let records = 0;
  for (let at = 1; at < repeats.length; at += 2) records += Number(repeats[at]);
  const cells = repeats.length === 2 ? "1 cell" : `${repeats.length / 2} cells`;
  return `Averaged ${records} repeated records in ${cells}`;
}

/**
 * The entries that completion should fit: the means of repeated records, and every cell of a dense
 * array that is not NaN. Where the entries have changed since, it can only warn. `temporaries` gets
 * any tensor that it makes.
 */
export function knownEntries<D extends RealDType>(
  tensor: Tensor<D>,
  temporaries: DisposableStack,
): { entries: Tensor<D>; warnings: string[] } {
  const history = histories.get(tensor);
  if (history === undefined || tensor.location === "device") {
    return { entries: tensor, warnings: [] };
  }
  const entries = temporaries.use(tensor.toCoo());
  if (digestOf(entries) !== history.digest) {
    histories.delete(entries);
    const doubt = history.repeats
      ? `summed repeated records, and are fitted as sums; aggregate: "mean" or "sum"`
      : "left out the zeros of a dense array, which count as unknown; keepZeros: true or false";
    const warning = `The entries derive from a tensor that ${doubt} settles it where that is made`;
    return { entries, warnings: [warning] };
  }
  if (history.repeats) {
    histories.set(entries, history);
    const warning = `${settleRepeats(entries, "mean")}; to fit their sums, ` +
      `make the tensor with aggregate: "sum"`;
    return { entries, warnings: [warning] };
  }
  const cells = entries.toDense();
  const map = mapStruct(cells, codecOf(entries.dtype));
  const { shape, order } = entries[NATIVE]();
  histories.delete(entries);
  const measured = temporaries.use(entries[BUILD](
    entries,
    (out) => native.lacuna_internal_tensor_from_measured(out, map.pointer, shape, order),
  ));
  const zeros = cells.length - entries.nnz;
  const warning = `The dense array's zeros (${zeros}) count as known entries; if they stand for ` +
    `unknown ones, read it with keepZeros: false, or make it with SparseTensor.fromDense`;
  return { entries: measured, warnings: zeros > 0 ? [warning] : [] };
}

function digestOf(tensor: SparseTensor<RealDType>): bigint {
  const digest = new BigUint64Array(1);
  check(native.lacuna_internal_tensor_digest(digest, tensor[NATIVE]().pointer));
  return digest[0];
}

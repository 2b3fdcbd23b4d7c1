// A distributed model in the folder of text that `writeFactors` makes.
import { building } from "../dense/building.ts";
import type { Matrix } from "../dense/matrix.ts";
import { nameOfPath } from "../io/input.ts";
import { checkPath } from "../io/output.ts";
import { modePaths, readRows } from "../io/read_factors.ts";
import { cpFiles, rowsAsText, writeModelFolder } from "../io/write_factors.ts";
import { checkOptions, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../storage/dtype.ts";
import { INDEX_DTYPE, toIndex } from "../storage/index_dtype.ts";
import { INTERNAL } from "../tensor/parts.ts";
import { DistributedKruskalTensor } from "./distributed_model.ts";
import { stretchesOf } from "./factor_rows.ts";
import { inTurn, meet } from "./together.ts";
import { startMpi } from "./world.ts";

/** As `writeFactors`. Rank 0 writes, and holds a short stretch of rows at a time. */
export async function writeDistributedFactors(
  folder: string | URL,
  model: DistributedKruskalTensor<RealDType>,
): Promise<void> {
  startMpi();
  // The write waits its turn behind the readers, and the caller may change the model meanwhile.
  // A failure to copy it is thrown in that turn, where every rank learns of it.
  const copying = Promise.try(() => ({ name: nameOfPath(checkPath(folder)), copy: copyOf(model) }));
  copying.catch(() => {});
  await inTurn("writeDistributedFactors", async () => {
    const { name, copy } = await copying;
    using own = copy;
    writeFactorsOnRanks(name, own);
  });
}

/** Writes at once. Every rank calls it, inside `together`. */
export function writeFactorsOnRanks(
  folder: string,
  model: DistributedKruskalTensor<RealDType>,
): void {
  function* textOf(mode: number): Generator<Uint8Array> {
    for (const stretch of stretchesOf(model.shape[mode], model.rank)) {
      using rows = model.gatherRows(mode, stretch);
      if (rows) yield* rowsAsText(rows);
    }
  }
  const factors = model.shape.map((_, mode) => textOf(mode));
  // Elsewhere no text comes, so one step sends all of a factor.
  if (startMpi().rank !== 0) return factors.forEach((text) => text.next());
  writeModelFolder(folder, cpFiles(model, factors));
}

/** Of the rows that this rank owns. */
function copyOf(model: DistributedKruskalTensor<RealDType>): DistributedKruskalTensor<RealDType> {
  if (!(model instanceof DistributedKruskalTensor)) {
    throw unexpected("a DistributedKruskalTensor", model);
  }
  const { weights, factors, shape, dtype } = model;
  return building((keep) =>
    new DistributedKruskalTensor(INTERNAL, {
      weights: keep(AlignedArray.from(weights, { dtype })),
      held: factors.map((factor) => keep(factor.clone())),
      rows: shape.map((_, mode) => model.indicesOf(mode)),
      shape,
    })
  );
}

/** As `readFactors`. Every rank passes through the files, and keeps its share of the rows. */
export async function readDistributedFactors<D extends RealDType = "f64">(
  folder: string | URL,
  options: { readonly dtype?: D } = {},
): Promise<DistributedKruskalTensor<D>> {
  const { rank, size } = startMpi();
  return await inTurn("readDistributedFactors", async () => {
    const { dtype } = codecOf(checkOptions(options).dtype ?? "f64" as D, REAL_DTYPES);
    const name = nameOfPath(checkPath(folder));
    using lambda = await readRows(`${name}/lambda.mat`, dtype);
    using unfinished = new DisposableStack();
    const weights = unfinished.use(AlignedArray.from(lambda.values(), { dtype }));
    const [factors, shape]: [Matrix<D>[], number[]] = [[], []];
    for (const path of modePaths(name)) {
      let count = 0;
      const factor = unfinished.use(await readRows(path, dtype, () => count++ % size === rank));
      if (factor.cols !== weights.size) {
        throw failure(
          "shapeMismatch",
          `Expected ${weights.size} columns in ${path}, one for each weight, found ${factor.cols}`,
        );
      }
      factors.push(factor);
      shape.push(count);
    }
    meet(`reading a model of ${dtype}, rank ${weights.size} and shape ${shape}`);
    const rows = factors.map((factor) =>
      codecOf(INDEX_DTYPE).allocate(factor.rows).map((_, at) => toIndex(at * size + rank))
    );
    unfinished.move();
    return new DistributedKruskalTensor(INTERNAL, {
      weights,
      held: factors,
      rows,
      shape: Object.freeze(shape),
    });
  });
}

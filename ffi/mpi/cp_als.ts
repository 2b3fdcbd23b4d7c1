// CP-ALS over the ranks: the usual driver, with factors of which each rank holds some rows.
import { type CpOptions, type CpResult, runAls } from "../decompose/cp_als.ts";
import type { CpHome } from "../decompose/cp_driver.ts";
import { checkCpOptions, checkNonNegativeModes } from "../decompose/cp_options.ts";
import { warnOfForeignOptions } from "../decompose/foreign_options.ts";
import type { KruskalTensor } from "../decompose/kruskal_tensor.ts";
import { matchRows } from "../decompose/model_matching.ts";
import { expr } from "../dense/expression/expr.ts";
import { Matrix } from "../dense/matrix.ts";
import { checkOptions } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import { INDEX_DTYPE } from "../storage/index_dtype.ts";
import { sharedLocation } from "../storage/memory.ts";
import { rowsAt } from "../tensor/align.ts";
import type { Places } from "../tensor/matching.ts";
import { INTERNAL } from "../tensor/parts.ts";
import { checkNamedModes, checkPerMode } from "../tensor/shape.ts";
import type { Tensor } from "../tensor/tensor.ts";
import { broadcastValue, reduceNumber } from "./collectives.ts";
import { DistributedKruskalTensor, LABELLING } from "./distributed_model.ts";
import { copyCommonRows, type FactorRows, stretchesOf, stripsOf } from "./factor_rows.ts";
import type { RowShare, TensorLayout } from "./tensor_layout.ts";
import { meet, together } from "./together.ts";
import { startMpi } from "./world.ts";

/** The options of `cpAls` on a distributed tensor. Only the callbacks may differ between ranks. */
export interface DistributedCpOptions<D extends RealDType> extends Omit<CpOptions<D>, "init"> {
  /** A distributed model to start from, or a whole one or its factors on every rank. */
  readonly init?: DistributedKruskalTensor<D> | KruskalTensor<D> | Iterable<Matrix<D> | null>;
}

/** What `cpAls` found on a distributed tensor. All but the times and the factors is the same on every rank. */
export interface DistributedCpResult<D extends RealDType> extends Omit<CpResult<D>, "model"> {
  /** In the standard form of a model on one machine. */
  readonly model: DistributedKruskalTensor<D>;
}

export function cpAlsOverRanks<D extends RealDType>(
  local: Tensor<D>,
  layout: TensorLayout,
  options: DistributedCpOptions<D>,
): DistributedCpResult<D> {
  return together("cpAls", (keep) => {
    const { init, regularization = 0, lowMemory } = checkOptions(options);
    if (startMpi().rank === 0) warnOfForeignOptions("cpAls", options);
    const spread = init instanceof DistributedKruskalTensor ? init : undefined;
    const settings = checkCpOptions({ ...options, init: spread?.factors ?? init } as CpOptions<D>);
    const { rank, seed, starts, tolerance, maxIterations, stopWhen } = settings;
    const modes = { order: local.order, modeNames: layout.modeNames };
    const fixedModes = checkNamedModes(settings.fixedModes, modes, "fixed modes");
    const nonNegative = checkNonNegativeModes(options.nonNegative, modes);
    const given = settings.start && checkPerMode(settings.start, local.order, "starting factors");
    const sizes = spread?.shape ?? given?.map((factor) => factor?.rows);
    const weights = (spread ?? settings.startModel)?.weights;
    const labelling = spread?.[LABELLING] ?? settings.startModel ?? {};
    const purpose = { name: "the starting model", isStart: true, fixedModes };
    const matches = matchRows(labelling, layout, purpose);
    const shared = { rank, seed, starts, tolerance, maxIterations, fixedModes, regularization };
    const startIs = { init: sizes, weights: weights && Array.from(weights) };
    meet(`cpAls with ${JSON.stringify({ ...shared, nonNegative, ...startIs })}`);

    using temporaries = new DisposableStack();
    const start = given?.map((factor, mode) => {
      const places = matches[mode];
      const rows = places?.length ?? sizes![mode]!;
      const isFree = fixedModes.length > 0 && !fixedModes.includes(mode);
      if (factor === null || places === null || isFree && rows !== layout.shape[mode]) return null;
      checkStart(factor, mode, { rows, rank, local, layout });
      const share = layout.shares[mode];
      const held = temporaries.use(new Matrix(heldRows(share), rank, { dtype: local.dtype }));
      const sources = spread ? passedAround(spread, mode) : wholeOf(factor);
      const parts = ownedParts(held, share);
      for (const source of sources) {
        for (const part of parts) {
          if (places) addMatchedRows(part, source, places);
          else copyCommonRows(part, source);
        }
      }
      return held;
    });
    const result = runAls(local, { regularization, nonNegative, lowMemory }, {
      ...settings,
      start,
      startModel: weights && { weights },
      fixedModes,
      stopWhen: (progress) => reduceNumber(stopWhen?.(progress) ? 1 : 0, "sum") > 0,
    }, {
      home: homeOf(layout),
      create: (...own) => native.lacuna_mpi_cp_als_create(...own, layout.struct.pointer),
    });
    keep(result.model);
    return result;
  });
}

function checkStart<D extends RealDType>(
  { cols, dtype, location }: Matrix<D>,
  mode: number,
  beside: { rows: number; rank: number; local: Tensor<D>; layout: TensorLayout },
): void {
  const { rows, rank, local, layout: { shape } } = beside;
  sharedLocation("host", location);
  if (rows !== shape[mode] || cols !== rank) {
    throw failure(
      "shapeMismatch",
      `Expected a factor of ${shape[mode]}×${rank} for mode ${mode}, found ${rows}×${cols}`,
    );
  }
  if (dtype === local.dtype) return;
  throw failure(
    "dtypeMismatch",
    `The tensor has dtype ${local.dtype}, but the factor for mode ${mode} has ${dtype}`,
  );
}

function* wholeOf<D extends RealDType>(factor: Matrix<D>): Generator<FactorRows<D>> {
  using copy = factor.columnStride === 1 ? undefined : factor.clone();
  yield { matrix: copy ?? factor, rows: 0 };
}

/** Every row of a factor in turn, since its owners may not be the tensor's. */
function* passedAround<D extends RealDType>(
  model: DistributedKruskalTensor<D>,
  mode: number,
): Generator<FactorRows<D>> {
  for (const stretch of stretchesOf(model.shape[mode], model.rank)) {
    using matrix = broadcastValue(model.gatherRows(mode, stretch)!, 0, startMpi());
    yield { matrix, rows: stretch[0] };
  }
}

/** Adds to each row of `part` the row that `places` names for it, if `source` has that one. */
function addMatchedRows<D extends RealDType>(
  part: FactorRows<D>,
  source: FactorRows<D>,
  places: Places,
): void {
  const inSource = Float64Array.from(part.rows as Uint32Array, (row) => {
    const place = places[Number(row)] - (source.rows as number);
    return place >= 0 && place < source.matrix.rows ? place : -1;
  });
  using rows = rowsAt(source.matrix, inSource);
  part.matrix.assign(expr`${part.matrix} + ${rows}`);
}

function heldRows({ idle, touched }: RowShare): number {
  return idle.length + touched.length;
}

function ownedParts<D extends RealDType>(held: Matrix<D>, share: RowShare): FactorRows<D>[] {
  const { idle, active } = share;
  return [
    { matrix: held.slice([0, idle.length]), rows: idle },
    { matrix: held.slice([idle.length, idle.length + active.length]), rows: active },
  ];
}

/** Merges the idle rows into the active ones, in place, since a copy would set the peak of memory. */
function putInOrder<D extends RealDType>(held: Matrix<D>, share: RowShare): Uint32Array {
  const [idle, active] = ownedParts(held, share);
  const rows = AlignedArray.from(share.active, { dtype: INDEX_DTYPE }).append(share.idle).data
    .sort();
  const owned = { matrix: held.slice([0, rows.length]), rows };
  for (const columns of stripsOf(share.idle.length, held.cols)) {
    const [target, moved, waiting] = [owned, active, idle].map((part) => ({
      ...part,
      matrix: part.matrix.slice([0, part.matrix.rows], columns),
    }));
    using aside = waiting.matrix.clone();
    // Each active row moves towards the front.
    copyCommonRows(target, moved);
    copyCommonRows(target, { ...waiting, matrix: aside });
  }
  if (held.rows > 2 * rows.length) held.safeResize(rows.length, held.cols);
  return rows;
}

function homeOf<D extends RealDType>(layout: TensorLayout): CpHome<D, DistributedKruskalTensor<D>> {
  const { shape, shares, labels, modeNames } = layout;
  return {
    factorRows: shares.map(heldRows),
    nnz: layout.struct.nnz,
    model(weights, held): DistributedKruskalTensor<D> {
      // The shorter factors go first, since dropping their ghosts makes room for the longest.
      const modes = [...held.keys()].sort((a, b) => held[a].rows - held[b].rows);
      const rows: Uint32Array[] = [];
      for (const mode of modes) rows[mode] = putInOrder(held[mode], shares[mode]);
      const parts = { weights: weights.clone(), held, rows, shape, labels, modeNames };
      return new DistributedKruskalTensor(INTERNAL, parts);
    },
  };
}

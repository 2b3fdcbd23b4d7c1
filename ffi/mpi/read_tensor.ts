import { Cursor } from "../io/cursor.ts";
import { isBinary, type ReadTensorOptions, settingsFor, warningsIn } from "../io/read_tensor.ts";
import { refuseOptions } from "../io/sniff.ts";
import { readSplattBinary } from "../io/splatt_binary.ts";
import { warningsAbout } from "../io/text_options.ts";
import { readTensorText } from "../io/text_reader.ts";
import { checkOptions } from "../native/arguments.ts";
import type {
  SparseTensorStruct,
  TensorReadOptionsStruct,
  TensorReadSummaryStruct,
} from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import type { RealDType } from "../storage/dtype.ts";
import { INTERNAL, type TensorParts } from "../tensor/parts.ts";
import { shapeIn } from "../tensor/shape.ts";
import { type MpiPlace, reduceNumber } from "./collectives.ts";
import { DistributedTensor, type GridOptions } from "./distributed_tensor.ts";
import {
  feedPart,
  heldForTurn,
  openShared,
  type SharedFile,
  type SharedInput,
} from "./file_part.ts";
import { distribute } from "./tensor_layout.ts";
import { inTurn } from "./together.ts";
import { startMpi } from "./world.ts";

interface Part<D extends RealDType> {
  readonly parts: TensorParts<SparseTensorStruct, D>;
  /** Those that this rank has summed already. */
  readonly duplicates: number;
  readonly summary?: TensorReadSummaryStruct;
  readonly remarks?: readonly string[];
}

/**
 * Reads what `readTensor` does, apart from NumPy's files. Each rank reads its part of the file, and
 * sends each entry to the rank that is to hold it. Rank 0 alone gets the warnings.
 *
 * ```ts ignore
 * using X = await readDistributedTensor("flights.tns");
 * const { model, fit } = cpAls(X, { rank: 16 });
 * ```
 */
export async function readDistributedTensor<D extends RealDType = "f64">(
  input: SharedInput,
  options: ReadTensorOptions<D> & GridOptions = {},
): Promise<DistributedTensor<D>> {
  const world = startMpi();
  const source = heldForTurn(input);
  return await inTurn("readDistributedTensor", async () => {
    const { dtype = "f64" as D, onWarning = console.warn, signal } = checkOptions(options);
    const settings = settingsFor({ ...options, dtype });
    if (options.aggregate === "mean") {
      throw failure(
        "unsupported",
        "A distributed read sums duplicates, and cannot take their mean",
      );
    }
    const { base, pattern, dialect, decimal, array } = options;
    const shape = settings.order > 0 ? shapeIn(settings) : undefined;
    await using open = new AsyncDisposableStack();
    const chosen = JSON.stringify({ dtype, base, pattern, dialect, decimal, shape });
    const file = await openShared(source, { signal, settings: chosen }, open);
    const { name, plain } = file;
    refuseOptions(name, "this file, which is no .npz", { array });
    const { parts, duplicates, summary, remarks = [] }: Part<D> = isBinary(file, options)
      ? await readSplattBinary(
        new Cursor(name, "The binary tensor", plain?.chunks() ?? file.chunks, plain),
        { dtype, shape, share: { number: world.rank, count: world.size } },
      )
      : await readText(file, settings, { dtype, place: world });
    using unfinished = new DisposableStack();
    unfinished.defer(() => parts.blocks.dispose());
    const spread = distribute(parts, options.grid);
    const warnings = warningsAbout(name, {
      titleLine: summary?.titleLine,
      titleCount: summary?.titleCount,
      duplicates: reduceNumber(duplicates, "sum") + spread.layout.struct.duplicates,
    }, summary && [...remarks, ...warningsIn(name, summary)]);
    if (world.rank === 0) { for (const warning of warnings) onWarning(warning); }
    unfinished.move();
    return new DistributedTensor(INTERNAL, spread);
  });
}

async function readText<D extends RealDType>(
  file: SharedFile,
  settings: TensorReadOptionsStruct,
  { dtype, place }: { readonly dtype: D; readonly place: MpiPlace },
): Promise<Part<D>> {
  settings.expectedBytes = file.plain?.size ?? 0;
  const { parts, summary, remarks } = await readTensorText(dtype, {
    name: file.name,
    settings,
    feed: (parser) => feedPart(file, place, parser),
    finish: native.lacuna_mpi_tensor_reader_finish,
  });
  return { parts, duplicates: 0, summary, remarks };
}

import { checkChoice, checkOptions } from "../native/arguments.ts";
import {
  DTypeCode,
  TensorReadOptionsStruct,
  type TensorReadSummaryStruct,
} from "../native/bindings.ts";
import { check, parseFailure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { createHandle } from "../native/struct.ts";
import { Blocks } from "../storage/blocks.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../storage/dtype.ts";
import {
  checkAggregate,
  findRepeats,
  noteRepeats,
  type Repeats,
  settleRepeats,
} from "../tensor/observations.ts";
import { INTERNAL } from "../tensor/parts.ts";
import { shapeIn, storeShape } from "../tensor/shape.ts";
import { SparseTensor } from "../tensor/sparse_tensor.ts";
import { Cursor } from "./cursor.ts";
import { refuseOptions, sniff, type Sniffed } from "./sniff.ts";
import { decimalCode, type TextOptions, warningsAbout } from "./text_options.ts";
import { checkDialect, DIALECT_CODES, type TensorDialect } from "./dialect.ts";
import { feedParser } from "./feed.ts";
import type { Input } from "./input.ts";
import { isSplattBinary, readSplattBinary } from "./splatt_binary.ts";
import { readTensorText } from "./text_reader.ts";

/** The options of {@linkcode readTensor}. */
export interface ReadTensorOptions<D extends RealDType> extends TextOptions {
  /** The default is `"f64"`. */
  readonly dtype?: D;
  /** The first index in the file. The default is 1, or 0 when any index is 0. */
  readonly base?: 0 | 1;
  /** Overrides the header, or the largest indices when there is none. */
  readonly shape?: Iterable<number>;
  /** The file has no value column, and every entry is 1. */
  readonly pattern?: boolean;
  /** Needed only where the content leaves it open. */
  readonly dialect?: TensorDialect;
  /** For entries in one cell. The default is their sum, which `cpComplete` turns into their mean. */
  readonly aggregate?: "sum" | "mean";
  /**
   * Stores the zeros of a dense array, and leaves out its NaN as unknown. By default the zeros are
   * left out, and `cpComplete` puts them back. Other files keep the zeros that they list.
   */
  readonly keepZeros?: boolean;
}

/** A file's tensor, with its duplicates summed and noted. */
export interface Summed {
  readonly tensor: SparseTensor<RealDType>;
  readonly duplicates: number;
  readonly warnings?: Iterable<string>;
}

/**
 * Reads a sparse tensor in any text dialect, SPLATT's binary format or NumPy's and SciPy's files,
 * plain or gzipped, on all threads.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { readTensor } from "lacuna";
 *
 * using X = await readTensor(new TextEncoder().encode("1 1 1 2.5\n2 3 1 4\n"));
 * assertEquals(X.shape, [2, 3, 1]);
 * ```
 */
export async function readTensor<D extends RealDType = "f64">(
  input: Input,
  options: ReadTensorOptions<D> = {},
): Promise<SparseTensor<D>> {
  const { dtype = "f64" as D, onWarning = console.warn } = checkOptions(options);
  const settings = settingsFor({ ...options, dtype });
  const chosen = { ...options, dtype };
  // Entries without values are counted, which is a sum that completion must keep.
  chosen.aggregate ??= chosen.pattern ? "sum" : undefined;
  await using open = new AsyncDisposableStack();
  const file = await sniff(input, options.signal, open);
  const { tensor, duplicates, warnings = [] } = file.numpy
    ? await (await import("./read_numpy.ts")).tensorInNumpy(file, chosen)
    : await readEntries(file, settings, chosen);
  const averaged = settleRepeats(tensor, chosen.aggregate);
  const merged = averaged
    ? [`${file.name}: ${averaged}`]
    : warningsAbout(file.name, { duplicates });
  for (const warning of [...warnings, ...merged]) onWarning(warning);
  return tensor as SparseTensor<D>;
}

async function readEntries(
  file: Sniffed,
  settings: TensorReadOptionsStruct,
  options: ReadTensorOptions<RealDType> & { readonly dtype: RealDType },
): Promise<Summed> {
  const [{ name, byteLength, chunks }, { dtype, array }] = [file, options];
  const listsRepeats = options.aggregate !== "sum";
  refuseOptions(name, "this file, which is no .npz", { array });
  if (isBinary(file, options)) {
    const shape = settings.order > 0 ? shapeIn(settings) : undefined;
    const cursor = new Cursor(name, "The binary tensor", chunks);
    const read = await readSplattBinary(cursor, { dtype, shape, listsRepeats });
    const tensor = new SparseTensor(INTERNAL, read.parts);
    noteRepeats(tensor, read.repeats);
    return { tensor, duplicates: read.duplicates };
  }
  settings.expectedBytes = byteLength;
  let repeats: Repeats | undefined;
  const { parts, summary, remarks } = await readTensorText(dtype, {
    name,
    settings,
    feed: ({ feed }) => feedParser(chunks, feed),
    inspect: (reader) => repeats = listsRepeats ? findRepeats(entriesIn(reader)) : undefined,
    finish: native.lacuna_tensor_reader_finish,
  });
  const tensor = new SparseTensor(INTERNAL, parts);
  noteRepeats(tensor, repeats);
  const { titleLine, titleCount, duplicates } = summary;
  const titles = { titleLine, titleCount, duplicates: 0 };
  const warnings = warningsAbout(name, titles, [...remarks, ...warningsIn(name, summary)]);
  return { tensor, duplicates, warnings };
}

function entriesIn(reader: Deno.PointerValue): Deno.PointerValue {
  return createHandle((out) => check(native.lacuna_internal_tensor_reader_entries(reader, out)));
}

/** Whether it is in SPLATT's binary format, which takes fewer options. */
export function isBinary(
  { name, head }: Sniffed,
  { dialect, base, pattern }: ReadTensorOptions<RealDType>,
): boolean {
  if (!(dialect ? dialect === "splatt-binary" : isSplattBinary(head))) return false;
  if (base !== 1 && !pattern) return true;
  throw parseFailure(
    name,
    0,
    "A binary tensor is zero-based and has values: drop base and pattern",
  );
}

export function settingsFor(
  options: ReadTensorOptions<RealDType> & { dtype: RealDType },
): TensorReadOptionsStruct {
  const { dtype, base, shape, pattern = false, dialect, decimal } = options;
  checkAggregate(options);
  checkChoice(options.keepZeros ?? false, [true, false], "keepZeros");
  const settings = new TensorReadOptionsStruct();
  settings.allocator = Blocks.allocator;
  settings.dtype = DTypeCode[codecOf(dtype, REAL_DTYPES).dtype];
  settings.base = base === undefined ? -1 : checkChoice(base, [0, 1], "the base");
  settings.pattern = Number(checkChoice(pattern, [true, false], "pattern"));
  if (shape !== undefined) storeShape(settings, shape);
  const chosen = dialect === undefined ? undefined : checkDialect(dialect);
  if (chosen && chosen !== "splatt-binary") settings.dialect = DIALECT_CODES[chosen];
  settings.decimal = decimalCode(decimal);
  return settings;
}

export function* warningsIn(name: string, summary: TensorReadSummaryStruct): Generator<string> {
  const { zeroIndexLine } = summary;
  if (zeroIndexLine > 0) {
    yield `${name}:${zeroIndexLine}: An index is 0, so the whole file is read as zero-based; ` +
      `the base option overrides this`;
  }
  if (summary.valuesLookLikeIndices) {
    yield `${name}: The last column looks like indices; if the file has no values, use the pattern option`;
  }
}

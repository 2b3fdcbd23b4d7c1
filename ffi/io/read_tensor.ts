import { checkCallback, checkChoice, checkOptions } from "../native/arguments.ts";
import {
  DTypeCode,
  TensorReadOptionsStruct,
  type TensorReadSummaryStruct,
} from "../native/bindings.ts";
import { parseFailure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { Blocks } from "../storage/blocks.ts";
import { codecOf, REAL_DTYPES, type RealDType } from "../storage/dtype.ts";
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
  checkCallback(onWarning, "onWarning");
  const settings = settingsFor({ ...options, dtype });
  await using open = new AsyncDisposableStack();
  const file = await sniff(input, options.signal, open);
  const { name, byteLength, chunks } = file;
  if (file.numpy) {
    const { tensorInNumpy } = await import("./read_numpy.ts");
    return await tensorInNumpy(file, { ...options, dtype, onWarning }) as SparseTensor<D>;
  }
  settings.expectedBytes = byteLength;
  refuseOptions(name, "this file, which is no .npz", { array: options.array });
  if (!isBinary(file, options)) {
    const { parts, summary } = await readTensorText(dtype, {
      name,
      settings,
      feed: ({ feed }) => feedParser(chunks, feed),
      finish: native.lacuna_tensor_reader_finish,
    });
    for (const text of warningsAbout(name, summary, warningsIn(name, summary))) onWarning(text);
    return new SparseTensor(INTERNAL, parts);
  }
  const shape = settings.order > 0 ? shapeIn(settings) : undefined;
  const { parts, duplicates } = await readSplattBinary(
    new Cursor(name, "The binary tensor", chunks),
    { dtype, shape },
  );
  for (const warning of warningsAbout(name, { duplicates })) onWarning(warning);
  return new SparseTensor(INTERNAL, parts);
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

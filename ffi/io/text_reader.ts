// The life of a native reader of text: it is created, fed, finished and destroyed.
import {
  type MarketOptionsStruct,
  MarketSummaryStruct,
  ReadRemarksStruct,
  SparseTensorStruct,
  type TensorReadOptionsStruct,
  TensorReadSummaryStruct,
} from "../native/bindings.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { createHandle, type Struct } from "../native/struct.ts";
import { type Kind, Storage } from "../sparse/storage.ts";
import { Blocks } from "../storage/blocks.ts";
import type { FloatDType, RealDType } from "../storage/dtype.ts";
import type { TensorParts } from "../tensor/parts.ts";
import { shapeIn } from "../tensor/shape.ts";
import { warningsInRemarks } from "./text_options.ts";

type Text = [text: Uint8Array<ArrayBuffer>, length: bigint, isLast: number];

/** With warnings about what the reader found suspicious. */
type Remarked<Result> = Result & { readonly remarks: string[] };

export interface TextParser {
  /** Only for a part of a file. Otherwise `feed` takes the header too. */
  feedHeader(...text: [...Text, share: Deno.PointerObject]): void;
  feed(...text: [...Text, taken: BigUint64Array<ArrayBuffer>]): void;
}

/** `feed` and `finish` are all that differs between reading a whole file and a rank's part. */
interface Reading<Settings extends Struct> {
  readonly name: string;
  readonly settings: Settings;
  feed(parser: TextParser): Promise<void>;
  /** Looks at the entries before their duplicates are summed. */
  inspect?(reader: Deno.PointerValue): void;
  finish(reader: Deno.PointerValue, out: Deno.PointerObject, summary: Deno.PointerObject): number;
}

export function readTensorText<D extends RealDType>(
  dtype: D,
  reading: Reading<TensorReadOptionsStruct>,
): Promise<
  Remarked<{ parts: TensorParts<SparseTensorStruct, D>; summary: TensorReadSummaryStruct }>
> {
  return withFedReader("tensor", reading, (reader, blocks) => {
    const [struct, summary] = [new SparseTensorStruct(), new TensorReadSummaryStruct()];
    reading.inspect?.(reader);
    blocks.run(() => reading.finish(reader, struct.pointer, summary.pointer));
    return { parts: { struct, blocks, shape: shapeIn(struct), dtype, labelling: {} }, summary };
  });
}

export function readMarketText<D extends FloatDType>(
  kind: Kind,
  reading: Reading<MarketOptionsStruct>,
): Promise<Remarked<{ storage: Storage<D>; summary: MarketSummaryStruct }>> {
  return withFedReader("market", reading, (reader, blocks) => {
    const summary = new MarketSummaryStruct();
    const finish = (out: Deno.PointerObject): number =>
      reading.finish(reader, out, summary.pointer);
    return { storage: Storage.build<D>(kind, finish, blocks), summary };
  });
}

async function withFedReader<Result>(
  format: "tensor" | "market",
  { name, settings, feed }: Reading<Struct>,
  build: (reader: Deno.PointerValue, blocks: Blocks) => Result,
): Promise<Remarked<Result>> {
  const prefix = `lacuna_${format}_reader` as const;
  const blocks = new Blocks();
  const cName = new TextEncoder().encode(`${name}\0`);
  const reader = createHandle((out) =>
    check(native[`${prefix}_create`](out, cName, settings.pointer))
  );
  try {
    await feed({
      feedHeader: (...text) => check(native[`${prefix}_feed_header`](reader, ...text)),
      feed: (...text) => blocks.run(() => native[`${prefix}_feed`](reader, ...text)),
    });
    const result = build(reader, blocks);
    const remarks = new ReadRemarksStruct();
    check(native[`lacuna_internal_${format}_reader_remarks`](reader, remarks.pointer));
    return { ...result, remarks: [...warningsInRemarks(name, remarks)] };
  } finally {
    blocks.run(() => native[`${prefix}_destroy`](reader));
  }
}

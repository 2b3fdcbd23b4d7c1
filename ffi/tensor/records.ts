import { checkList, checkOptions, describe, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import { LabelIndex } from "./label_index.ts";
import type { Label, Labelling } from "./labels.ts";
import { DECIMAL, withoutGroupMarks } from "./numerals.ts";
import { type AggregateOptions, checkAggregate } from "./observations.ts";
import { checkOrder } from "./shape.ts";

/** A record's field by name or position, or a function of the record. */
export type Field<Row> = (keyof Row & (string | number)) | ((record: Row) => unknown);

/** How records become entries. */
export interface RecordOptions<Row, D extends RealDType> extends AggregateOptions {
  /** The field that labels each mode. A date's label is its ISO text. */
  readonly modes: readonly Field<Row>[];
  /** The field of values. Without it, records are counted. */
  readonly value?: Field<Row>;
  /** The name of each mode. The default is its field's name. */
  readonly modeNames?: readonly string[];
  /** The default is `"f64"`. */
  readonly dtype?: D;
}

export interface Tabulation extends Required<Labelling> {
  readonly shape: number[];
  readonly indices: AlignedArray<"u32">[];
  readonly values: AlignedArray;
  /** Records without a value are counted, which is a sum that completion must keep. */
  readonly aggregate: AggregateOptions["aggregate"];
  /** About records that repeat the names of their fields. */
  readonly warnings: readonly string[];
}

/** Makes one entry of each record that it is given. */
export class Tabulator<Row> implements Disposable {
  readonly #options: RecordOptions<Row, RealDType>;
  readonly #modes: ModeLabels<Row>[];
  readonly #values = new AlignedArray();
  #position = 0;
  #firstHeader: number | undefined;

  constructor(options: RecordOptions<Row, RealDType>) {
    const fields = checkList(checkOptions(options).modes, "fields in the modes option");
    checkOrder(fields.length);
    checkAggregate(options);
    if (options.aggregate === "mean" && options.value === undefined) {
      throw failure(
        "badValue",
        "A mean needs the value option, since records are otherwise counted",
      );
    }
    this.#options = options;
    this.#modes = fields.map((field, mode) =>
      new ModeLabels(field, nameOf(field, `${options.modeNames?.[mode] ?? `mode ${mode}`}`))
    );
  }

  add(record: Row): void {
    const [position, { value: field }] = [this.#position++, this.#options];
    if (typeof record !== "object" || record === null) {
      throw unexpected(`record ${position} to be an object or an array`, record);
    }
    // A CSV parser makes such a record of the second header, where two files have been joined.
    const isHeader = this.#modes.every((mode) => holdsOwnName(record, mode.field));
    if (isHeader && (field === undefined || holdsOwnName(record, field))) {
      this.#firstHeader ??= position;
      if (this.#skipsHeaders) return;
    }
    for (const mode of this.#modes) mode.add(record, position);
    this.#values.push(field === undefined ? 1 : valueIn(record, field, position));
  }

  hasLabel(mode: number, label: Label): boolean {
    return this.#modes[mode].numbers.indexOf(label) !== undefined;
  }

  /** Each mode's labels ascend. The arrays last as long as the tabulator. */
  finish(): Tabulation {
    const { value, aggregate, modeNames = this.#modes.map((mode) => mode.name) } = this.#options;
    const labels = this.#modes.map((mode) => mode.sortLabels());
    const fate = this.#skipsHeaders
      ? "is skipped"
      : "is read as data; if it is a header, remove it";
    const header = `Record ${this.#firstHeader} repeats the names of its fields, and ${fate}`;
    return {
      shape: labels.map((list) => list.length),
      indices: this.#modes.map((mode) => mode.indices),
      values: this.#values,
      labels,
      modeNames,
      aggregate: value === undefined ? "sum" : aggregate,
      warnings: this.#firstHeader === undefined ? [] : [header],
    };
  }

  /** A word in place of the value cannot be data. */
  get #skipsHeaders(): boolean {
    const { value } = this.#options;
    return typeof value === "string" && !DECIMAL.test(value);
  }

  [Symbol.dispose](): void {
    for (const { indices } of this.#modes) indices.dispose();
    this.#values.dispose();
  }
}

function nameOf<Row>(field: Field<Row>, fallback: string): string {
  return typeof field === "string" ? field : fallback;
}

function read<Row>(record: Row, field: Field<Row>): unknown {
  return typeof field === "function" ? field(record) : record[field];
}

function holdsOwnName<Row>(record: Row, field: Field<Row>): boolean {
  return typeof field === "string" && record[field] === field;
}

/** A CSV parser gives numbers as text, so text counts too where its decimal mark is certain. */
function valueIn<Row>(record: Row, field: Field<Row>, position: number): number {
  const value = read(record, field);
  if (typeof value === "number") return value;
  if (typeof value === "bigint" || typeof value === "string" && DECIMAL.test(value)) {
    return Number(value);
  }
  const joined = typeof value === "string" && withoutGroupMarks(value.trim());
  if (joined && joined !== (value as string).trim()) {
    return Number(joined.replace(",", ".").replace("−", "-"));
  }
  throw unexpected(`a number for ${nameOf(field, "the value")} in record ${position}`, value);
}

class ModeLabels<Row> {
  readonly indices = new AlignedArray(0, { dtype: "u32" });
  readonly numbers: LabelIndex;

  constructor(readonly field: Field<Row>, readonly name: string) {
    this.numbers = new LabelIndex(name);
  }

  add(record: Row, position: number): void {
    const found = read(record, this.field);
    const label = found instanceof Date ? found.toJSON() : found;
    let index = this.numbers.indexOf(label);
    if (index === undefined) {
      if (!["string", "number", "bigint", "boolean"].includes(typeof label) || label !== label) {
        throw failure(
          "badValue",
          `Record ${position} has no label for ${this.name}: found ${describe(found)}`,
        );
      }
      index = this.numbers.add(label as Label);
    }
    this.indices.push(index);
  }

  /** Renumbers the indices, so that the tensor does not depend on the order of the records. */
  sortLabels(): readonly Label[] {
    const labels = this.numbers.takeLabels();
    const order = ascendingOrder(labels);
    const ranks = new Uint32Array(order.length);
    order.forEach((index, rank) => ranks[index] = rank);
    const indices = this.indices.data;
    for (let at = 0; at < indices.length; at++) indices[at] = ranks[indices[at]];
    return Object.freeze(labels.map((_, rank) => labels[order[rank]]));
  }
}

/** Numbers come first, also those in text. It makes no object for a label, since there may be millions. */
function ascendingOrder(labels: readonly Label[]): Uint32Array {
  const [numbers, order] = [new Float64Array(labels.length), new Uint32Array(labels.length)];
  labels.forEach((label, at) => {
    numbers[at] = typeof label !== "string" || DECIMAL.test(label) ? Number(label) : Infinity;
    order[at] = at;
  });
  const isAllText = labels.every((label) => typeof label === "string" && !label.includes("\0"));
  const textOf = (label: Label): Label => isAllText ? label : `${label}\0${typeof label}`;
  return order.sort((a, b) =>
    numbers[a] - numbers[b] || (textOf(labels[a]) < textOf(labels[b]) ? -1 : 1)
  );
}

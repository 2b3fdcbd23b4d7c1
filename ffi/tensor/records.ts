import { checkList, checkOptions, describe, unexpected } from "../native/arguments.ts";
import { failure } from "../native/errors.ts";
import { AlignedArray } from "../storage/aligned_array.ts";
import type { RealDType } from "../storage/dtype.ts";
import type { Label, Labelling } from "./labels.ts";
import { checkOrder } from "./shape.ts";

/** A record's field by name or position, or a function of the record. */
export type Field<Row> = (keyof Row & (string | number)) | ((record: Row) => unknown);

/** How records become entries. */
export interface RecordOptions<Row, D extends RealDType> {
  /** The field that labels each mode. A date's label is its ISO text. */
  readonly modes: readonly Field<Row>[];
  /** The field to sum. Without it, records are counted. */
  readonly value?: Field<Row>;
  /** The name of each mode. The default is its field's name. */
  readonly modeNames?: readonly string[];
  /** The default is `"f64"`. */
  readonly dtype?: D;
}

interface Tabulation extends Labelling {
  readonly shape: number[];
  readonly indices: AlignedArray<"u32">[];
  readonly values: AlignedArray;
}

const DECIMAL = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

/** Makes one entry of each record that it is given. */
export class Tabulator<Row> implements Disposable {
  readonly #options: RecordOptions<Row, RealDType>;
  readonly #modes: ModeLabels<Row>[];
  readonly #values = new AlignedArray();

  constructor(options: RecordOptions<Row, RealDType>) {
    const fields = checkList(checkOptions(options).modes, "fields in the modes option");
    checkOrder(fields.length);
    this.#options = options;
    this.#modes = fields.map((field, mode) => new ModeLabels(field, nameOf(field, `mode ${mode}`)));
  }

  add(record: Row): void {
    const [position, { value }] = [this.#values.size, this.#options];
    if (typeof record !== "object" || record === null) {
      throw unexpected(`record ${position} to be an object or an array`, record);
    }
    for (const mode of this.#modes) mode.add(record, position);
    this.#values.push(value === undefined ? 1 : valueIn(record, value, position));
  }

  /** Each mode's labels ascend. The arrays last as long as the tabulator. */
  finish(): Tabulation {
    const labels = this.#modes.map((mode) => mode.sortLabels());
    return {
      shape: labels.map((list) => list.length),
      indices: this.#modes.map((mode) => mode.indices),
      values: this.#values,
      labels,
      modeNames: this.#options.modeNames ?? this.#modes.map((mode) => mode.name),
    };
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

/** A CSV parser gives numbers as text, so plain decimal text counts too. */
function valueIn<Row>(record: Row, field: Field<Row>, position: number): number {
  const value = read(record, field);
  if (typeof value === "number") return value;
  if (typeof value === "bigint" || typeof value === "string" && DECIMAL.test(value)) {
    return Number(value);
  }
  throw unexpected(`a number for ${nameOf(field, "the value")} in record ${position}`, value);
}

class ModeLabels<Row> {
  readonly indices = new AlignedArray(0, { dtype: "u32" });
  readonly #numbers = new Map<unknown, number>();

  constructor(readonly field: Field<Row>, readonly name: string) {}

  add(record: Row, position: number): void {
    const found = read(record, this.field);
    const label = found instanceof Date ? found.toJSON() : found;
    let index = this.#numbers.get(label);
    if (index === undefined) {
      if (!["string", "number", "bigint", "boolean"].includes(typeof label) || label !== label) {
        throw failure(
          "badValue",
          `Record ${position} has no label for ${this.name}: found ${describe(found)}`,
        );
      }
      this.#numbers.set(label, index = this.#numbers.size);
    }
    this.indices.push(index);
  }

  /** Renumbers the indices, so that the tensor does not depend on the order of the records. */
  sortLabels(): Label[] {
    const keys = Array.from(this.#numbers.keys() as Iterable<Label>, (label, index) => ({
      label,
      index,
      number: typeof label !== "string" || DECIMAL.test(label) ? Number(label) : Infinity,
      text: `${label}\0${typeof label}`,
    }));
    keys.sort((a, b) => a.number - b.number || (a.text < b.text ? -1 : 1));
    const ranks = new Uint32Array(keys.length);
    keys.forEach(({ index }, rank) => ranks[index] = rank);
    const indices = this.indices.data;
    for (let at = 0; at < indices.length; at++) indices[at] = ranks[indices[at]];
    return keys.map(({ label }) => label);
  }
}

// A tensor from a CSV file of labelled records.
import { type Input, openInput } from "../ffi/io/input.ts";
import { NumberReader } from "../ffi/io/number_reader.ts";
import { describe } from "../ffi/native/arguments.ts";
import { parseFailure } from "../ffi/native/errors.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { Label } from "../ffi/tensor/labels.ts";
import { Tabulator } from "../ffi/tensor/records.ts";
import { SparseTensor } from "../ffi/tensor/sparse_tensor.ts";
import { readCsv } from "./csv_lines.ts";
import type { CsvTensorOptions } from "./optional.ts";

/** For a value only: as a label, NA may be Namibia. */
const NO_VALUE = /^(|na|n\/a|nan|null|none)$/i;

export async function readCsvTensor(
  input: Input,
  options: CsvTensorOptions,
): Promise<SparseTensor<RealDType>> {
  const { modes, value, dropsMissing, dtype, onWarning } = options;
  const file = await openInput(input);
  const columns = value === undefined ? modes : [...modes, value];
  using tabulator = new Tabulator<(string | number)[]>({
    modes: modes.map((_, at) => at),
    value: value === undefined ? undefined : modes.length,
    modeNames: modes,
  });
  const numbers = new NumberReader(
    file.name,
    options.decimal,
    "--decimal names the mark, and then the other groups thousands",
  );
  let dropped = 0;
  await readCsv(file, { ...options, columns }, (fields, line, { delimiter }) => {
    const missing = fields.findIndex((text, at) => at < modes.length ? !text : NO_VALUE.test(text));
    if (missing >= 0) {
      if (dropsMissing) return void dropped++;
      throw parseFailure(
        file.name,
        line,
        `The column ${describe(columns[missing])} has ${describe(fields[missing])}; ` +
          `--drop-missing leaves such records out`,
      );
    }
    const number = value === undefined
      ? 1
      : numbers.read(fields[modes.length], line, delimiter === ",");
    tabulator.add(value === undefined ? fields : [...fields.slice(0, -1), number]);
  });
  numbers.finish();
  const table = tabulator.finish();
  if (table.values.size === 0) throw parseFailure(file.name, 0, "Expected records, found none");
  if (dropped > 0) onWarning(`${file.name}: Left out ${dropped} records with a missing field`);
  table.labels!.forEach((labels, mode) => {
    const pair = lookalikes(labels as string[])?.map(describe).join(" and ");
    if (pair) onWarning(`${file.name}: ${pair} are different labels of ${describe(modes[mode])}`);
  });
  const labels = table.labels!.map(asNumbersIfAll);
  return SparseTensor.from<RealDType>(table.shape, { ...table, labels }, { dtype });
}

/** Two labels that may be one, typed in two ways. */
function lookalikes(labels: readonly string[]): [string, string] | undefined {
  const seen = new Map<string, string>();
  for (const label of labels) {
    const key = label.normalize("NFKC").toLowerCase().replace(/[\s\0]+/g, " ").trim().replace(
      /\.0*$/,
      "",
    );
    if (seen.has(key)) return [seen.get(key)!, label];
    seen.set(key, label);
  }
}

/** Text such as 007 or 1.0 stays text, so that no two labels become one. */
function asNumbersIfAll(labels: readonly Label[]): readonly Label[] {
  const isPlain = (label: Label): boolean =>
    Number.isFinite(+`${label}`) && `${+`${label}`}` === label;
  return labels.every(isPlain) ? labels.map(Number) : labels;
}

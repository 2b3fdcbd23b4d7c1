// A tensor from a CSV file of labelled records.
import { type Input, openInput } from "../ffi/io/input.ts";
import { NumberReader } from "../ffi/io/number_reader.ts";
import { describe } from "../ffi/native/arguments.ts";
import { parseFailure } from "../ffi/native/errors.ts";
import type { RealDType } from "../ffi/storage/dtype.ts";
import type { Label } from "../ffi/tensor/labels.ts";
import { DECIMAL } from "../ffi/tensor/numerals.ts";
import { isTotal, warningsAboutRecords } from "../ffi/tensor/record_warnings.ts";
import { Tabulator } from "../ffi/tensor/records.ts";
import { SparseTensor } from "../ffi/tensor/sparse_tensor.ts";
import { type CsvRecord, readCsv } from "./csv_lines.ts";
import type { CsvTensorOptions } from "./optional.ts";

/** What a spreadsheet, pandas or a database writes for no value, and nobody chooses as a label. */
const NO_LABEL = /^(|#(N\/A|NV|DIV\/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)|<NA>|\\N)$/i;
/** For a value only: as a label, NA may be Namibia. */
const NO_VALUE =
  /^([-–—−.?_*:]+|#?n[./]?[ad]\.?|-?nan|nat|null|nil|none|missing|unknown|undefined|\((blank|null)\))$/i;

export async function readCsvTensor(
  input: Input,
  options: CsvTensorOptions,
): Promise<SparseTensor<RealDType>> {
  const { modes, value, dropsMissing, dtype } = options;
  const file = await openInput(input);
  const warn = (message: string, line?: number): void =>
    options.onWarning(`${file.name}${line ? `:${line}` : ""}: ${message}`);
  const columns = value === undefined ? modes : [...modes, value];
  using tabulator = new Tabulator<(string | number)[]>({
    modes: modes.map((_, at) => at),
    value: value === undefined ? undefined : modes.length,
    modeNames: modes,
    aggregate: options.aggregate,
  });
  const numbers = new NumberReader(file.name, {
    ...options,
    remedy: "--decimal names the mark, and then the other groups thousands",
  });
  const isMissing = (text: string, at: number): boolean =>
    at < modes.length
      ? text === "" || dropsMissing && NO_LABEL.test(text)
      : NO_LABEL.test(text) || NO_VALUE.test(text);
  let dropped = 0;
  const add = ({ fields, line, delimiter }: CsvRecord): void => {
    const missing = fields.findIndex(isMissing);
    if (missing < 0) {
      if (value === undefined) return tabulator.add(fields);
      return tabulator.add([...fields.slice(0, -1), numbers.read(fields.at(-1)!, line, delimiter)]);
    }
    if (dropsMissing) return void dropped++;
    const found = `The column ${describe(columns[missing])} has ${describe(fields[missing])}`;
    const hint = fields.some(isTotal) ? ", in what looks like a row of totals" : "";
    throw parseFailure(file.name, line, `${found}${hint}; --drop-missing leaves such records out`);
  };
  const likeHeader: CsvRecord[] = [];
  await readCsv(
    file,
    { ...options, columns, hasValues: value !== undefined },
    (record) => record.repeatsHeader ? likeHeader.push(record) : add(record),
  );
  if (likeHeader.length > 0) {
    // Only the other records can show whether a column's name is also one of its labels.
    const [{ fields, line, width }] = likeHeader;
    const isLabel = width === 1 || modes.some((_, mode) => tabulator.hasLabel(mode, fields[mode]));
    const isData = isLabel && (value === undefined || DECIMAL.test(fields.at(-1)!));
    if (isData) likeHeader.forEach(add);
    const fate = isData ? "is read as a record; if it is a header, remove it" : "is skipped";
    warn(`This line repeats the column names, and ${fate}`, line);
  }
  numbers.finish();
  const table = tabulator.finish();
  if (table.values.size === 0) throw parseFailure(file.name, 0, "Expected records, found none");
  if (dropped > 0) warn(`Left out ${dropped} record${dropped > 1 ? "s" : ""} with a missing field`);
  for (const [mode, labels] of dropsMissing ? table.labels.entries() : []) {
    const kept = labels.find((label) => NO_VALUE.test(`${label}`));
    if (kept === undefined) continue;
    warn(`${describe(kept)} is kept as a label of ${describe(modes[mode])}; empty it to drop it`);
  }
  const labelled = { ...table, labels: table.labels.map(asNumbersIfAll) };
  for (const warning of warningsAboutRecords(labelled, value !== undefined)) warn(warning);
  const { aggregate } = table;
  return SparseTensor.from<RealDType>(table.shape, labelled, { dtype, aggregate, onWarning: warn });
}

/** Text such as 007 or 1.0 stays text, so that no two labels become one. */
function asNumbersIfAll(labels: readonly Label[]): readonly Label[] {
  const isPlain = (label: Label): boolean =>
    Number.isFinite(+`${label}`) && `${+`${label}`}` === label;
  return labels.every(isPlain) ? labels.map(Number) : labels;
}

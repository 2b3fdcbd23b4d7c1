// Three million US flights of 2001, from the US Bureau of Transportation Statistics.
import { csvParse } from "d3-dsv";
import { parquetMetadata, parquetRead } from "hyparquet";
import { compressors } from "hyparquet-compressors";
import "vega-datasets"; // Only so that Deno caches the package: its data files are read below.
import { SparseTensor } from "../../mod.ts";

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

function dataFile(name: string): URL {
  return new URL(`../data/${name}`, import.meta.resolve("vega-datasets"));
}

/** Counts of flights by origin, destination, day and hour of departure. */
export async function flights(): Promise<SparseTensor> {
  const dayNames = new Map<number, string>();
  const dayName = (day: number): string => new Date(day * DAY).toISOString().slice(0, 10);
  return SparseTensor.fromRecords(records(await readColumns()), {
    modes: [
      "origin",
      "destination",
      ({ time }) => dayNames.getOrInsertComputed(Math.floor(time / DAY), dayName),
      ({ time }) => Math.floor(time % DAY / HOUR),
    ],
    modeNames: ["origin", "destination", "day", "hour"],
  });
}

/** Airport names by IATA code. */
export async function airportNames(): Promise<Map<string, string>> {
  const rows: Record<string, string>[] = csvParse(
    await Deno.readTextFile(dataFile("airports.csv")),
  );
  return new Map(rows.map(({ iata, name }) => [iata, name]));
}

interface Columns {
  readonly origin: string[];
  readonly destination: string[];
  /** Milliseconds since 1970, on the origin's clock. */
  readonly date: number[];
}

async function readColumns(): Promise<Columns> {
  const file = (await Deno.readFile(dataFile("flights-3m.parquet"))).buffer;
  const rows = Number(parquetMetadata(file).num_rows);
  const columns: Columns = { origin: Array(rows), destination: Array(rows), date: Array(rows) };
  await parquetRead({
    file,
    compressors,
    columns: Object.keys(columns),
    parsers: { timestampFromMicroseconds: (microseconds: bigint) => Number(microseconds) / 1000 },
    onChunk({ columnName, columnData, rowStart }): void {
      const column: unknown[] = columns[columnName as keyof Columns];
      for (let at = 0; at < columnData.length; at++) column[rowStart + at] = columnData[at];
    },
  });
  return columns;
}

function* records(
  columns: Columns,
): Generator<{ origin: string; destination: string; time: number }> {
  for (let at = 0; at < columns.date.length; at++) {
    yield {
      origin: columns.origin[at],
      destination: columns.destination[at],
      time: columns.date[at],
    };
  }
}

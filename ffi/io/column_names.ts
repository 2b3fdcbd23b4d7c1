// pandas names the columns of a table 0, 1, 2, … when it has no other names, and writes that line.

export const NUMBERED_COLUMNS =
  "This line is read as data, but may be a header: pandas numbers its columns in this way";

export function areNumberedColumns(fields: readonly string[]): boolean {
  return fields.length >= 2 && fields.every((field, at) => field === `${at}`);
}

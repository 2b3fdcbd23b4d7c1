// The dates that labels may spell. Labels stay text, so this serves only to warn.

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const TIME = /[t ,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|\+00:?00)?$/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+/;
const THREE_PARTS = /^(\d{1,4}|[a-z]{3,9})[-/., 年]+(\d\d?|[a-z]{3,9})[-/., 月]+(\d{1,4})日?$/;
const YEAR_0 = Date.parse("0000-01-01");
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)$/;

/** Milliseconds from the year 0, or NaN when it is no date. `dayFirst` decides what 03/04/2024 is. */
export function timeOf(label: string, dayFirst: boolean): number {
  if (label.length < 6 || label.length > 48 || !/\d\d/.test(label)) return NaN;
  const text = label.toLowerCase().replace(WEEKDAY, "").replace(/(?<=\d)(st|nd|rd|th)\b/, "");
  const clock = TIME.exec(text);
  const date = text.slice(0, clock?.index);
  const parts = (THREE_PARTS.exec(date) ?? COMPACT.exec(date))?.slice(1);
  if (parts === undefined) return NaN;
  const [year, month, day] = yearMonthDay(parts, dayFirst);
  // Three short numbers with points are more often a version or a section than a date.
  if (year.length !== 4 && (year.length !== 2 || /^[\d.]+$/.test(date))) return NaN;
  const monthIndex = isNamed(month) ? MONTHS.indexOf(month.slice(0, 3)) : Number(month) - 1;
  if (!(monthIndex >= 0 && monthIndex < 12 && Number(day) >= 1 && Number(day) <= 31)) return NaN;
  const century = year.length === 4 ? 0 : Number(year) < 69 ? 2000 : 1900;
  const midnight = Date.UTC(century + Number(year), monthIndex, Number(day)) - YEAR_0;
  return clock === null ? midnight : midnight + 1000 * secondsOf(clock);
}

function yearMonthDay([a, b, c]: string[], dayFirst: boolean): string[] {
  if (isNamed(a)) return [c, a, b];
  if (a.length === 4) return [a, b, c];
  return isNamed(b) || dayFirst ? [c, b, a] : [c, a, b];
}

function isNamed(part: string): boolean {
  return part[0] >= "a";
}

function secondsOf([, hour, minute, second = "0", half]: RegExpExecArray): number {
  const hours = half === undefined ? Number(hour) : Number(hour) % 12 + (half === "pm" ? 12 : 0);
  return 3600 * hours + 60 * Number(minute) + Number(second);
}

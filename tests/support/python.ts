import { assertEquals } from "@std/assert";
import { DenseTensor, Matrix, Vector } from "../../mod.ts";
import { providePython } from "../../tools/python.ts";
import { ROOT, runProgram } from "./files.ts";

/** Runs a script of tests/programs, and parses what it prints. */
export function python(script, ...args) {
  const run = runProgram(providePython(), [`${ROOT}/tests/programs/${script}`, ...args]);
  assertEquals(run.code, 0, run.stderr);
  return JSON.parse(run.stdout);
}

/** A value's shape and cells, as python_files.py describes an array. */
function described(value) {
  const [shape, cells] = value instanceof Matrix
    ? [value.shape, value.toArray().flat()]
    : value instanceof DenseTensor
    ? [[...value.shape], [...value.values]]
    : value instanceof Vector || Array.isArray(value)
    ? [[[...value].length], [...value]]
    : [[], [value]];
  const cellOf = (cell) =>
    typeof cell === "string" ? cell : [Number(cell.re ?? cell) + 0, (cell.im ?? 0) + 0];
  return { shape, cells: cells.map(cellOf) };
}

export function assertDescribes({ shape, cells }, value, label) {
  const unsigned = cells.map((cell) => typeof cell === "string" ? cell : cell.map((x) => x + 0));
  assertEquals(described(value), { shape, cells: unsigned }, label);
}

import { assertEquals, assertThrows } from "@std/assert";
import { cpAls, SparseTensor, ValueError } from "../../mod.ts";
import { entriesOf } from "../support/tensors.ts";

const TRIPS = [
  { from: "SFO", day: "10", count: "2" },
  { from: "__proto__", day: "9", count: 1.5 },
  { from: "SFO", day: "10", count: 3n },
];

Deno.test("records are summed or counted under sorted labels, whatever their order", () => {
  for (const records of [TRIPS, TRIPS.toReversed().values()]) {
    const tensor = SparseTensor.fromRecords(records, { modes: ["from", "day"], value: "count" });
    assertEquals([tensor.modeNames, tensor.labels], [["from", "day"], [["SFO", "__proto__"], [
      "9",
      "10",
    ]]]);
    assertEquals(entriesOf(tensor), [[0, 1, 5], [1, 0, 1.5]]);
  }
  assertEquals(
    SparseTensor.fromRecords(TRIPS, { modes: ["day"], dtype: "f32" }).values,
    Float32Array.of(1, 2),
  );
});

Deno.test("fields may be positions or functions, and equal dates share a label", () => {
  const tensor = SparseTensor.fromRecords([[1, 0], [2, 0]], {
    modes: [0, (row) => new Date(row[1])],
  });
  assertEquals(tensor.labels, [[1, 2], ["1970-01-01T00:00:00.000Z"]]);
});

Deno.test("labels reach the model, through a copy and the prepared form", () => {
  const tensor = SparseTensor.fromRecords(TRIPS, { modes: ["from", "day"] });
  const { model } = cpAls(tensor.clone().toCsf(), { rank: 1 });
  assertEquals([model.modeNames, model.top(0, 0, 1)[0].label], [["from", "day"], "SFO"]);
});

Deno.test("a missing label or a value that is no number names its record", () => {
  const tabulate = (record) => () =>
    SparseTensor.fromRecords([TRIPS[0], record], { modes: ["from"], value: "count" });
  for (const from of [undefined, null, NaN, {}, new Date(NaN)]) {
    assertThrows(tabulate({ from, count: 1 }), ValueError, "Record 1 has no label for from");
  }
  for (const count of ["", "1,5", null, "0x10"]) {
    assertThrows(tabulate({ from: "a", count }), ValueError, "count in record 1");
  }
  assertThrows(tabulate(null), ValueError, "record 1");
});

import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import {
  AlignedArray,
  clearLastError,
  DataMap,
  getLastError,
  LacunaError,
  readTensor,
  setThreads,
  StatusCode,
  ValueError,
} from "../../mod.ts";

const fieldsOf = ({ code, module, file, line, reason }) => ({ code, module, file, line, reason });

Deno.test("the last error is the one thrown, from either language, until it is cleared", () => {
  const cases = [
    [
      () => new DataMap(new Float64Array(1)).assign([1, 2]),
      "ShapeError",
      StatusCode.shapeMismatch,
      /^storage\/.*\.zig$/,
    ],
    [() => new AlignedArray(-1), "LengthError", StatusCode.badLength, /^ffi\/storage\/.*\.ts$/],
  ];
  for (const [fail, name, code, file] of cases) {
    const error = assertThrows(fail, LacunaError);
    assertEquals([error.name, error.code, error.module, error.message], [
      name,
      code,
      "storage",
      error.reason,
    ]);
    assertMatch(error.file, file);
    assert(error.line > 0);
    new AlignedArray(1).fill(1);
    assertEquals(getLastError(), fieldsOf(error));
    clearLastError();
    assertEquals(getLastError(), null);
  }
});

Deno.test("a system error reaches the last error with its errno", async () => {
  await assertRejects(() => readTensor(`${import.meta.dirname}/none.tns`));
  assertEquals([getLastError().code, getLastError().module], [0x10002, "io"]);
});

Deno.test("a thread count must be whole and within the limit", () => {
  for (const count of [-1, 1.5, 5000, "2"]) {
    assertThrows(() => setThreads(count), ValueError, "thread");
  }
});

Deno.test("calls that allocate behave in a hot loop as they do cold", () => {
  const array = new AlignedArray();
  let failures = 0;
  for (let round = 0; round < 60_000; round++) {
    array.resize(1 + 1024 * (round % 2)).shrinkToFit().set(0, round);
    try {
      if (round % 1000 === 999) array.resize(2 ** 45);
    } catch {
      failures++;
    }
  }
  assertEquals([array.get(0), array.capacity, failures], [59_999, 2048, 60]);
});

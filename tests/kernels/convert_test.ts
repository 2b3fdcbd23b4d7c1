import { assertEquals, assertThrows } from "@std/assert";
import { AlignedArray, DataMap, ValueError } from "../../mod.ts";

const DTYPES = ["f64", "f32", "c64", "c128", "i32", "i64", "u8", "u32", "u64"];

Deno.test("a native copy between any two dtypes agrees with writing each element", () => {
  for (const size of [0, 1, 37, 70_001]) {
    const numbers = Array.from({ length: size }, (_, at) => at * 7 % 251);
    const arrays = DTYPES.map((dtype) => AlignedArray.from(numbers, { dtype }));
    for (const source of arrays) {
      for (const { dtype, data } of arrays) {
        assertEquals(AlignedArray.from(source, { dtype }).data, data);
      }
    }
  }
});

Deno.test("a value that does not fit is refused, natively and from JavaScript alike", () => {
  const cases = [
    ["f64", 1e39, "f32"],
    ["f64", 0.5, "i32"],
    ["f64", NaN, "i64"],
    ["f64", 2 ** 63, "i64"],
    ["f32", 2 ** 31, "i32"],
    ["f32", 2 ** 32, "u32"],
    ["i32", -1, "u64"],
    ["i32", 256, "u8"],
    ["u64", 2n ** 63n, "i64"],
    ["c128", { re: 1, im: 1 }, "f64"],
    ["c128", { re: 1, im: 1e39 }, "c64"],
  ];
  for (const [from, value, to] of cases) {
    const source = new AlignedArray(40, { dtype: from });
    source.set(21, value);
    const target = new AlignedArray(40, { dtype: to, fill: 9 });
    const before = target.toArray();
    assertThrows(() => target.assign(source), ValueError, `position 21 does not fit dtype ${to}`);
    assertThrows(() => target.assign(source.toArray()), ValueError, `does not fit dtype ${to}`);
    assertThrows(() => target.push(value), ValueError);
    assertThrows(() => target.fill(3, value), ValueError);
    assertEquals(target.toArray(), before);
  }
});

Deno.test("fill sets every element of a range and no other, on each dtype", () => {
  for (const dtype of DTYPES) {
    for (const size of [1, 63, 65, 600_000]) {
      const array = new AlignedArray(size + 2, { dtype });
      new DataMap(array, { offset: 1, size }).fill(5);
      assertEquals(array.data, AlignedArray.from([0, ...Array(size).fill(5), 0], { dtype }).data);
    }
  }
});

Deno.test("a copy between overlapping maps reads before it writes", () => {
  const memory = Float64Array.from({ length: 600_000 }, (_, at) => at);
  const expected = memory.slice().copyWithin(1, 0);
  new DataMap(memory, { offset: 1 }).assign(memory.subarray(0, -1));
  assertEquals(memory, expected);
  const narrow = new Float32Array(memory.buffer, 0, 100).map((_, at) => at);
  new Float32Array(memory.buffer).set(narrow);
  new DataMap(memory, { size: 100 }).assign(new Float32Array(memory.buffer, 0, 100));
  assertEquals([...memory.subarray(0, 100)], [...narrow]);
});

import { assertEquals, assertThrows } from "@std/assert";
import {
  AlignedArray,
  DataMap,
  DTypeError,
  LengthError,
  ShapeError,
  StaleError,
  ValueError,
  Vector,
} from "../../mod.ts";

Deno.test("a map writes through to a typed array, a shared buffer, a pointer or a container", () => {
  const [typed, raw, shared] = [
    new Float64Array(2),
    new Float64Array(2),
    new SharedArrayBuffer(16),
  ];
  const [array, vector] = [new AlignedArray(2), Vector.zeros(2)];
  const maps = [
    ...[typed, shared, array, vector].map((target) => new DataMap(target)),
    DataMap.fromPointer(Deno.UnsafePointer.of(raw), 2),
  ];
  for (const map of maps) map.assign(Int32Array.of(1, 2)).clone().set(0, 5);
  for (const memory of [typed, raw, new Float64Array(shared), array, vector]) {
    assertEquals([...memory], [5, 2]);
  }
});

Deno.test("assign never resizes or rebinds, and mapTo never copies", () => {
  const [first, second] = [Float32Array.of(1, 2), Float32Array.of(3, 4, 5)];
  const map = new DataMap(first);
  assertThrows(() => map.assign(second), ShapeError, "3 elements into 2");
  map.mapTo(second, { offset: 1 }).fill(9);
  assertEquals([map.size, [...first], [...second]], [2, [1, 2], [3, 9, 9]]);
});

Deno.test("floats can be mapped as complex pairs", () => {
  assertEquals(new DataMap(Float64Array.of(1, 2), { dtype: "c128" }).toArray(), [{ re: 1, im: 2 }]);
  assertThrows(
    () => new DataMap(new Float64Array(3), { dtype: "c128" }),
    LengthError,
    "whole number",
  );
});

Deno.test("a map refuses memory of another dtype or outside its target", () => {
  const map = new DataMap(Float64Array.of(1));
  assertThrows(() => map.mapTo(new Float32Array(2)), DTypeError, "f32 as f64");
  assertThrows(
    () => map.mapTo(new Float64Array(2), { offset: 1, size: 2 }),
    LengthError,
    "there are 2",
  );
  assertThrows(() => map.mapTo(new Float64Array(2), { offset: 3 }), LengthError);
  assertThrows(() => map.mapTo([1, 2]), ValueError, "an Array");
  assertThrows(() => map.mapToPointer(null, 1), ValueError, "pointer");
  assertEquals(map.toArray(), [1]);
});

Deno.test("a map throws once its buffer is shrunk or transferred, and dispose leaves the memory", () => {
  for (const spoil of [(buffer) => buffer.resize(8), (buffer) => buffer.transfer()]) {
    const buffer = new ArrayBuffer(16, { maxByteLength: 32 });
    const map = new DataMap(buffer);
    spoil(buffer);
    assertThrows(() => map.fill(1), StaleError);
  }
  const owner = AlignedArray.from([1]);
  const map = new DataMap(owner);
  map.dispose();
  assertThrows(() => map.data, StaleError, "disposed");
  assertEquals(owner.toArray(), [1]);
});

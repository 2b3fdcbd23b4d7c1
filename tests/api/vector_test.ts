import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  AlignedArray,
  ALL,
  DataMap,
  DTypeError,
  expr,
  IndexError,
  LengthError,
  Matrix,
  MemoryError,
  ShapeError,
  StaleError,
  ValueError,
  Vector,
} from "../../mod.ts";
import { DENSE_DTYPES } from "../support/matrices.ts";

Deno.test("a vector is made from a size, a value, any list, a container or an expression", () => {
  const x = Vector.from([1, 2]);
  const made = [
    new Vector(),
    new Vector(2),
    new Vector(2, { fill: 7 }),
    new Vector(new Set([1, 2]).values()),
    Vector.from(Uint8Array.of(1, 2)),
    Vector.from(AlignedArray.from(x)),
    Vector.from(x.matrixData()),
    new Vector(expr`2 * ${x}`),
    Vector.linspace(0, 1, 3),
  ];
  assertEquals(made.map((vector) => vector.toArray()), [
    [],
    [0, 0],
    [7, 7],
    [1, 2],
    [1, 2],
    [1, 2],
    [1, 2],
    [2, 4],
    [0, 0.5, 1],
  ]);
  assertEquals(
    [[1], Float32Array.of(1), [{ re: 0, im: 1 }], BigInt64Array.of(1n)].map((list) =>
      Vector.from(list).dtype
    ),
    ["f64", "f32", "c128", "i64"],
  );
  assertThrows(() => Vector.from(expr`${x} @ ${x}'`), LengthError, "2×2");
  assertThrows(() => x.assign(Matrix.zeros(2, 2)), LengthError, "2×2");
});

Deno.test("a row vector is 1×n, and keeps its orientation through copies and assignment", () => {
  for (const size of [0, 1, 3]) {
    const row = Vector.zeros(size, { orientation: "row" });
    for (
      const same of [
        row,
        row.clone(),
        Vector.from(row),
        Vector.map(row),
        row.slice(ALL),
        row.clone().move(),
      ]
    ) {
      assertEquals([same.orientation, same.shape], ["row", [1, size]]);
    }
    assertEquals(row.transpose().shape, [size, 1]);
    assertEquals(row.assign(Vector.from([1, 2])).shape, [1, 2]);
    assertEquals(Vector.zeros(size).assign(row).shape, [2, 1]);
    assertEquals([row.push(3), row.shape, row.toArray()], [3, [1, 3], [1, 2, 3]]);
  }
});

for (const dtype of DENSE_DTYPES) {
  Deno.test(`resize clears, safeResize keeps, and reshape stays within the capacity (${dtype})`, () => {
    const x = Vector.from([1, 2, 3], { dtype });
    const items = () => x.toArray().map((item) => Number(item.re ?? item));
    x.reshape(2);
    assertEquals(items(), [1, 2]);
    x.reshape(3).safeResize(5, 9).safeResize(6);
    assertEquals(items(), [1, 2, 3, 9, 9, 0]);
    x.safeResize(5000).safeResize(2).safeResize(3);
    assertEquals(items(), [1, 2, 0]);
    assertEquals(x.resize(2) && items(), [0, 0]);
    assertEquals(x.resize(9000, 4) && items(), Array(9000).fill(4));
    for (const size of [0, x.capacity + 1]) {
      assertThrows(() => x.reshape(size), LengthError, "capacity");
    }
    for (const method of ["resize", "safeResize", "reshape", "reserve"]) {
      assertThrows(() => x[method](-1), LengthError);
    }
    for (const method of ["resize", "safeResize"]) {
      assertThrows(() => x[method](2, "one"), ValueError);
      assertThrows(() => x[method](2 ** 45), MemoryError);
    }
    assertEquals(items(), Array(9000).fill(4));
  });
}

Deno.test("an owner has an array's members", () => {
  const x = new Vector().append([1, 2]).reserve(3000);
  assertEquals([x.capacity, x.append(x).pop(), [...x], x.shrinkToFit().capacity], [3072, 2, [
    1,
    2,
    1,
  ], 1024]);
  assertEquals([x.clear().isEmpty, x.capacity, x.deallocate().capacity, x.push(5)], [
    true,
    1024,
    0,
    1,
  ]);
});

Deno.test("assign converts, resizes an owner unless told not to, and changes nothing when it fails", () => {
  const x = Vector.zeros(2, { dtype: "i32" });
  assertEquals(x.assign(Float32Array.of(1, 2, 3)).toArray(), [1, 2, 3]);
  assertEquals(x.assign(x.slice([1, 3])).toArray(), [2, 3]);
  for (const bad of [[1, 0.5], Vector.from([1, 2, 0.5]), expr`${Vector.from([2, 3])} / 2`]) {
    assertThrows(() => x.assign(bad), ValueError, "does not fit");
  }
  x.autoResize = false;
  assertThrows(() => x.assign([1, 2, 3]), ShapeError, "autoResize");
  assertEquals([x.toArray(), x.assign([7]).toArray(), x.assign(4).toArray()], [[2, 3], [7, 7], [
    4,
    4,
  ]]);
});

Deno.test("a slice excludes its end, writes through and has a fixed size", () => {
  const x = Vector.from([0, 1, 2, 3, 4, 5]);
  assertEquals(
    [[2, 4], [-2, 6], [3, 3], [1, 6, 2], ALL].map((range) => x.slice(range).toArray().join("")),
    ["23", "45", "", "135", "012345"],
  );
  const odd = x.slice([1, 6, 2]);
  odd.slice([1, 3]).assign([8, 9]);
  odd.transpose().set(0, 7);
  assertEquals([x.toArray(), odd.stride, odd.isOwner], [[0, 7, 2, 8, 4, 9], 2, false]);
  assertEquals(AlignedArray.from(odd).toArray(), [7, 8, 9]);
  assertThrows(() => new DataMap(odd), ValueError, "contiguous");
  assertThrows(() => odd.assign([1, 2]), ShapeError, "map");
  for (const method of ["resize", "safeResize", "reshape", "push", "move"]) {
    assertThrows(() => odd[method](1), LengthError, "map");
  }
  for (const range of [[0, 7], [3, 2], [-7, 1], [0.5, 1], [0, 2, 0], [0, NaN]]) {
    assertThrows(() => x.slice(range), IndexError);
  }
  assertThrows(() => x.slice(2), ValueError, "[start, end]");
});

Deno.test("a map covers a typed array, a buffer or a pointer, and mapTo rebinds it", () => {
  const memory = Float64Array.of(1, 2, 3, 4);
  const map = Vector.map(memory, { offset: 1, size: 2 }).assign([8, 9]);
  assertEquals([...memory], [1, 8, 9, 4]);
  assertEquals(Vector.map(memory, { dtype: "c128" }).get(1), { re: 9, im: 4 });
  assertEquals(map.mapTo({ rows: 4, cols: 1, pointer: Deno.UnsafePointer.of(memory) }).toArray(), [
    1,
    8,
    9,
    4,
  ]);
  assertEquals(map.mapTo(new SharedArrayBuffer(8)).toArray(), [0]);
  assertThrows(() => map.mapTo(new Float32Array(2)), DTypeError);
  assertThrows(() => map.mapTo(Vector.zeros(2, { dtype: "f32" })), DTypeError);
  assertThrows(() => map.mapTo(memory, { size: 3, stride: 2 }), LengthError);
  assertThrows(() => Vector.zeros(1).mapTo(memory), ValueError, "owner");
});

Deno.test("swap and move hand over memory, and views follow it", () => {
  const [x, y] = [Vector.from([1, 2]), Vector.from([3], { orientation: "row" })];
  const { data } = x, view = x.slice([0, 1]);
  x.swap(y);
  assertEquals([x.toArray(), y.shape, y.data === data], [[3], [1, 2], true]);
  const moved = y.move();
  view.set(0, 5);
  assertEquals([moved.toArray(), y.size], [[5, 2], 0]);
  assertThrows(() => x.swap(Vector.zeros(1, { dtype: "f32" })), DTypeError);
  assertThrows(() => x.swap(Matrix.zeros(1, 1)), ValueError, "Vector");
});

Deno.test("a view throws once its memory is gone, and disposing it leaves the owner alone", () => {
  for (
    const end of [(x) => x.dispose(), (x) => x.safeResize(5000), (x) => x.data.buffer.transfer()]
  ) {
    const x = Vector.from([1, 2]), view = x.slice(ALL), pending = expr`${view} + 1`;
    x.slice(ALL).dispose();
    assertEquals(x.get(1), 2);
    end(x);
    for (
      const use of [
        () => view.get(0),
        () => view.fill(1),
        () => [...view],
        () => pending.evaluate(),
      ]
    ) assertThrows(use, StaleError);
    assert(Deno.inspect(view).includes("stale"));
  }
});

import { assert, assertEquals, assertThrows } from "@std/assert";
import {
  AlignedArray,
  DataMap,
  DTypeError,
  IndexError,
  LengthError,
  MemoryError,
  StaleError,
  ValueError,
} from "../../mod.ts";
import { runScript } from "../support/files.ts";
import { uniformStream } from "../support/tensors.ts";

Deno.test("an empty array has no capacity and a null pointer", () => {
  for (
    const array of [new AlignedArray(), AlignedArray.from([]), new AlignedArray(5).deallocate()]
  ) {
    assertEquals([array.size, array.capacity, array.isEmpty, array.pointer, [...array]], [
      0,
      0,
      true,
      null,
      [],
    ]);
  }
  const cleared = new AlignedArray(5).clear();
  assertEquals([cleared.size, cleared.capacity, cleared.pointer], [0, 1024, null]);
});

Deno.test("an array is made from a size, a value, a map, a pointer or another array", () => {
  assertEquals(new AlignedArray(2).data, new Float64Array(2));
  assertEquals(
    new AlignedArray(2, { dtype: "c64", fill: { re: 1, im: 2 } }).data,
    Float32Array.of(1, 2, 1, 2),
  );
  const source = BigInt64Array.of(1n, 9007199254740993n);
  const copies = [
    new AlignedArray(new DataMap(source)),
    AlignedArray.fromPointer(Deno.UnsafePointer.of(source), 2, { dtype: "i64" }),
    AlignedArray.from(source).clone(),
    AlignedArray.from(new Set(source), { dtype: "i64" }),
  ];
  source.fill(0n);
  for (const copy of copies) assertEquals(copy.toArray(), [1n, 9007199254740993n]);
});

Deno.test("a seeded sequence of operations matches a plain array, aligned and in whole blocks", () => {
  const uniform = uniformStream(4);
  const array = new AlignedArray(0, { dtype: "i32" });
  let plain = [];
  const steps = [
    (n) => assertEquals(array.push(n), plain.push(n)),
    () => plain.length > 0 && assertEquals(array.pop(), plain.pop()),
    (n) => (array.resize(n), plain = Array.from({ length: n }, (_, at) => plain[at] ?? 0)),
    (n) => assert(array.reserve(n).capacity >= n),
    () => assert(array.shrinkToFit().capacity < plain.length + 1024),
    (n) => (array.fill(n), plain.fill(n)),
    (n) => (array.fill(n, 3), plain = Array(n).fill(3)),
    () => (array.append(array), plain = [...plain, ...plain]),
    () => (array.assign(array.data.subarray(plain.length >> 1)),
      plain = plain.slice(plain.length >> 1)),
    (n) => n < plain.length && (array.set(n, -n - 1), plain[n] = -n - 1),
    (n) => n < 300 && (array.deallocate(), plain = []),
  ];
  for (let step = 0; step < 1500; step++) {
    steps[Math.floor(steps.length * uniform())](Math.floor(3000 * uniform()));
    assertEquals(array.data, Int32Array.from(plain));
    assertEquals([array.capacity % 1024, Deno.UnsafePointer.value(array.pointer) % 64n], [0, 0n]);
  }
});

Deno.test("growth is geometric", () => {
  const array = new AlignedArray();
  const capacities = new Set();
  for (let at = 0; at < 1_000_000; at++) capacities.add((array.push(at), array.capacity));
  assert(capacities.size < 20);
  assertEquals(array.get(999_999), 999_999);
});

Deno.test("move and swap hand over memory without copying it", () => {
  const [a, b] = [AlignedArray.from([1, 2]), AlignedArray.from([3])];
  const view = a.data;
  a.swap(b);
  const moved = b.move();
  view[0] = 7;
  assertEquals([a.toArray(), b.toArray(), moved.toArray()], [[3], [], [7, 2]]);
  assertEquals(b.push(1), 1);
  assertThrows(() => a.swap(new AlignedArray(1, { dtype: "f32" })), DTypeError, "f64 and f32");
});

Deno.test("a bad size, index or option is refused, and the array stays as it was", () => {
  const array = AlignedArray.from([1, 2]);
  for (const size of [-1, 1.5, NaN, 2 ** 50, "3"]) {
    for (
      const use of [
        () => new AlignedArray(size),
        () => array.resize(size),
        () => array.reserve(size),
        () => array.fill(size, 1),
      ]
    ) {
      assertThrows(use, LengthError);
    }
  }
  assertThrows(() => array.resize(2 ** 45), MemoryError, "available");
  for (const index of [-1, 2, 0.5]) assertThrows(() => array.set(index, 0), IndexError, "0 to 1");
  assertThrows(() => new AlignedArray().pop(), LengthError, "empty");
  assertThrows(() => new AlignedArray(1, { dtype: "f16" }), ValueError, '"f16"');
  assertThrows(() => new AlignedArray(1, { location: "disk" }), ValueError, "location");
  assertThrows(() => array.assign([1, undefined]), ValueError, "undefined");
  assertEquals(array.toArray(), [1, 2]);
});

Deno.test("a view kept past dispose or reallocation is empty, and a map throws", () => {
  const releases = [
    (a) => a.dispose(),
    (a) => a.deallocate(),
    (a) => a.reserve(9000),
    (a) => a.resize(1).shrinkToFit(),
    (a) => a.append(a),
  ];
  for (const release of releases) {
    const array = new AlignedArray(2048, { fill: 1 });
    const [view, map] = [array.data, new DataMap(array)];
    release(array);
    assertEquals([view.length, view[0]], [0, undefined]);
    for (
      const use of [
        () => map.get(0),
        () => map.fill(1),
        () => AlignedArray.from(map),
        () => AlignedArray.from(view),
      ]
    ) {
      assertThrows(use, StaleError);
    }
  }
});

Deno.test("an array that was disposed, or lost its buffer, throws on use", () => {
  for (const spoil of [(a) => a[Symbol.dispose](), (a) => a.data.buffer.transfer()]) {
    const array = new AlignedArray(3);
    spoil(array);
    for (
      const use of [
        () => array.data,
        () => array.push(1),
        () => array.resize(9000),
        () => array.fill(1),
        () => [...array],
      ]
    ) {
      assertThrows(use, StaleError);
    }
    assertEquals(Deno.inspect(array), "AlignedArray (stale)");
    array.dispose();
  }
  const array = new AlignedArray(3);
  assertThrows(() =>
    array.assign((function* () {
      yield (array.dispose(), 1);
    })()), StaleError);
});

Deno.test("a view outlives its array's collection", () => {
  const { stdout } = runScript(
    `const view = new lacuna.AlignedArray(1e6, { fill: 7 }).data;
     for (let round = 0; round < 20; round++) gc(), new lacuna.AlignedArray(1e6, { fill: 1 });
     console.log(view.length, view.every((value) => value === 7));`,
    { env: { DENO_V8_FLAGS: "--expose-gc", NO_COLOR: "1" } },
  );
  assertEquals(stdout, "1000000 true\n");
});

Deno.test("200 arrays of 80 MB that are never disposed stay under 1.5 GB", () => {
  const { stdout } = runScript(`
    let peak = 0;
    for (let round = 0; round < 200; round++) {
      new lacuna.AlignedArray(1e7, { fill: round + 1 });
      peak = Math.max(peak, Deno.memoryUsage().rss);
    }
    console.log(String(peak));`);
  assert(Number(stdout) > 80e6 && Number(stdout) < 1.5e9, stdout);
});

Deno.test("a large block that a loop reuses starts as zeros, and no earlier view reaches it", () => {
  const views = [];
  for (let round = 0; round < 5; round++) {
    using array = new AlignedArray(round === 3 ? 6e6 : 5e6);
    assertEquals(array.data.indexOf(7), -1);
    assertEquals(views.map((view) => view.length), views.map(() => 0));
    views.push(array.fill(7).data);
  }
});

Deno.test("the block that a loop reuses is freed when the loop's task ends", () => {
  const { stdout } = runScript(
    `
    for (let round = 0; round < 3; round++) new lacuna.AlignedArray(1e7, { fill: 1 }).dispose();
    const held = Deno.memoryUsage().rss;
    await null;
    console.log(String(held - Deno.memoryUsage().rss));`,
    { env: { LACUNA_MEMORY: "4GB" } },
  );
  assert(Number(stdout) > 70e6, stdout);
});

Deno.test("a large array prints its two ends", () => {
  assertEquals(
    Deno.inspect(AlignedArray.from(Array(100).keys())),
    "AlignedArray f64 (100) [0, 1, 2, 3, …, 96, 97, 98, 99]",
  );
});

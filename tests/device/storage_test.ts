import { assert, assertEquals, assertNotEquals, assertThrows } from "@std/assert";
import {
  AlignedArray,
  DataMap,
  DeviceError,
  deviceMemory,
  expr,
  freeDeviceMemory,
  GpuVector,
  LengthError,
  listDevices,
  Matrix,
  selectedDevice,
  ShapeError,
  StaleError,
  sum,
  synchronizeDevice,
  timeOnDevice,
  Triangular,
  ValueError,
  Vector,
} from "../../mod.ts";
import { DTYPES } from "../../ffi/storage/dtype.ts";
import { complaint, counted, DEVICE, deviceTest, LAYOUTS, sample } from "./support.ts";

const addressOf = ({ pointer }) => Deno.UnsafePointer.value(pointer);

deviceTest("devices are listed, report their memory, and time work", () => {
  const [first] = listDevices();
  assert(first.name.length > 0 && first.computeCapability[0] >= 7 && first.multiprocessors > 0);
  assertEquals([first.index, selectedDevice()], [0, 0]);
  const before = deviceMemory();
  using _block = new GpuVector(2 ** 23);
  assert(deviceMemory().freeBytes <= before.freeBytes - 2 ** 25);
  assert(before.freeBytes <= before.totalBytes && before.totalBytes <= first.totalBytes);
  const { handles } = counted(() => {
    const { result, seconds } = timeOnDevice(() => sum(new Vector(5000, { fill: 2, ...DEVICE })));
    assertEquals([result, seconds > 0], [10000, true]);
    assertThrows(() => timeOnDevice(() => new Vector(-1)), LengthError);
  });
  assertEquals(handles, 0);
  synchronizeDevice();
});

deviceTest("an array of each dtype grows, shrinks and is filled as on the host", () => {
  for (const dtype of DTYPES) {
    const [host, device] = ["host", "device"].map((location) => {
      const array = new AlignedArray(3, { dtype, location, fill: 7 });
      array.push(9);
      array.append(Array.from({ length: 1500 }, (_, at) => at % 200)).append(array);
      array.resize(1100).resize(1200).shrinkToFit().reserve(5000);
      new DataMap(array, { offset: 2, size: 3 }).fill(5);
      new DataMap(array, { offset: 1, size: 900 }).assign(new DataMap(array, { size: 900 }));
      return array.move().clone();
    });
    assertEquals([device.location, device.capacity], ["device", host.capacity]);
    assertEquals(device.toArray(), host.toArray(), dtype);
    assertEquals(addressOf(device) % 64n, 0n);
  }
});

deviceTest("conversion between any two dtypes gives the host's values or the host's error", () => {
  const values = [
    0,
    1,
    255,
    256,
    -1,
    0.5,
    2 ** 31,
    -(2 ** 31),
    2 ** 32,
    1e39,
    NaN,
    -Infinity,
    2 ** 64,
  ];
  values.push(2n ** 63n - 1n, -(2n ** 63n), 2n ** 64n - 1n, 2n ** 60n + 2n ** 36n + 1n, {
    re: 3,
    im: 2,
  });
  const attempt = (work) => {
    try {
      return work();
    } catch (error) {
      assert(error instanceof ValueError, error.message);
      return error.message;
    }
  };
  for (const from of DTYPES) {
    for (const value of values) {
      const source = attempt(() => AlignedArray.from([2, value], { dtype: from }));
      if (typeof source === "string") continue;
      using there = source.to("device");
      for (const dtype of DTYPES) {
        const convert = (given, location) => {
          using target = new AlignedArray(2, { dtype, location, fill: 4 });
          return [attempt(() => void target.assign(given)), target.toArray()];
        };
        const expected = convert(source, "host");
        assertEquals(convert(there, "device"), expected, `${value} from ${from} to ${dtype}`);
        if (value !== 256 && value !== 0.5) continue;
        assertEquals([convert(source, "device"), convert(there, "host")], [expected, expected]);
      }
    }
  }
});

deviceTest("assign transfers in either direction, between any layouts", () => {
  for (const [rows, cols] of [[0, 3], [1, 1], [5, 1], [1, 9], [70, 67]]) {
    const A = sample(rows, cols, "f32");
    for (const from of Object.values(LAYOUTS)) {
      assertEquals(from(A).toArray(), A.toArray());
      assertEquals(Matrix.zeros(cols, rows).transpose().assign(from(A)).toArray(), A.toArray());
      for (const to of Object.values(LAYOUTS)) {
        assertEquals(to(Matrix.zeros(rows, cols)).assign(from(A)).toArray(), A.toArray());
      }
    }
  }
  const x = Vector.from([1, 2], DEVICE);
  const back = new Vector().assign(expr`2 * ${x}`);
  assertEquals([back.location, back.toArray()], ["host", [2, 4]]);
  assertEquals([x.assign(expr`${back} + 1`).location, x.toArray()], ["device", [3, 5]]);
  assertThrows(() => x.slice([0, 2]).assign([1, 2, 3]), ShapeError);
});

deviceTest("vectors and matrices change shape, and overlap themselves, as on the host", () => {
  const steps = [
    (A) => A.assign(A.transpose()),
    (A) => A.slice([1, 4], [0, 3]).assign(A.slice([0, 3], [1, 4])),
    (A) => A.assign([1, 2, 3, 4]).column(1).assign(A.row(2)),
    (A) => A.safeResize(6, 9, 2).reshape(3, 18),
    (A) => A.resize(2, 3, 8).move(),
    (A) => A.diagonal(1).clone().safeResize(5, 1).append([4]).resize(2000, 3).slice([3, 9]),
    (A) => Matrix.diagonal(A.row(0)),
    (A) => Triangular.from(A, { triangle: "upper", unitDiagonal: true }).assign(5).clone(),
    (A) => Matrix.map(A.slice([1, 3], [1, 4]).matrixData()).fill(6),
  ];
  for (const step of steps) {
    const host = sample(4, 4), device = host.to("device");
    const result = step(device);
    assertEquals([result.location, result.toArray()], ["device", step(host).toArray()], `${step}`);
    assertEquals([device.location, device.toArray()], ["device", host.toArray()], `${step}`);
  }
});

deviceTest("`to` copies, and device elements can be neither read nor printed", () => {
  const host = Vector.from([1, 2], { orientation: "row" }), x = host.to("device");
  x.to("device").fill(0);
  assertEquals([host.location, x.orientation, x.toArray()], ["host", "row", [1, 2]]);
  const array = AlignedArray.from(x), A = Matrix.identity(2, DEVICE);
  const reads = [() => x.data, () => x.get(0), () => x.set(0, 1), () => [...x], () => x.pop()];
  for (const read of [...reads, () => array.data, () => [...array], () => A.get(0, 0)]) {
    assertThrows(read, DeviceError, `to("host")`);
  }
  assertEquals([x, array, A].map((one) => Deno.inspect(one)), [
    "Vector f64 (1×2) on the device",
    "AlignedArray f64 (2) on the device",
    "Matrix f64 (2×2) on the device",
  ]);
  assertThrows(() => x.to("gpu"), ValueError, "location");
  assertThrows(() => x.to(), ValueError, "location");
});

deviceTest("dispose frees device memory, and its views then throw", () => {
  const { allocations } = counted(() => {
    const x = new Vector(10, DEVICE), early = x.slice([0, 5]);
    x.reserve(5000);
    const late = DataMap.fromPointer(null, 0, DEVICE).mapTo(x);
    assertThrows(() => early.fill(1), StaleError);
    x.dispose();
    x.dispose();
    for (const stale of [x, late]) assertThrows(() => stale.fill(1), StaleError);
  });
  assertEquals(allocations, 0);
});

deviceTest("a host address that is said to be on the device is refused", () => {
  using host = new AlignedArray(8);
  assertThrows(() => DataMap.fromPointer(host.pointer, 8, DEVICE).fill(1), DeviceError);
});

deviceTest("a GpuVector loads, converts and unloads, whole or in part", () => {
  const empty = new GpuVector();
  assertEquals([empty.size, empty.isEmpty, empty.pointer, empty.unload()], [
    0,
    true,
    null,
    new Float64Array(),
  ]);
  assertEquals(new GpuVector([3, 4], { dtype: "i32" }).size, 12);
  using v = GpuVector.from(Float64Array.of(0.1, 2, 3, 4, 5), { dtype: "f32" });
  assertEquals(v.unload(), Float32Array.of(0.1, 2, 3, 4, 5));
  assertEquals(
    v.load(Int32Array.of(1, 2, 3, 4, 5, 6), { offset: 1, size: [2, 2] }).unload(3),
    Float32Array.of(2, 3, 4),
  );
  assertEquals(v.unload(new Float64Array(5).fill(9), 2), Float64Array.of(2, 3, 9, 9, 9));
  assertEquals(v.unload(new AlignedArray(100)).toArray(), [2, 3, 4, 5]);
  assertEquals(
    GpuVector.from([{ re: 1, im: 2 }, 3], { dtype: "c64", offset: 1 }).unload(),
    Float32Array.of(3, 0),
  );
  assertEquals(Matrix.map(v, { rows: 2, cols: 2 }).toArray(), [[2, 3], [4, 5]]);
  assertEquals(Deno.inspect(v), "GpuVector f32 (4)");
  assertEquals([v.get, v.data, v.clone, v[Symbol.iterator]], new Array(4).fill(undefined));
  for (
    const work of [
      () => v.unload(5),
      () => v.unload(new Float32Array(3)),
      () => v.load([1], { size: 2 }),
      () => v.load([1], { offset: 2 }),
      () => v.resize(-1),
    ]
  ) {
    assertThrows(work, LengthError);
  }
  assertThrows(() => v.load(Float64Array.of(1e300)), ValueError, "does not fit");
  assertEquals([...v.unload()], [2, 3, 4, 5]);
});

deviceTest("a GpuVector keeps its allocation only for a load of its size", () => {
  const { allocations } = counted(() => {
    using v = GpuVector.from([1, 2, 3]);
    const [address, map] = [addressOf(v), Vector.map(v)];
    assertEquals([addressOf(v.load(Float32Array.of(4, 5, 6))), map.toArray()], [address, [
      4,
      5,
      6,
    ]]);
    assertNotEquals(addressOf(v.load([7, 8])), address);
    assertThrows(() => map.toArray(), StaleError);
    using moved = v.move();
    assertEquals([v.size, [...moved.unload()], moved.resize(9).size], [0, [7, 8], 9]);
    const pointer = moved.load([1, 2]).eject();
    assertEquals([moved.isEmpty, moved.eject()], [true, null]);
    moved.dispose();
    assertThrows(() => moved.load([1]), StaleError);
    assertEquals(DataMap.fromPointer(pointer, 2, DEVICE).toArray(), [1, 2]);
    freeDeviceMemory(pointer);
    assertEquals(v.load([1]).clear().pointer, null);
  });
  assertEquals(allocations, 0);
});

deviceTest("two sizes multiply without overflow, and too much memory is a clear error", () => {
  assertThrows(() => new GpuVector([2 ** 40, 2 ** 40]), LengthError);
  using v = GpuVector.from([1]);
  const x = Vector.from([1], DEVICE);
  for (const work of [() => v.resize([2 ** 20, 2 ** 20]), () => x.safeResize(2 ** 40)]) {
    assert(
      /^DeviceError: Not enough memory on device 0: 8\.8TB needed, .* free$/.test(complaint(work)),
      complaint(work),
    );
    assertEquals(assertThrows(work, DeviceError).cudaCode, 2);
  }
  assertEquals([[...v.unload()], sum(x)], [[1], 1]);
});

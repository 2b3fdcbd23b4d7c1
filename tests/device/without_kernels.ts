// Runs on the stand-in, with a library that was built without nvcc.
import { assertEquals, assertThrows } from "@std/assert";
import { DeviceError, listDevices, sum, Vector } from "../../mod.ts";

Deno.test("a build without kernels says how to get them, and works on the host", () => {
  const x = Vector.from([1, 2]);
  assertEquals(assertThrows(() => x.to("device"), DeviceError, "./dev build").cudaCode, 209);
  assertEquals([listDevices(), sum(x)], [[], 3]);
});

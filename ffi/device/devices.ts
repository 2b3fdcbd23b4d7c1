import { checkCallback, checkInteger } from "../native/arguments.ts";
import { DeviceInfoStruct, DeviceMemoryStruct, StatusCode } from "../native/bindings.ts";
import { check, failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { createHandle } from "../native/struct.ts";

/** An NVIDIA GPU. */
export interface DeviceInfo {
  /** What {@linkcode selectDevice} takes. */
  readonly index: number;
  /** The driver's name for it. */
  readonly name: string;
  /** Major and minor. The kernels need 7.5 or more. */
  readonly computeCapability: readonly [number, number];
  /** The number of streaming multiprocessors. */
  readonly multiprocessors: number;
  /** All of its memory. */
  readonly totalBytes: number;
}

/** The memory of a device, as all its processes share it. */
export interface DeviceMemory {
  /** The memory that no process has taken. */
  readonly freeBytes: number;
  /** All of its memory. */
  readonly totalBytes: number;
}

/**
 * The GPUs that the CUDA driver finds. With none to use, the list is empty, and `getLastError()`
 * says why.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { listDevices, sum, Vector } from "lacuna";
 *
 * using x = Vector.from([1, 2], { location: listDevices().length > 0 ? "device" : "host" });
 * assertEquals(sum(x), 3);
 * ```
 */
export function listDevices(): DeviceInfo[] {
  const count = new Uint32Array(1);
  if (native.lacuna_device_count(count) !== StatusCode.ok) return [];
  return Array.from({ length: count[0] }, (_, index) => {
    const info = new DeviceInfoStruct();
    check(native.lacuna_device_info(info.pointer, index));
    const { name, major, minor, multiprocessors, totalBytes } = info;
    return { index, name, computeCapability: [major, minor], multiprocessors, totalBytes };
  });
}

/** Chooses the GPU that `"device"` means on this thread. The default is 0. */
export function selectDevice(index: number): void {
  check(native.lacuna_device_select(Math.min(checkInteger(index, 0, "the device"), 2 ** 32 - 1)));
}

/** The index of the selected device. */
export function selectedDevice(): number {
  const out = new Uint32Array(1);
  check(native.lacuna_device_selected(out));
  return out[0];
}

/** The selected device's memory. */
export function deviceMemory(): DeviceMemory {
  const found = new DeviceMemoryStruct();
  check(native.lacuna_device_memory(found.pointer));
  return { freeBytes: found.freeBytes, totalBytes: found.totalBytes };
}

/** Waits for the selected device, and throws if any of its work has failed. */
export function synchronizeDevice(): void {
  check(native.lacuna_device_synchronize());
}

/** Runs `work`, waits for the device, and gives the time between two CUDA events around it. */
export function timeOnDevice<Result>(work: () => Result): { result: Result; seconds: number } {
  checkCallback(work ?? null, "the work");
  using events = new DisposableStack();
  const record = (): Deno.PointerValue =>
    events.adopt(
      createHandle((out) => check(native.lacuna_device_event_record(out))),
      native.lacuna_device_event_destroy,
    );
  const start = record();
  const result = work();
  if (result instanceof Promise) {
    throw failure("badValue", "Expected synchronous work to time, found a Promise");
  }
  const seconds = new Float64Array(1);
  check(native.lacuna_device_event_seconds(seconds, start, record()));
  return { result, seconds: seconds[0] };
}

/** Frees the memory that `GpuVector.eject` gave away. Null does nothing. */
export function freeDeviceMemory(pointer: Deno.PointerValue): void {
  if (pointer !== null) check(native.lacuna_device_free(pointer));
}

import type { Carrier } from "../io/arrays/packing.ts";

export const TO_WORKER: Carrier = {
  name: "An asynchronous call",
  refusal: "An asynchronous call runs on another thread, which cannot be given",
  remedy: "; use the plain call, in a Worker of your own if need be",
};

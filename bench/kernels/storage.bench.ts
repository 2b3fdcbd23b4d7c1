import { AlignedArray } from "../../mod.ts";

const large = new AlignedArray(10_000_000, { fill: 1 });
const narrow = new AlignedArray(large.size, { dtype: "f32" });

Deno.bench("array: make and dispose 16 elements", () => new AlignedArray(16).dispose());
Deno.bench(
  "array: make, fill and dispose 80 MB",
  () => new AlignedArray(large.size, { fill: 1 }).dispose(),
);
Deno.bench("array: fill 80 MB", () => void large.fill(2));
Deno.bench("array: convert 80 MB to f32", () => void narrow.assign(large));
Deno.bench("array: push a million elements", () => {
  using array = new AlignedArray();
  for (let at = 0; at < 1_000_000; at++) array.push(at);
});

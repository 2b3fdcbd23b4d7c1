import { SparseTensor } from "../../mod.ts";

/** A seeded stream of numbers in [0, 1): a Weyl sequence through the MurmurHash3 finaliser. */
export function uniformStream(seed: number): () => number {
  let state = seed;
  return () => {
    let bits = state = state + 0x9e3779b9 | 0;
    bits = Math.imul(bits ^ bits >>> 16, 0x85ebca6b);
    bits = Math.imul(bits ^ bits >>> 13, 0xc2b2ae35);
    return ((bits ^ bits >>> 16) >>> 0) / 2 ** 32;
  };
}

/** `draws` counts, whose index in each mode is i with a chance near 1 / (i + 1). */
export function powerLaw(shape: readonly number[], draws: number): SparseTensor {
  const uniform = uniformStream(shape.length);
  const indices = shape.map((size) =>
    new Uint32Array(draws).map(() => (size + 1) ** uniform() - 1)
  );
  // The peers take the shape from the largest indices.
  shape.forEach((size, mode) => indices[mode][0] = size - 1);
  return SparseTensor.from(shape, { indices, values: new Float64Array(draws).fill(1) });
}

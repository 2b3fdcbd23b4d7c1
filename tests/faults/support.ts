// Loads a build with safety checks, in which any allocation can be made to fail.
import assert from "node:assert/strict";
import { provideSafeLibrary } from "../../tools/safe_build.ts";

const path = provideSafeLibrary();
Deno.env.set("LACUNA_LIBRARY", path);
const { lacuna_faults } = Deno.dlopen(path, { lacuna_faults: { type: "pointer" } }).symbols;
/** The fields of `State` in zig-core/runtime/faults.zig. */
const state = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(lacuna_faults, 20));
const [IS_WATCHING, SUCCESSES_LEFT, FAILURES_LEFT, BLOCKS, SCRATCH] = state.keys();

/** The native functions in the order of their calls, and those that have failed and kept memory. */
export const [called, leaky] = [[], new Set()];
/** These work on entries that their caller frees afterwards, whether they fail or not. */
const KEEPS_MEMORY = /_reader_(feed|finish)|_mpi_tensor_spread/;

function watched(name, bound) {
  return (...args) => {
    const [blocks, scratch] = [state[BLOCKS], state[SCRATCH]];
    const status = bound(...args);
    called.push(name);
    const hasGrown = state[BLOCKS] > blocks || state[SCRATCH] > scratch;
    if (status !== 0 && hasGrown && !KEEPS_MEMORY.test(name)) leaky.add(name);
    return status;
  };
}

const { dlopen } = Deno;
Deno.dlopen = (...given) => {
  const library = dlopen(...given);
  const symbols = Object.entries(library.symbols).map((
    [name, bound],
  ) => [name, watched(name, bound)]);
  return { symbols: Object.fromEntries(symbols), close: () => library.close() };
};

/**
 * Calls `attempt(failing, label)` for each allocation that its `failing(work)` makes. That allocation
 * and all later ones fail; where the work went on to a later one, it is tried again with one failure.
 * `failing` gives the work's result or its error. Under MPI, allocations fail where `isHere`, and
 * `most` gives the largest of the ranks' numbers. Returns how many allocations there are.
 */
export async function failEach(label, attempt, { isHere = true, most = Number } = {}) {
  async function strike(successes, failures) {
    const scratch = state[SCRATCH];
    let struck;
    await attempt(async (work) => {
      state.set([successes, isHere ? failures : 0], SUCCESSES_LEFT);
      try {
        return { result: await work() };
      } catch (error) {
        return { error };
      } finally {
        const here = isHere ? failures - state[FAILURES_LEFT] : 0;
        state[FAILURES_LEFT] = 0;
        struck = most(here);
      }
    }, `${label}, allocation ${successes}`);
    assert(state[SCRATCH] <= scratch, `${label}, allocation ${successes}: working space is leaked`);
    return struck;
  }
  state[IS_WATCHING] = 1;
  try {
    for (let successes = 0;; successes++) {
      const struck = await strike(successes, 2 ** 30);
      if (struck === 0) return successes;
      if (struck > 1) await strike(successes, 1);
    }
  } finally {
    state[IS_WATCHING] = 0;
  }
}

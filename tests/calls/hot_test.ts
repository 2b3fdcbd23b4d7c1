// V8 calls native functions by another path from optimised code, and frees objects sooner there.
import { assert, assertEquals } from "@std/assert";
import { runCampaign } from "../../tools/fuzzing.ts";
import { call, CALLS } from "./catalogue.ts";
import { digestOf } from "./digest.ts";
import { Maker } from "./maker.ts";
import { isOurs } from "./pool.ts";
import { Dice } from "../fuzz/dice.ts";

Deno.test("random calls have the same outcomes interpreted as optimised under constant collection", async () => {
  const hashes = [];
  const eager =
    "--invocation-count-for-turbofan=30,--invocation-count-for-maglev=10,--max-semi-space-size=1";
  for (const v8Flags of ["--no-turbofan,--no-maglev", eager]) {
    const env = { LACUNA_FUZZ_HASHES: "1" };
    const { fault, output } = await runCampaign({
      target: "calls",
      seed: 2,
      cases: 100,
      env,
      v8Flags,
    });
    assert(fault === undefined, fault);
    hashes.push(output.trim().split("\n"));
  }
  assertEquals(hashes[0].length, 100);
  assertEquals(hashes[1], hashes[0]);
});

const IN_LOOPS =
  /^(dot|axpy|gem[mv]|ger|matmul|sum|norm|mttkrp|ttv|Dense#(assign|fill)|Vector#(append|safeResize)|Random#next\w+)$/;

Deno.test("a call in a hot loop gives what it gave cold, on empty, wrong and disposed operands too", () => {
  for (const name of Object.keys(CALLS).filter((name) => IN_LOOPS.test(name))) {
    const outcomes = () =>
      [0, 1, 2, 3, 4, 5].map((seed) => {
        const maker = new Maker(new Dice(seed), { edge: 4 });
        if (seed === 3) maker.n = maker.m = 0;
        try {
          const args = CALLS[name](maker);
          if (seed === 4) args[0].dispose?.();
          return digestOf(call(name, seed === 5 ? args.toReversed().with(0, args[0]) : args));
        } catch (error) {
          assert(isOurs(error), error.stack);
          return error.message;
        }
      });
    const cold = outcomes();
    const args = CALLS[name](new Maker(new Dice(0), { edge: 4 }));
    for (let round = 0; round < (name.includes("append") ? 5_000 : 20_000); round++) {
      call(name, args);
    }
    assertEquals(outcomes(), cold, name);
  }
});

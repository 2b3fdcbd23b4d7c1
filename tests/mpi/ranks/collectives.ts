import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as lacuna from "../../../mod.ts";
import { LAST, onRanks, world } from "./support.ts";

const { AlignedArray, CsrMatrix, KruskalTensor, Matrix, SparseTensor, Vector } = lacuna;
const RANKS = Array.from({ length: world.size }, (_, rank) => rank);
const TOTAL = world.size * (world.size + 1) / 2;

onRanks("the job has the launcher's MPI and size, and each rank its own number", () => {
  assertEquals([world.family, `${world.size}`], Deno.args.slice(1));
  assertEquals(world.gather(world.rank), world.rank === 0 ? RANKS : undefined);
  assert(lacuna.startMpi() === world);
});

onRanks("no rank passes a barrier before the last has come", async () => {
  if (world.rank === LAST) await new Promise((resolve) => setTimeout(resolve, 50));
  const came = Date.now();
  world.barrier();
  assert(Date.now() >= world.allReduce(came, "max"));
});

function samples(seed) {
  const tensor = SparseTensor.fromRecords([{ a: "x", b: seed }, { a: "y", b: 7 }], {
    modes: ["a", "b"],
  });
  return [
    Vector.linspace(0, 1, 1000 * seed + 2),
    Vector.from([{ re: seed, im: -1 }], { dtype: "c64", orientation: "row" }),
    Matrix.from([[1, 2, seed], [4, 5, 6]], { dtype: "i64" }).transpose(),
    new Matrix(0, seed),
    AlignedArray.from([seed, 255], { dtype: "u8" }),
    AlignedArray.from([{ re: 1, im: seed }], { dtype: "c128" }),
    CsrMatrix.diagonal([1, seed]),
    CsrMatrix.diagonal([2, seed]).toHicoo({ blockSize: 2 }),
    tensor,
    tensor.toCsf(),
    KruskalTensor.from([seed], [Matrix.from([[3], [4]])]),
    { $: "view", list: [NaN, -0, -Infinity, 2n ** 63n, "é", null, undefined, true] },
    Float32Array.of(seed, 0.1),
    undefined,
  ];
}

const shown = (value) => [value?.constructor, Deno.inspect(value), value?.toArray?.()];

onRanks("a broadcast gives each kind of value to every rank", () => {
  for (const root of new Set([0, LAST])) {
    for (const value of samples(root + 1)) {
      const found = world.broadcast(world.rank === root ? value : undefined, root);
      assertEquals(shown(found), shown(value));
    }
  }
});

onRanks("a gather gives the root each rank's value, of any size", () => {
  const found = world.gather(samples(world.rank + 1), LAST);
  const expected = RANKS.map((rank) => samples(rank + 1).map(shown));
  assertEquals(found?.map((own) => own.map(shown)), world.rank === LAST ? expected : undefined);
});

onRanks("an all-reduce combines each element, in every dtype", () => {
  const COMBINE = { sum: (a, b) => a + b, min: Math.min, max: Math.max };
  for (const dtype of ["f64", "f32", "i32", "i64", "u8", "u32", "u64"]) {
    for (const [operation, combine] of Object.entries(COMBINE)) {
      for (const length of [0, 1, 12, 13, 1103]) {
        const at = (rank, k) => (7 * k + 11 * rank) % 31 - (dtype[0] === "u" ? 0 : 9);
        const array = AlignedArray.from(Array.from({ length }, (_, k) => at(world.rank, k)), {
          dtype,
        });
        assertEquals(
          world.allReduce(array, operation).toArray().map(Number),
          Array.from(
            { length },
            (_, k) => RANKS.map((r) => at(r, k)).reduce((a, b) => combine(a, b)),
          ),
        );
      }
    }
  }
  for (const dtype of ["c64", "c128"]) {
    const x = Vector.from([{ re: world.rank + 1, im: -1 }], { dtype });
    assertEquals(world.allReduce(x).get(0), { re: TOTAL, im: -world.size });
    assertThrows(() => world.allReduce(x, "max"), lacuna.DTypeError, "no max");
  }
});

onRanks("an all-reduce takes scalars and views, keeps NaN, and knows unsigned numbers", () => {
  assertEquals(world.allReduce(world.rank + 1), TOTAL);
  assertEquals(world.allReduce(2n ** 55n + 1n), BigInt(world.size) * (2n ** 55n + 1n));
  assertEquals(world.allReduce({ re: 1, im: 2 }), { re: world.size, im: 2 * world.size });
  for (const operation of ["min", "max"]) {
    for (const rank of RANKS) {
      assertEquals(world.allReduce(rank === world.rank ? NaN : 1, operation), NaN);
    }
  }
  assertEquals(world.allReduce(Uint32Array.of(world.rank ? 1 : 2 ** 31), "max")[0], 2 ** 31);
  const A = new Matrix(3, 3, { fill: world.rank + 1 });
  world.allReduce(A.slice([0, 2], [1, 3]));
  const own = world.rank + 1;
  assertEquals(A.toArray(), [[own, TOTAL, TOTAL], [own, TOTAL, TOTAL], [own, own, own]]);
});

onRanks("a failure on one rank is thrown on all, and they go on", async () => {
  const fail = () => {
    if (world.rank === LAST) throw new RangeError("mine");
  };
  const own = world.rank === LAST ? RangeError : lacuna.LacunaError;
  for (let turn = 0; turn < 2; turn++) {
    assertThrows(() => world.together(() => world.together(fail)), own, "mine");
    assertThrows(() => world.together(() => (fail(), world.allReduce(1))), own, "mine");
    await assertRejects(() => world.together(async () => fail(await null)), own, "mine");
  }
  const gone = Vector.zeros(1);
  if (world.rank === LAST) gone.dispose();
  const error = assertThrows(() => world.allReduce(gone), lacuna.StaleError, "disposed");
  assertEquals(error.message.endsWith(`(on rank ${LAST})`), world.size > 1);
  assertThrows(() => world.broadcast(() => {}), lacuna.ValueError, "cannot send a function");
  assertThrows(() => world.gather(1, world.size), lacuna.IndexError, "root");
  assertThrows(() => world.allReduce("1"), lacuna.ValueError, "typed array");
  assertThrows(() => world.allReduce(1, "mean"), lacuna.ValueError, "operation");
  assertEquals(world.allReduce(1), world.size);
});

if (world.size > 1) {
  onRanks("calls that differ between ranks are an error that names both", () => {
    const isLast = world.rank === LAST;
    for (
      const [call, message] of [
        [() => isLast ? world.barrier() : world.allReduce(1), `${LAST} at the end of a barrier`],
        [() => world.allReduce(Vector.zeros(isLast ? 20 : 21)), "all-reduce of 20 f64"],
        [() => world.allReduce(isLast ? new Matrix(2, 3) : new Matrix(3, 2)), "of 2,3"],
        [() => world.allReduce(1, isLast ? "min" : "max"), "by min"],
        [() => world.broadcast(1, world.rank), "from rank 1"],
      ]
    ) assertThrows(call, lacuna.ValueError, message);
  });
}

onRanks("the ranks of a node share its CPUs, unless a count is set", () => {
  const { threads } = lacuna.runtimeInfo();
  const cpus = world.allReduce(navigator.hardwareConcurrency, "max");
  assert(threads <= navigator.hardwareConcurrency);
  // MPICH's launcher binds no rank, so each could take them all.
  if (world.family === "mpich") assert(threads <= Math.max(1, cpus / world.size), `${threads}`);
  lacuna.setThreads(3);
  assertEquals(lacuna.runtimeInfo().threads, 3);
  lacuna.setThreads(0);
  assertEquals(lacuna.runtimeInfo().threads, threads);
});

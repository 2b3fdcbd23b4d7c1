import { assert, assertEquals } from "@std/assert";
import { called, failEach, leaky } from "./support.ts";

const lacuna = await import("../../mod.ts");
const { call, CALLS, usesWorker } = await import("../calls/catalogue.ts");
const { digestOf } = await import("../calls/digest.ts");
const { WRITERS } = await import("../calls/function_calls.ts");
const { Maker } = await import("../calls/maker.ts");
const { HAS_UMFPACK, solveAsC } = await import("../support/sparse.ts");
const { Dice } = await import("../fuzz/dice.ts");
const { bytesOf, temporaryFolder } = await import("../support/files.ts");
const bindings = await import("../../ffi/native/bindings.ts");
const { check } = await import("../../ffi/native/errors.ts");
const { native } = await import("../../ffi/native/library.ts");
const { createHandle, NATIVE, Struct } = await import("../../ffi/native/struct.ts");

const SEEDS = 24;
/** These take other paths on many entries. */
const ON_CROWDS =
  /^(SparseTensor(.from|#sort)|Tensor#(toCsf|toHicoo|sum)|mttkrp|ttm|cpAls|readTensor)$/;

function freeHandles(...values) {
  for (const value of values.flat()) if (value instanceof lacuna.SparseLu) value.dispose();
}

function filesIn(folder) {
  return Array.from(
    Deno.readDirSync(folder),
    ({ name, isFile }) =>
      isFile ? [name, Deno.statSync(`${folder}/${name}`).ino] : filesIn(`${folder}/${name}`),
  ).sort();
}

/** Returns how many allocations it has failed. */
async function failEachIn(label, makeArguments, work, folder) {
  const twins = makeArguments();
  const before = digestOf(twins);
  const first = await work(twins);
  const expected = digestOf([first, twins]);
  freeHandles(first, twins);
  return await failEach(label, async (failing, label) => {
    const args = makeArguments();
    const files = folder && filesIn(folder);
    let { result, error } = await failing(() => work(args));
    if (error !== undefined) {
      assert(error instanceof lacuna.MemoryError, `${label}: ${error.stack}`);
      assert(digestOf(args) === before, `${label}: an argument has changed`);
      if (folder) assertEquals(filesIn(folder), files, label);
      result = await work(args);
    }
    assert(digestOf([result, args]) === expected, `${label}: the result is another`);
    freeHandles(result, args);
  });
}

const reached = new Set();

/** An operation's first valid case, one that takes another path, and any that reach a new function. */
async function* variedCases(name, folder) {
  const own = new Set();
  let [count, refusal] = [0];
  for (let seed = 0; seed < SEEDS; seed++) {
    const isCrowded = seed === SEEDS - 1 && ON_CROWDS.test(name);
    const maker = () => new Maker(new Dice(seed, name.length), { folder, edge: 4, isCrowded });
    if (name in WRITERS) await call(WRITERS[name], CALLS[WRITERS[name]](maker()));
    const args = CALLS[name](maker());
    const [ownBefore, reachedBefore] = [own.size, reached.size];
    called.length = 0;
    try {
      freeHandles(await call(name, args), args);
    } catch (error) {
      refusal = error;
      continue;
    }
    for (const one of called) for (const set of [own, reached]) set.add(one);
    const isNew = reached.size > reachedBefore || count === 1 && own.size > ownBefore;
    if (count > 0 && !isNew && !isCrowded) continue;
    count++;
    yield [seed, () => CALLS[name](maker())];
  }
  if (count === 0) throw refusal;
}

Deno.test("each failed allocation in each operation gives a MemoryError, leaks nothing and changes nothing", async (test) => {
  using folder = temporaryFolder();
  let allocations = 0;
  for (
    const name of Object.keys(CALLS).filter((name) => !usesWorker(name) && name !== "getLastError")
  ) {
    await test.step(name, async () => {
      const writes = /^(write|save)/.test(name) ? folder.path : undefined;
      for await (const [seed, makeArguments] of variedCases(name, folder.path)) {
        allocations += await failEachIn(
          `seed ${seed}`,
          makeArguments,
          (args) => call(name, args),
          writes,
        );
      }
    });
  }
  lacuna.setThreads(0);
  assert(allocations > 2000, `${allocations} allocations`);
});

Deno.test("so does each in the functions that only C or a large operand reach", async () => {
  using folder = temporaryFolder();
  const path = bytesOf(`${folder.write("x.tns", "2 1 3\n1 2 4\n")}\0`);
  const options = Object.assign(new bindings.TensorReadOptionsStruct(), { base: -1 });
  const readFile = () => {
    const [tensor, summary] = [
      new bindings.SparseTensorStruct(),
      new bindings.TensorReadSummaryStruct(),
    ];
    check(native.lacuna_tensor_read_file(tensor.pointer, path, options.pointer, summary.pointer));
    const nnz = tensor.values.size;
    check(native.lacuna_tensor_deallocate(tensor.pointer));
    return nnz;
  };
  const prepared = () => [lacuna.uniformTensor([4, 4], { nnz: 9 }).toCsf()];
  const createSolver = ([csf]) => {
    const factors = [0, 1].map(() => new lacuna.Matrix(4, 2, { fill: 1 }));
    const packed = Struct.pack(
      bindings.MatrixDataStruct,
      factors.map((factor) => factor[NATIVE]()),
    );
    native.lacuna_cp_als_destroy(
      createHandle((out) =>
        check(
          native.lacuna_cp_als_create(
            out,
            csf[NATIVE]().pointer,
            packed.pointer,
            new bindings.CpOptionsStruct().pointer,
          ),
        )
      ),
    );
  };
  const banded = () => [
    lacuna.CsrMatrix.banded([9000, 9000], { offsets: [-1, 0, 1], diagonals: [1, 2, 3] }),
    new lacuna.Vector(9000, { fill: 1 }),
  ];
  assert(await failEachIn("reading a file", () => [], readFile) > 0);
  const dense = `${folder.path}/dense.npy`;
  await lacuna.writeNpy(dense, lacuna.Matrix.from([[1, 0], [NaN, 2]]));
  const readDense = () => lacuna.readTensor(dense, { keepZeros: true });
  assert(await failEachIn("keeping zeros", () => [], readDense) > 0);
  assert(await failEachIn("creating a solver", prepared, createSolver) > 0);
  assert(await failEachIn("a large product", banded, ([A, x]) => lacuna.matmul(A, x)) > 0);
  const solve = ([A, b]) => lacuna.gmres(A, b, { maxIterations: 4, restart: 4 });
  assert(await failEachIn("a large solve", banded, solve) > 0);
  if (HAS_UMFPACK) {
    const system = () => [lacuna.CsrMatrix.from([[4, 1], [2, 3]]), lacuna.Vector.from([6, 8])];
    assert(await failEachIn("C's sparse LU", system, ([A, b]) => solveAsC(A, b)) > 0);
  }
  const decompose = ([X]) => lacuna.cpAls(X, { rank: 9, maxIterations: 2 });
  for (const [shape, nnz] of [[[16, 16, 20], 5120], [[7000, 2, 3000], 500]]) {
    const tensor = () => [lacuna.uniformTensor(shape, { nnz }).toCsf()];
    assert(await failEachIn(`CP-ALS on ${shape}`, tensor, decompose) > 0);
  }
  for (const name of called) reached.add(name);
});

Deno.test("those calls reach every function of the host that can allocate, and none keeps memory when it fails", () => {
  // The device and MPI have their own tests of this.
  const elsewhere = /_(device|mpi)_|_transfer$|_feed_header$/;
  const neverAllocates =
    /_deallocate$|_interrupt_|_last_error|_hash$|_index_dtype|_memory_available|_handover_allocator/;
  const missed = Object.keys(bindings.SYMBOLS)
    .filter((name) => !reached.has(name) && !elsewhere.test(name) && !neverAllocates.test(name));
  assertEquals({ missed, leaky: [...leaky] }, { missed: [], leaky: [] });
});

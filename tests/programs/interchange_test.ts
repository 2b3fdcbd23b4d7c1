// Our files beside NumPy, SciPy and h5py, in both directions.
import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { listHdf5, readHdf5, writeHdf5 } from "../../hdf5.ts";
import {
  cpAls,
  CsrMatrix,
  DenseTensor,
  expr,
  loadModel,
  Matrix,
  ParseError,
  readMatrix,
  readNpy,
  readNpz,
  readTensor,
  readVector,
  saveModel,
  SparseTensor,
  SparseVector,
  ValueError,
  Vector,
  writeMatrix,
  writeNpy,
  writeNpz,
  writeTensor,
} from "../../mod.ts";
import { temporaryFolder } from "../support/files.ts";
import { DENSE_DTYPES, FLOAT_DTYPES, LAYOUTS, randomMatrix } from "../support/matrices.ts";
import { assertDescribes, python } from "../support/python.ts";
import { CLASSES, randomSparse } from "../support/sparse.ts";

const folder = temporaryFolder();
addEventListener("unload", () => folder[Symbol.dispose]());
const at = (name) => `${folder.path}/${name}`;
const theirs = python("python_files.py", "write", folder.path);
const readInPython = (...names) => python("python_files.py", "read", ...names.map(at));

const NUMPY_TYPES = { f64: "f8", f32: "f4", c128: "c16", c64: "c8", i32: "i4", i64: "i8" };

Deno.test("every dtype, order and byte order of NumPy's reads as it was written", async () => {
  const archives = await Promise.all(
    ["stored", "deflated", "piped"].map((name) => readNpz(at(`${name}.npz`))),
  );
  for (const [name, expected] of Object.entries(theirs.dense)) {
    const array = await readNpy(at(`${name}.npy`));
    assertDescribes(expected, array, name);
    if (array instanceof Matrix && Object.values(NUMPY_TYPES).includes(expected.type)) {
      assertEquals(NUMPY_TYPES[array.dtype], expected.type);
    }
    for (const archive of archives) assertDescribes(expected, archive[name], name);
    if (expected.shape.length === 2) assertDescribes(expected, await readMatrix(at(`${name}.npy`)));
    if (expected.shape.length !== 3) continue;
    const X = await readTensor(at("deflated.npz"), { array: name });
    assertDescribes(expected, new DenseTensor(X.shape, X.toDense()), name);
  }
});

Deno.test("every format of SciPy's reads as a matrix and as a tensor", async () => {
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  for (const [name, expected] of Object.entries(theirs.sparse)) {
    const path = at(`${name}.npz`);
    if (expected.shape.length === 1) {
      assertDescribes(expected, Vector.from(await readVector(path)), name);
    } else if (expected.shape.length === 2) {
      const A = await readMatrix(path, { onWarning });
      assertEquals([A.format, A.dtype], ["csr", expected.type[0] === "c" ? "c128" : "f64"]);
      assertDescribes(expected, A.toDense(), name);
    }
    if (expected.type[0] === "c") {
      await assertRejects(() => readTensor(path), ParseError, "does not fit dtype f64");
      continue;
    }
    const X = await readTensor(path, { onWarning });
    assertDescribes(expected, new DenseTensor(X.shape, X.toDense()), name);
  }
  assertEquals(warnings, new Array(2).fill(`${at("unsorted.npz")}: Summed 1 duplicate entry`));
});

Deno.test("what has no numbers is refused, with the way out", async () => {
  await assertRejects(() => readNpy(at("objects.npy")), ParseError, "scipy.sparse.save_npz");
  await assertRejects(() => readNpy(at("records.npy")), ParseError, "each field by itself");
  await assertRejects(() => readNpy(at("dates.npy")), ParseError, "astype");
  await assertRejects(() => readMatrix(at("stored.npz")), ParseError, "the array option chooses");
  await assertRejects(() => readMatrix(at("stored.npz"), { array: "A" }), ParseError, 'named "A"');
  await assertRejects(() => readMatrix(at("cube.npz")), ParseError, "2 sizes, found 3");
  await assertRejects(() => readTensor(at("cube.npz"), { base: 1 }), ParseError, "base");
  await assertRejects(() => readMatrix(at("text.npy")), ParseError, "found text");
});

Deno.test("NumPy reads our dense containers of every dtype and layout", async () => {
  const values = {
    text: ["é😀", ""],
    word: "km",
    number: 1.5,
    cube: new DenseTensor([1, 2, 1], [1, 2]),
  };
  for (const dtype of DENSE_DTYPES) {
    for (const layout of LAYOUTS) {
      const A = values[`${dtype}/${layout}`] = randomMatrix(3, 5, dtype, layout);
      values[`${dtype}/${layout}/row`] = A.row(1);
      values[`${dtype}/${layout}/column`] = A.column(1);
    }
  }
  await writeNpz(at("ours.npz"), values);
  await writeNpz(at("small.npz"), values, { compress: true });
  await writeNpz(at("none.npz"), {});
  await writeMatrix(at("ours.npy"), values["c64/block"]);
  await writeNpy(at("sum.npy"), expr`${values["f64/owner"]} + 1`);
  const [stored, deflated, none, single, sum] = readInPython(
    ...["ours.npz", "small.npz", "none.npz", "ours.npy", "sum.npy"],
  );
  assertEquals([deflated, none], [stored, {}]);
  assertDescribes(single, values["c64/block"]);
  assertDescribes(sum, expr`${values["f64/owner"]} + 1`.evaluate());
  for (const [name, value] of Object.entries(values)) {
    assertDescribes(stored[name], value, name);
    if (value.dtype) assertEquals(stored[name].type, NUMPY_TYPES[value.dtype]);
  }
});

Deno.test("SciPy reads our sparse matrices and tensors", async () => {
  const matrices = CLASSES.flatMap((Class) =>
    FLOAT_DTYPES.map((dtype) => randomSparse(Class, [5, 7], 12, dtype)[0])
  );
  matrices.push(matrices[0].slice([1, 4]), new CsrMatrix(2, 3));
  for (const [number, A] of matrices.entries()) await writeMatrix(at(`A${number}.npz`), A);
  readInPython(...matrices.map((_, number) => `A${number}.npz`)).forEach(({ scipy }, number) => {
    const A = matrices[number];
    assertDescribes(scipy, A.toDense());
    assertEquals(scipy.class, A.format === "csr" ? "csr_array" : "coo_array");
    assertEquals(scipy.type, NUMPY_TYPES[A.dtype]);
  });
  const X = SparseTensor.fromDense([2, 1, 3], [1, 0, 2, 0, 0, 3]);
  await writeTensor(at("X.npz"), X.toHicoo());
  await writeTensor(at("X.npy"), X);
  const [{ scipy }, dense] = readInPython("X.npz", "X.npy");
  for (const found of [scipy, dense]) assertDescribes(found, new DenseTensor(X.shape, X.toDense()));
  await assertRejects(() => writeMatrix(at("A.npy"), matrices[0]), ValueError, ".npz");
});

Deno.test("a model passes to NumPy and back", async () => {
  const X = SparseTensor.fromRecords([["a", 1], ["b", 2]], { modes: [0, 1] });
  const { model } = cpAls(X, { rank: 2 });
  await saveModel(at("cp.npz"), model);
  const [found] = readInPython("cp.npz");
  assertDescribes(found.factor_1, model.factors[1]);
  assertDescribes(found.weights, [...model.weights]);
  assertDescribes(found.labels_0, ["a", "b"]);
  assertDescribes(found.lacuna_version, 1);
  assertEquals([...(await loadModel(at("model.npz"))).toDense()], [10, 30]);
});

Deno.test("every dtype of h5py's reads as it was written", async () => {
  const { dense } = await readHdf5(at("all.h5"));
  const names = Object.keys(theirs.dense).filter((name) => !name.startsWith("f2"));
  for (const name of names) assertDescribes(theirs.dense[name], dense[name], name);
  assertEquals(
    await listHdf5(at("all.h5")),
    names.sort().map((name) => `dense/${name}`),
  );
});

Deno.test("h5py reads what we write, and so do we", async () => {
  const X = SparseTensor.fromRecords([["é", 1], ["<b>", true]], { modes: [0, 1] });
  const dense = Object.fromEntries(
    DENSE_DTYPES.map((dtype) => [dtype, randomMatrix(3, 2, dtype, "transposed")]),
  );
  Object.assign(dense, {
    word: "km",
    list: ["a", ""],
    z: { re: 1, im: 2 },
    none: new Matrix(0, 2),
  });
  const whole = {
    A: CsrMatrix.from([[0, 5], [7, 0]]).toHicoo({ blockSize: 2 }),
    v: SparseVector.from([0, 3]),
    X: X.toCsf(),
    model: cpAls(X, { rank: 1 }).model,
  };
  for (const compress of [false, true]) {
    await writeHdf5(at("ours.h5"), { dense, "run/1": whole }, { compress });
    const [[found], back] = [readInPython("ours.h5"), await readHdf5(at("ours.h5"))];
    for (const [name, value] of Object.entries(dense)) {
      assertDescribes(found[`dense/${name}`], value, name);
      assertDescribes(found[`dense/${name}`], back.dense[name], name);
      if (value.dtype) assertEquals(found[`dense/${name}`].type, NUMPY_TYPES[value.dtype]);
    }
    assertDescribes(found["run/1/A/data"], [5, 7]);
    for (const [name, value] of Object.entries(whole)) {
      assertEquals(Deno.inspect(back.run[1][name]), Deno.inspect(value));
    }
    assertEquals((await readHdf5(at("ours.h5"), "/run/1/model")).labels, X.labels);
  }
});

Deno.test("a bad HDF5 file or path is refused, and the next one still reads", async () => {
  const whole = Deno.readFileSync(at("all.h5"));
  const heap = new TextDecoder("latin1").decode(whole).indexOf("GCOL");
  for (
    const [input, path, cause] of [
      [whole.subarray(0, 4000), "/", "cut off"],
      [whole.slice().fill(0, heap + 16, heap + 512), "/", `damaged at byte ${heap + 16}`],
      [new Uint8Array(0), "/", "not HDF5"],
      [at("text.npy"), "/", "not HDF5"],
      [at("all.h5"), "nothing", 'found "dense"'],
      [at("odd.h5"), "records", "numbers or text"],
      [at("odd.h5"), "half", "float16"],
      [at("odd.h5"), "outside", "link"],
      [at("odd.h5"), "lzf", "plugin"],
      [at("odd.h5"), "huge", "2 GB"],
      [at("odd.h5"), "loop", "too deeply"],
    ]
  ) {
    assertStringIncludes(
      (await assertRejects(() => readHdf5(input, path), ParseError)).message,
      cause,
    );
  }
  assertEquals(await readHdf5(whole, "dense/bytes"), ["csr", "a"]);
  const before = Deno.readFileSync(at("odd.h5"));
  await assertRejects(() => writeHdf5(at("odd.h5"), { a: 1, "a/b": 2 }), Error, "odd.h5");
  await assertRejects(() => writeHdf5(at("odd.h5"), { a: "x\0y" }), ValueError, "cannot hold");
  assertEquals(Deno.readFileSync(at("odd.h5")), before);
});

import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import { readHdf5, writeHdf5 } from "../../hdf5.ts";
import * as lacuna from "../../mod.ts";
import { readText, temporaryFolder } from "../support/files.ts";
import { entriesOf } from "../support/tensors.ts";

const { readMatrix, readTensor, ValueError, writeMatrix, writeTensor } = lacuna;

const tensor = () =>
  lacuna.SparseTensor.from([3, 4], { indices: [[1, 2], [1, 3]], values: [5, 0.5] });

Deno.test("each writer writes what its operand held at the call", async () => {
  using folder = temporaryFolder();
  const operands = {
    tensor: [tensor, (X) => X.values],
    sparse: [() => lacuna.CsrMatrix.from([[1, 0], [2, 3]]), (A) => A.values],
    dense: [() => lacuna.Matrix.from([[1, 0], [2, 3]]), (A) => A.data],
    cp: [() => lacuna.cpAls(tensor(), { rank: 1 }).model, (model) => model.factors[0].data],
    tucker: [() => lacuna.tucker(tensor(), { ranks: [1, 1] }).model, (model) => model.core.values],
  };
  const named = (write) => (path, value) => write(path, { value });
  const readers = { h5: async (path) => Deno.inspect(await readHdf5(path), { depth: 9 }) };
  for (
    const [write, kinds, names] of [
      [writeTensor, ["tensor"], ["tns", "tns.gz", "bin.gz", "npy.gz", "npz"]],
      [writeMatrix, ["sparse", "dense"], ["mtx", "mtx.gz", "npz", "npz.gz"]],
      [lacuna.writeNpy, ["dense"], ["npy", "npy.gz"]],
      [named(lacuna.writeNpz), ["dense"], ["npz"]],
      [lacuna.saveTensor, ["tensor"], ["npz.gz"]],
      [lacuna.saveModel, ["cp", "tucker"], ["npz"]],
      [lacuna.writeFactors, ["cp"], ["folder"]],
      [named(writeHdf5), ["tensor", "sparse", "dense"], ["h5"]],
    ]
  ) {
    for (const [kind, name] of kinds.flatMap((kind) => names.map((name) => [kind, name]))) {
      const [make, numbersOf] = operands[kind];
      const path = `${folder.path}/x.${name}`;
      const read = readers[name] ??
        ((path) => Deno.readFile(name === "folder" ? `${path}/mode1.mat` : path));
      await write(path, make());
      const expected = await read(path);
      const operand = make();
      const writing = write(path, operand);
      numbersOf(operand).fill(7);
      operand.dispose();
      await writing;
      assertEquals(await read(path), expected, `${kind} as ${name}`);
    }
  }
});

Deno.test("writeTensor counts from its base and can leave out the values, in each dialect", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/x.tns`;
  for (const dialect of ["frostt", "parti", "extended-frostt", "tensor-toolbox", "ttx"]) {
    for (
      const [options, ending] of [
        [{ base: 0 }, "\n1 1 5\n2 3 0.5\n"],
        [{ base: 1 }, "\n2 2 5\n3 4 0.5\n"],
        [{ pattern: true }, "\n2 2\n3 4\n"],
        [{ base: 0, pattern: true }, "\n1 1\n2 3\n"],
      ]
    ) {
      await writeTensor(path, tensor(), { dialect, ...options });
      const text = Deno.readTextFileSync(path);
      assert(text.endsWith(ending), text);
      const expected = tensor();
      if (options.pattern) expected.values.fill(1);
      const { tensor: back } = await readText(text, { dialect, ...options });
      assertEquals([back.shape, entriesOf(back)], [[3, 4], entriesOf(expected)], text);
    }
  }
  await writeTensor(path, tensor(), { dialect: "tensor-toolbox", base: 0 });
  assertEquals(entriesOf(await readTensor(path)), entriesOf(tensor()));
});

Deno.test("writeTensor and writeMatrix deflate an archive when told to", async () => {
  using folder = temporaryFolder();
  const path = `${folder.path}/x.npz`;
  const normOf = (value) =>
    value instanceof lacuna.SparseTensor ? value.norm() : lacuna.norm(value);
  const ones = lacuna.SparseTensor.fromDense([90, 90], new Float64Array(8100).fill(1));
  for (
    const [write, read, value] of [
      [writeTensor, readTensor, ones],
      [writeMatrix, readMatrix, lacuna.matricize(ones, 0)],
      [writeMatrix, readMatrix, new lacuna.Matrix(90, 90, { fill: 1 })],
    ]
  ) {
    await write(path, value, { compress: true });
    assert(Deno.statSync(path).size < 8100);
    assertAlmostEquals(normOf(await read(path)), 90);
  }
});

Deno.test("an option that the format cannot honour is refused, and nothing is written", async () => {
  using folder = temporaryFolder();
  const A = lacuna.Matrix.identity(2);
  for (
    const [write, value, name, options, cause] of [
      [writeTensor, tensor(), "x.tns", { base: 2 }, "the base"],
      [writeTensor, tensor(), "x.bin", { base: 1 }, "a base of 0"],
      [writeTensor, tensor(), "x.npz", { pattern: true }, "has values"],
      [writeTensor, tensor(), "x.tns", { compress: true }, "ends in .gz"],
      [writeMatrix, A, "A.mtx.gz", { compress: false }, "ends in .gz"],
      [writeMatrix, A, "A.mtx", { base: 0 }, "a base of 1"],
    ]
  ) await assertRejects(() => write(`${folder.path}/${name}`, value, options), ValueError, cause);
  assertEquals(folder.names(), []);
});

Deno.test("a link to a file that is still to come is followed, and stays a link", async () => {
  using folder = temporaryFolder();
  Deno.mkdirSync(`${folder.path}/scratch`);
  Deno.symlinkSync("scratch/x.tns", `${folder.path}/link`);
  await writeTensor(`${folder.path}/link`, tensor());
  assert(Deno.lstatSync(`${folder.path}/link`).isSymlink);
  assertEquals((await readTensor(`${folder.path}/scratch/x.tns`)).nnz, 2);
});

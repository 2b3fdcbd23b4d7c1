// Valid files of SciPy and h5py that are seldom seen.
import { assertEquals, assertRejects } from "@std/assert";
import { readHdf5 } from "../../hdf5.ts";
import { ParseError, readMatrix, readTensor } from "../../mod.ts";
import { temporaryFolder } from "../support/files.ts";
import { python } from "../support/python.ts";

const folder = temporaryFolder();
addEventListener("unload", () => folder[Symbol.dispose]());
const at = (name) => `${folder.path}/${name}`;
const matrices = python("unusual_files.py", folder.path);

Deno.test("what save_npz and mmwrite write reads as in SciPy, spare entries and all", async () => {
  const onWarning = (message) => assertEquals(message, "");
  for (const [name, expected] of Object.entries(matrices)) {
    using A = await readMatrix(at(name), { dtype: "c128", onWarning });
    const unsigned = (rows) => rows.map((row) => row.map((cell) => cell.map((x) => x + 0)));
    const cells = A.toArray().map((row) => row.map(({ re, im }) => [re, im]));
    assertEquals(unsigned(cells), unsigned(expected), name);
    if (!name.endsWith("f8.npz")) continue;
    using X = await readTensor(at(name), { onWarning });
    assertEquals([...X.toDense()], expected.flat().map(([re]) => re), name);
  }
});

Deno.test("the repeats in SciPy's compressed formats can be averaged", async () => {
  for (const [format, cells] of [["csr", [1, 3, 7, 0]], ["csc", [1, 7, 3, 0]]]) {
    using X = await readTensor(at(`repeats_${format}.npz`), { aggregate: "mean", onWarning() {} });
    assertEquals([...X.toDense()], cells);
  }
});

Deno.test("an HDF5 dataset whose values are out of reach is refused with the cause", async () => {
  const causes = {
    of_other: 'in "other.h5", and no other file is read',
    of_absent_file: '"gone.h5"',
    of_absent_dataset: "absent from the file",
    of_virtual: '"gone.h5"',
    of_itself: "in a circle",
    lzf: "LZF",
    blosc: "Blosc",
    external: "external storage",
  };
  for (const [path, cause] of Object.entries(causes)) {
    const error = await assertRejects(() => readHdf5(at("stored.h5"), path), ParseError, cause);
    assertEquals(error.message.includes("damaged"), false);
  }
  for (const path of ["of_own", "gzip"]) {
    assertEquals([...await readHdf5(at("stored.h5"), path)], [1, 2, 3, 4]);
  }
  await assertRejects(() => readHdf5(at("a.mat")), ParseError, "MATLAB");
});

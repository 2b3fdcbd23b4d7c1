import { assertEquals, assertRejects } from "@std/assert";
import {
  cpAls,
  ParseError,
  readFactors,
  ShapeError,
  SystemError,
  tucker,
  uniformTensor,
  writeFactors,
} from "../../mod.ts";
import { temporaryFolder } from "../support/files.ts";
import { REAL_DTYPES } from "../support/tensors.ts";

const contentsOf = ({ weights, factors }) => [weights, factors.map((factor) => factor.toArray())];

Deno.test("a written model reads back exactly, also over one of a higher order", async () => {
  using folder = temporaryFolder();
  for (const dtype of REAL_DTYPES) {
    for (const shape of [[9, 8, 7, 6], [5, 4]]) {
      const { model } = cpAls(uniformTensor(shape, { nnz: 15, dtype }), { rank: 3 });
      await writeFactors(folder.path, model);
      assertEquals(contentsOf(await readFactors(folder.path, { dtype })), contentsOf(model));
    }
  }
});

Deno.test("a Tucker model over a CP model does not keep its weights", async () => {
  using folder = temporaryFolder();
  const tensor = uniformTensor([5, 4], { nnz: 15 });
  await writeFactors(folder.path, cpAls(tensor, { rank: 2 }).model);
  await writeFactors(folder.path, tucker(tensor, { ranks: [2, 2] }).model);
  assertEquals(folder.names(), ["core.tns", "mode1.mat", "mode2.mat"]);
});

Deno.test("factor files as people save them give the clean file's model", async () => {
  using folder = temporaryFolder();
  folder.write("lambda.mat", "2\n3\n");
  const utf16 = Uint16Array.from("\ufeff1 0.5\n-2 40", (letter) => letter.charCodeAt(0));
  const texts = [
    "+1.00000000e+00 +5.00000000e-01 \n-2.00000000e+00 +4.00000000e+01 \n",
    "\ufeff# by hand\r\n\r\n  1.\t.5\r\n-2\t4E1 % last",
    "1 0.5\r-2 40\r",
    "1;0,5;\n-2;4,0D+1;\n",
    "1.0,0.5\n,,\n-2, 40\n",
    new Uint8Array(utf16.buffer),
  ];
  for (const text of texts) {
    folder.write("mode1.mat", text);
    assertEquals((await readFactors(folder.path)).factors[0].toArray(), [[1, 0.5], [-2, 40]]);
  }
});

Deno.test("a damaged model is an error that names the file, the line and the cause", async () => {
  using folder = temporaryFolder();
  const read = () => readFactors(folder.path, { dtype: "f32" });
  await assertRejects(read, SystemError, "lambda.mat");
  folder.write("lambda.mat", "2\n3\n");
  await assertRejects(read, SystemError, "mode1.mat");
  const faults = [
    ["1 2\n3\n", ParseError, "mode1.mat:2: Expected 2 numbers"],
    ["1 2,5\n", ParseError, '"2,5"'],
    ["1,5\n", ParseError, "decimal mark"],
    ["1;1,500\n", ParseError, "group thousands"],
    ["#N/A 1\n1 2\n", ParseError, '"#N/A"'],
    ["1;;2\n", ParseError, "A field is empty"],
    ["1 2\n3 4\ufeff5\n", ParseError, ":2: Expected 2 numbers"],
    ["1 1e99\n", ParseError, "finite number of f32"],
    ["1 nan\n", ParseError, "finite"],
    ["# nothing\n", ParseError, "found none"],
    ["1 2 3\n", ShapeError, "3"],
  ];
  for (const [text, kind, cause] of faults) {
    folder.write("mode1.mat", text);
    await assertRejects(read, kind, cause);
  }
});

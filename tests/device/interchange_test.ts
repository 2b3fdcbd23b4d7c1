import { assertEquals, assertRejects } from "@std/assert";
import {
  cpAls,
  cpAlsAsync,
  CsrMatrix,
  DeviceError,
  loadModel,
  loadTensor,
  Matrix,
  readMatrix,
  saveModel,
  saveTensor,
  writeMatrix,
} from "../../mod.ts";
import { temporaryFolder } from "../support/files.ts";
import { entriesOf, randomTensor } from "../support/tensors.ts";

Deno.test(
  "containers on the device are saved as on the host, and no Worker takes them",
  async () => {
    using folder = temporaryFolder();
    const path = `${folder.path}/saved.npz`;
    for (const Class of [Matrix, CsrMatrix]) {
      using A = Class.from([[1, 0, 2], [0, 3, 0]]).to("device");
      await writeMatrix(path, A);
      assertEquals((await readMatrix(path)).toArray(), [[1, 0, 2], [0, 3, 0]]);
    }
    const X = randomTensor([4, 3, 2], 9);
    using there = X.to("device");
    await saveTensor(path, there);
    assertEquals(entriesOf(await loadTensor(path)), entriesOf(X));
    const { model } = cpAls(X, { rank: 2 });
    using moved = model.to("device");
    await saveModel(path, moved);
    assertEquals((await loadModel(path)).toDense(), model.toDense());
    await assertRejects(() => cpAlsAsync(there, { rank: 2 }), DeviceError, "no device version");
  },
);

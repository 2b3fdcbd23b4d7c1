/**
 * HDF5 files, through h5wasm. This entry point imports it from npm, and `mod.ts` does not.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { CsrMatrix } from "lacuna";
 * import { readHdf5, writeHdf5 } from "lacuna/hdf5";
 *
 * const path = await Deno.makeTempFile();
 * await writeHdf5(path, { "run/A": CsrMatrix.identity(3), "run/times": [0.5, 1] });
 * assertEquals((await readHdf5<CsrMatrix>(path, "run/A")).nnz, 3);
 * await Deno.remove(path);
 * ```
 *
 * @module
 */

export { type Hdf5Group, type Hdf5Value, listHdf5, readHdf5 } from "./ffi/io/hdf5/read.ts";
export { type Hdf5Contents, writeHdf5 } from "./ffi/io/hdf5/write.ts";

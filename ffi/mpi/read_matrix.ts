import { Temporaries } from "../dense/temporaries.ts";
import { marketSettings, type ReadMatrixOptions } from "../io/read_matrix.ts";
import { refuseOptions } from "../io/sniff.ts";
import { warningsAbout } from "../io/text_options.ts";
import { readMarketText } from "../io/text_reader.ts";
import { checkCallback, checkOptions } from "../native/arguments.ts";
import { native } from "../native/library.ts";
import { CsrMatrix } from "../sparse/formats.ts";
import { CSR } from "../sparse/storage.ts";
import { codecOf, FLOAT_DTYPES, type FloatDType } from "../storage/dtype.ts";
import { DistributedCsrMatrix } from "./distributed_csr.ts";
import { feedPart, heldForTurn, openShared, type SharedInput } from "./file_part.ts";
import { inTurn } from "./together.ts";
import { startMpi } from "./world.ts";

/**
 * Reads a Matrix Market file of coordinates, each rank its part. The ranks get stretches of rows with
 * equal numbers of entries. Rank 0 alone gets the warnings.
 */
export async function readDistributedMatrix<D extends FloatDType = "f64">(
  input: SharedInput,
  options: Omit<ReadMatrixOptions<D>, "format"> = {},
): Promise<DistributedCsrMatrix<D>> {
  const world = startMpi();
  const source = heldForTurn(input);
  return await inTurn("readDistributedMatrix", async () => {
    const { dtype, symmetry, decimal, signal, onWarning = console.warn } = checkOptions(options);
    codecOf(dtype ?? "f64", FLOAT_DTYPES);
    checkCallback(onWarning, "onWarning");
    const settings = marketSettings(options);
    await using open = new AsyncDisposableStack();
    const chosen = JSON.stringify({ dtype, symmetry, decimal });
    const file = await openShared(source, { signal, settings: chosen }, open);
    refuseOptions(file.name, "this file, which is no .npz", { array: options.array });
    settings.expectedBytes = file.plain?.size ?? 0;

    using temporaries = new Temporaries();
    const { storage, summary, remarks } = await readMarketText<D>(CSR, {
      name: file.name,
      settings,
      feed: (parser) => feedPart(file, world, parser),
      finish: native.lacuna_mpi_market_reader_finish,
    });
    const rows = temporaries.keep(new CsrMatrix(storage));
    const warnings = world.rank === 0 ? warningsAbout(file.name, summary, remarks) : [];
    for (const warning of warnings) onWarning(warning);
    const isReady = rows.dtype === (dtype ?? rows.dtype);
    return DistributedCsrMatrix.fromRows(
      isReady ? rows : temporaries.keep(CsrMatrix.from(rows, { dtype })),
    );
  });
}

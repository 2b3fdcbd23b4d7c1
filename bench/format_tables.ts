// What each tensor format costs, and what reordering changes. There is no peer.
import { formatCount, formatTable } from "../cli/terminal.ts";
import { cpAls, readTensor, reorder, type SparseTensor, type Tensor } from "../mod.ts";
import { inputFile } from "./inputs/cache.ts";
import { timeAllModes } from "./kernel_rows.ts";
import type { Plan } from "./plan.ts";
import { median } from "./report.ts";

const RANK = 16;
const METHODS = ["lexi-order", "bfs-mcs", "random"] as const;

export async function printFormatTables({ inputs, runs }: Plan): Promise<void> {
  const formats = [[
    "input",
    "format",
    "bytes per nonzero",
    "build, ms",
    "MTTKRP, ms",
    "CP-ALS iteration, ms",
  ]];
  const orders = [[
    "input",
    "order",
    "search, ms",
    "blocks",
    "HiCOO bytes",
    "HiCOO MTTKRP, ms",
    "CSF MTTKRP, ms",
  ]];
  // Every contestant runs once in each round, so that a busy machine slows them alike.
  const inRounds = (timers: (() => number)[]): string[] => {
    const rounds = Array.from({ length: runs }, () => timers.map((time) => time()));
    return timers.map((_, at) => median(rounds.map((round) => round[at])).toFixed(1));
  };
  for (const input of inputs) {
    using tensors = new DisposableStack();
    const entries = tensors.use(await readTensor(await inputFile(input)));
    const bytesOf = (tensor: Tensor): string => (tensor.byteLength / entries.nnz).toFixed(1);
    const dense = [shortestMode(entries)];
    const builders: Record<string, () => Tensor> = {
      COO: () => entries.clone(),
      HiCOO: () => entries.toHicoo(),
      CSF: () => entries.toCsf(),
      [`sCOO, mode ${dense} dense`]: () => entries.toSemiSparse(dense),
      [`semi-HiCOO, mode ${dense} dense`]: () => entries.toSemiHicoo(dense),
    };
    for (const [name, build] of Object.entries(builders)) {
      const isHuge = name.includes("dense") && entries.shape[dense[0]] > 64;
      if (isHuge) continue;
      using tensor = build();
      const kernels = name.includes("dense")
        ? []
        : [() => timeAllModes(tensor, RANK), () => timeIteration(tensor)];
      const times = inRounds([() => timeOf(() => build().dispose()), ...kernels]);
      formats.push([input, name, bytesOf(tensor), ...times, "", ""].slice(0, formats[0].length));
    }

    const { blockSize } = tensors.use(entries.toHicoo());
    const variants = [undefined, ...METHODS].map((method) => {
      let tensor = entries;
      const search = method &&
        timeOf(() => tensor = tensors.use(reorder(entries, { method }).tensor));
      const [hicoo, csf] = [
        tensors.use(tensor.toHicoo({ blockSize })),
        tensors.use(tensor.toCsf()),
      ];
      return { name: method ?? "as given", search, hicoo, csf };
    });
    const times = inRounds(
      variants.flatMap(({ hicoo, csf }) =>
        [hicoo, csf].map((one) => () => timeAllModes(one, RANK))
      ),
    );
    variants.forEach(({ name, search, hicoo }, at) =>
      orders.push([
        `${input}, edge ${blockSize}`,
        name,
        search?.toFixed(0) ?? "",
        formatCount(hicoo.blockCount),
        bytesOf(hicoo),
        ...times.slice(2 * at, 2 * at + 2),
      ])
    );
  }
  console.log(
    `\nf64, rank ${RANK}, MTTKRP in every mode\n\n${formatTable(formats)}\n\n${
      formatTable(orders)
    }`,
  );
}

function shortestMode({ shape }: SparseTensor): number {
  return shape.indexOf(Math.min(...shape));
}

function timeOf(work: () => void): number {
  const started = performance.now();
  work();
  return performance.now() - started;
}

function timeIteration(tensor: Tensor): number {
  const options = { rank: RANK, maxIterations: 10, tolerance: 0, lowMemory: true };
  const { model, seconds, iterations } = cpAls(tensor, options);
  model.dispose();
  return 1000 * seconds.iterate / iterations;
}

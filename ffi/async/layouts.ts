// Packing sorts a container's entries. But their order decides the last bits of each sum, so an
// operand that is laid out in another way travels with what it takes to lay it out again.
import { Matrix } from "../dense/matrix.ts";
import { check } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import { STORAGE } from "../sparse/algebra.ts";
import { CooMatrix, CsrMatrix, HicooMatrix } from "../sparse/formats.ts";
import { SparseMatrix } from "../sparse/sparse_matrix.ts";
import { type Form, Storage } from "../sparse/storage.ts";
import type { FloatDType, RealDType } from "../storage/dtype.ts";
import { CsfTensor } from "../tensor/csf_tensor.ts";
import { copyEntries, type TensorEntries } from "../tensor/entries.ts";
import { INTERNAL, OWN_INDICES } from "../tensor/parts.ts";
import { SparseTensor } from "../tensor/sparse_tensor.ts";

type Described =
  | { readonly lacunaLayout: "transposed"; readonly transpose: Matrix }
  | { readonly lacunaLayout: "csf"; readonly tensor: CsfTensor; readonly sortOrder: number[] }
  | {
    readonly lacunaLayout: "tensor entries";
    readonly shape: readonly number[];
    readonly entries: TensorEntries<RealDType> & { readonly dtype: RealDType };
    readonly sortOrder: Uint32Array;
  }
  | {
    readonly lacunaLayout: "matrix entries";
    readonly form: Form<FloatDType>;
    readonly arrays: Storage["arrays"];
  };

const MATRIX_CLASSES = { csr: CsrMatrix, coo: CooMatrix, hicoo: HicooMatrix };

/** What to pack for an operand: a description, or the operand itself if packing keeps its layout. */
export function withLayout(operand: unknown): unknown {
  const isOnDevice = (operand as { location?: unknown } | undefined)?.location === "device";
  return isOnDevice ? operand : descriptionOf(operand) ?? operand;
}

/** The operand again, from what was unpacked. `made` gets any new container. */
export function inLayout(unpacked: unknown, made: DisposableStack): unknown {
  const described = unpacked as Described | undefined;
  switch (described?.lacunaLayout) {
    case "transposed":
      return described.transpose.transpose();
    case "csf": {
      using entries = described.tensor.toCoo();
      described.tensor.dispose();
      return made.use(entries.sort(described.sortOrder).toCsf());
    }
    case "tensor entries": {
      const parts = copyEntries(described.shape, described.entries, described.entries.dtype);
      const tensor = made.use(new SparseTensor(INTERNAL, parts));
      parts.struct.sortOrder.set(described.sortOrder);
      check(native.lacuna_tensor_validate(parts.struct.pointer));
      return tensor;
    }
    case "matrix entries":
      return new MATRIX_CLASSES[described.form.format](
        new Storage(described.form, described.arrays),
      );
    default:
      return unpacked;
  }
}

function descriptionOf(operand: unknown): Described | undefined {
  if (operand instanceof Matrix && operand.stride === 1 && operand.columnStride !== 1) {
    return { lacunaLayout: "transposed", transpose: operand.transpose() };
  }
  if (operand instanceof CsfTensor) {
    const sortOrder = sourceOrderOf(operand);
    if (!isAscending(sortOrder)) return { lacunaLayout: "csf", tensor: operand, sortOrder };
  }
  if (operand instanceof SparseTensor) {
    const { distinct, sortOrder } = operand[NATIVE]();
    if (distinct && isAscending(operand.sortOrder!)) return;
    const { shape, values, dtype, labels, modeNames } = operand;
    const entries = { indices: operand[OWN_INDICES](), values, dtype, labels, modeNames };
    return { lacunaLayout: "tensor entries", shape, entries, sortOrder };
  }
  if (operand instanceof SparseMatrix && !operand[STORAGE]().struct.canonical) {
    const { format, blockBits, rows, cols, dtype, arrays } = operand[STORAGE]();
    return {
      lacunaLayout: "matrix entries",
      form: { format, blockBits, rows, cols, dtype },
      arrays,
    };
  }
}

/** An order of COO entries that gives these trees. Each tree keeps that order below its root. */
function sourceOrderOf(tensor: CsfTensor): number[] {
  const { fibreMode, order } = tensor;
  const modes = [...tensor.shape.keys()];
  if (order < 3) return modes;
  if (fibreMode !== null) {
    return [...tensor.sortOrderOf(fibreMode).filter((mode) => mode !== fibreMode), fibreMode];
  }
  return modes.toSorted((a, b) => {
    const levels = tensor.sortOrderOf(modes.find((root) => root !== a && root !== b)!);
    return levels.indexOf(a) - levels.indexOf(b);
  });
}

function isAscending(modes: readonly number[]): boolean {
  return modes.every((mode, at) => mode === at);
}

// Element-wise arithmetic and sums.
import { sum } from "../dense/expression/reductions.ts";
import { unexpected } from "../native/arguments.ts";
import { OperationCode } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { onUnionOfLabels } from "./align.ts";
import { labellingFrom, modesOf, resizedMode } from "./labels.ts";
import { BUILD, ENTRIES, LIKE } from "./parts.ts";
import { checkModes, modeSet } from "./shape.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import type { Tensor } from "./tensor.ts";

export function combine<D extends RealDType, T extends Tensor<D>>(
  left: T,
  right: Tensor<D>,
  operation: "add" | "subtract" | "multiply" | "divide",
): T {
  using temporaries = new DisposableStack();
  const entries = [left, right].map((tensor) => tensor[ENTRIES](temporaries));
  const [a, b] = onUnionOfLabels(entries, temporaries);
  return left[LIKE](
    a[BUILD](
      a,
      (out, own) =>
        native.lacuna_tensor_combine(out, own, b[NATIVE]().pointer, OperationCode[operation]),
    ),
  );
}

export function scale<D extends RealDType, T extends Tensor<D>>(
  tensor: T,
  scalar: number,
  operation: "multiply" | "divide",
): T {
  if (typeof scalar !== "number") throw unexpected("a number to scale by", scalar);
  using temporaries = new DisposableStack();
  return tensor[LIKE](
    tensor[ENTRIES](temporaries)[BUILD](
      tensor,
      (out, own) => native.lacuna_tensor_scale(out, own, scalar, OperationCode[operation]),
    ),
  );
}

export function sumOver<D extends RealDType>(
  tensor: SparseTensor<D>,
  modes: Iterable<number>,
  keepModes: boolean,
): SparseTensor<D> {
  const summed = checkModes(modes, tensor.order, "modes to sum over");
  if (summed.length === tensor.order && !keepModes) {
    throw failure("badValue", "A sum over every mode is a number: call sum(), or use keepModes");
  }
  const left = modesOf(tensor).flatMap((own, mode) =>
    !summed.includes(mode) ? [own] : keepModes ? [resizedMode(own, 1)] : []
  );
  return tensor[BUILD](
    labellingFrom(left),
    (out, own) => native.lacuna_tensor_sum(out, own, modeSet(summed), Number(!!keepModes)),
  );
}

export function sumAll(tensor: SparseTensor<RealDType>): number {
  if (tensor.location === "device") return sum(tensor.valueVector());
  using total = sumOver(tensor, tensor.shape.keys(), true);
  return total.values[0] ?? 0;
}

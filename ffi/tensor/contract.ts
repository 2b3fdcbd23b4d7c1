// Sums of products of two sparse tensors.
import { checkList, checkOptions } from "../native/arguments.ts";
import { ModeListStruct } from "../native/bindings.ts";
import { failure } from "../native/errors.ts";
import { native } from "../native/library.ts";
import { NATIVE, Struct } from "../native/struct.ts";
import type { RealDType } from "../storage/dtype.ts";
import { onUnionOfLabels } from "./align.ts";
import { labellingFrom, modesOf } from "./labels.ts";
import { BUILD, ENTRIES } from "./parts.ts";
import { checkModes } from "./shape.ts";
import type { SparseTensor } from "./sparse_tensor.ts";
import { checkTensor, type Tensor } from "./tensor.ts";

/** The sum of the products of two tensors' elements, which match by label if both have labels. */
export function innerProduct<D extends RealDType>(a: Tensor<D>, b: Tensor<D>): number {
  using temporaries = new DisposableStack();
  return temporaries.use(checkTensor(a)[ENTRIES](temporaries).multiply(checkTensor(b))).sum();
}

/**
 * Sums over `modes[0]` of a, paired in turn with `modes[1]` of b. The result has a's other modes and
 * then b's, or is a number when none is left. With no modes it is the outer product. Paired modes
 * match by label if both tensors have labels.
 *
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { contract, SparseTensor } from "lacuna";
 *
 * const A = SparseTensor.fromDense([2, 2], [1, 2, 0, 3]);
 * const square = contract(A, A, { modes: [[1], [0]] }) as SparseTensor;
 * assertEquals([...square.toDense()], [1, 8, 0, 9]);
 * assertEquals(contract(A, A, { modes: [[0, 1], [1, 0]] }), 10);
 * ```
 */
export function contract<D extends RealDType>(
  a: Tensor<D>,
  b: Tensor<D>,
  options: { readonly modes: readonly [Iterable<number>, Iterable<number>] },
): SparseTensor<D> | number {
  const operands = [checkTensor(a), checkTensor(b)];
  const lists = checkList(checkOptions(options).modes, "the modes of each tensor");
  if (lists.length !== 2) {
    throw failure("badValue", `Expected two lists of modes to contract, found ${lists.length}`);
  }
  const paired = lists.map((list, side) =>
    checkModes(list, operands[side].order, "modes to contract")
  );
  if (paired[0].length !== paired[1].length) checkPairs(operands, paired);
  using temporaries = new DisposableStack();
  const entries = operands.map((tensor) => tensor[ENTRIES](temporaries));
  const [left, right] = onUnionOfLabels(entries, temporaries, paired);
  checkPairs([left, right], paired);
  const free = operands.flatMap((tensor, side) =>
    modesOf(tensor).filter((_, mode) => !paired[side].includes(mode))
  );
  if (free.length === 0) {
    const aligned = right.permute(a.shape.map((_, mode) => paired[1][paired[0].indexOf(mode)]));
    return innerProduct(left, temporaries.use(aligned));
  }
  const modes = Struct.pack(
    ModeListStruct,
    paired.map((list) => {
      const struct = Object.assign(new ModeListStruct(), { count: list.length });
      struct.modes.set(list);
      return struct;
    }),
  );
  return left[BUILD](
    labellingFrom(free),
    (out, own) => native.lacuna_tensor_contract(out, own, right[NATIVE]().pointer, modes.pointer),
  );
}

function checkPairs(operands: readonly Tensor<RealDType>[], paired: readonly number[][]): void {
  const [left, right] = paired.map((list, side) =>
    list.map((mode) => operands[side].shape[mode]).join(", ")
  );
  if (left === right) return;
  throw failure("shapeMismatch", `Cannot contract modes of sizes [${left}] with [${right}]`);
}

// Writes a native program. One set of buffers serves every call, since nothing runs in between.
import { MatrixDataStruct, OperationCode, ProgramStruct } from "../../native/bindings.ts";
import { addressOf } from "../../native/struct.ts";
import type { Codec, DenseDType, Scalar } from "../../storage/dtype.ts";
import { Register } from "../register.ts";
import { Strided } from "../strided.ts";
import { MAX_LOADS, MAX_STEPS, type Node } from "./node.ts";

const steps = new Uint32Array(MAX_STEPS);
const operandBytes = new ArrayBuffer(MAX_LOADS * MatrixDataStruct.byteLength);
const operands: MatrixDataStruct[] = [];
const constants: Register[] = [];
const program = new ProgramStruct();
program.steps = addressOf(Deno.UnsafePointer.of(steps));
program.operands = addressOf(Deno.UnsafePointer.of(operandBytes));

/**
 * Calls `run` with the program for the element-wise top of `root`. `store` gives the value of each
 * part below that, such as a product.
 */
export function withProgram(
  root: Node,
  codec: Codec<DenseDType>,
  store: (node: Node) => Strided,
  run: (program: Deno.PointerObject) => void,
): void {
  const codes: number[] = [];
  const loads: (Strided | Scalar)[] = [];
  const visit = (node: Node): void => {
    const isStep = node.kind === "apply" && !node.sparse;
    if (isStep) node.inputs.forEach(visit);
    else loads.push(node.kind === "constant" ? node.value : store(node));
    codes.push(isStep ? OperationCode[node.operation] : OperationCode.load);
  };
  visit(root);

  steps.set(codes);
  try {
    loads.forEach((load, at) => {
      const view = load instanceof Strided ? load : (constants[at] ??= new Register()).view(codec);
      if (!(load instanceof Strided)) codec.write(view.data, 0, load);
      view.describeIn(
        operands[at] ??= new MatrixDataStruct(operandBytes, at * MatrixDataStruct.byteLength),
      );
    });
    program.stepCount = codes.length;
    program.operandCount = loads.length;
    program.rows = root.rows;
    program.cols = root.cols;
    run(program.pointer);
  } finally {
    for (const operand of operands) operand.holds = undefined;
  }
}

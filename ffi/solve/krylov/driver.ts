// What the iterative solvers share: the checks of their arguments, the order of their steps, and the result.
import { checkRightSide, type RightSide } from "../../dense/factor/right_side.ts";
import type { Strided } from "../../dense/strided.ts";
import { Temporaries } from "../../dense/temporaries.ts";
import { checkSquare } from "../../dense/triangle.ts";
import { Vector } from "../../dense/vector.ts";
import {
  checkCallback,
  checkInteger,
  checkNonNegative,
  checkOptions,
} from "../../native/arguments.ts";
import { failure } from "../../native/errors.ts";
import { type FloatDType, realDTypeOf } from "../../storage/dtype.ts";
import {
  checkOperand,
  columnOf,
  type LinearOperator,
  operatorOf,
  vectorFor,
  wholeOf,
} from "../operator.ts";
import { inverseOf } from "../preconditioner.ts";
import { type DistributedOperator, jointly, stretch, wholeLength } from "../spread.ts";
import { confirmBalance } from "./balance.ts";
import type { Method } from "./method.ts";
import type { SolverOptions, SolverProgress, SolverResult } from "./options.ts";
import { Search } from "./search.ts";

export function iterate<D extends FloatDType>(
  method: Method,
  given: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: SolverOptions<D>,
): SolverResult<D> {
  return jointly(given, "a solver", () => iterateAlone(method, given, b, options));
}

function iterateAlone<D extends FloatDType>(
  method: Method,
  given: LinearOperator<D> | DistributedOperator<D>,
  b: RightSide<D>,
  options: SolverOptions<D>,
): SolverResult<D> {
  const { init, preconditioner, absoluteTolerance = 0 } = checkOptions(options);
  using temporaries = new Temporaries();
  const partner = columnOf(b, "the right side");
  const { tolerance = realDTypeOf(partner.dtype) === "f32" ? 1e-5 : 1e-8, maxIterations: limit } =
    options;
  checkNonNegative(tolerance, "the tolerance");
  checkNonNegative(absoluteTolerance, "absoluteTolerance");
  const onProgress = checkCallback(options.onProgress, "onProgress");
  const ownStop = checkCallback(options.stopWhen, "stopWhen");
  const context = { temporaries, partner, runsOnDevice: !method.isHostOnly, runsOnRanks: true };
  const A = operatorOf(given, context);
  if (!method.takesAnyShape) checkSquare(wholeOf(A));
  const maxIterations = checkInteger(limit ?? 10 * wholeOf(A).cols, 0, "maxIterations");
  const present = { init: init && true, stopWhen: ownStop && true };
  A.spread?.agree(
    `a solver with ${JSON.stringify({ tolerance, absoluteTolerance, maxIterations, ...present })}`,
  );
  // When one process wants to stop, all do.
  const stopWhen = ownStop && A.spread
    ? (progress: SolverProgress): boolean => A.spread!.max(Number(Boolean(ownStop(progress)))) > 0
    : ownStop;
  const side = stretch(temporaries.copyOf(checkRightSide(b, A), A.dtype), A.spread);
  const scale = wholeLength(side);
  if (scale === Infinity) {
    throw failure("badValue", "The norm of the right side overflows; scale it down");
  }
  const guess = init === undefined
    ? undefined
    : temporaries.copyOf(checkOperand(A, columnOf(init, "init"), "init"), A.dtype);
  const M = preconditioner === undefined
    ? undefined
    : inverseOf(preconditioner, A, temporaries, method.needsDefiniteInverse ?? false);
  const vector = (size?: number): Strided => vectorFor(A, temporaries, size);
  const setup = { A, M, tolerance, temporaries, vector };
  const iteration = method.start(setup);

  const search = new Search(setup, side, { maxIterations, onProgress, stopWhen }, {
    scale,
    guess: scale > 0 ? guess : undefined,
  });
  const target = Math.max(tolerance * scale, absoluteTolerance);
  let status = search.pursue({
    iteration,
    isMet: ({ r, size }) => size <= target || (iteration.least?.isLeast(r, size) ?? false),
    measure: ({ size }) => size,
    prepare: ({ size }) => ({ length: size, target: target / size }),
  });
  if (status !== "converged") search.recoverBest(iteration);
  else if (search.size > absoluteTolerance && !A.isEvenlyScaled?.()) {
    status = confirmBalance(search, method, { iteration, target });
  }
  return {
    x: new Vector(search.x as Strided<D>, { orientation: "column" }).clone(),
    converged: status === "converged",
    status,
    ...search.isStopped && { stopped: true },
    iterations: search.residuals.length - 1,
    residual: scale === 0 ? 0 : search.size / scale,
    residuals: search.residuals,
  };
}

// The methods of lacuna solve, and the order in which it tries them when none is named.
import { expr } from "../ffi/dense/expression/expr.ts";
import { min } from "../ffi/dense/expression/reductions.ts";
import { norm } from "../ffi/dense/norm.ts";
import { Vector } from "../ffi/dense/vector.ts";
import { StatusCode } from "../ffi/native/bindings.ts";
import { LacunaError, SingularError } from "../ffi/native/error_classes.ts";
import { bicgstab } from "../ffi/solve/krylov/bicgstab.ts";
import { cg } from "../ffi/solve/krylov/cg.ts";
import type { SolverStatus } from "../ffi/solve/krylov/options.ts";
import { gmres } from "../ffi/solve/krylov/gmres.ts";
import { lsqr } from "../ffi/solve/krylov/lsqr.ts";
import { minres } from "../ffi/solve/krylov/minres.ts";
import { solve } from "../ffi/solve/solve.ts";
import type { CsrMatrix } from "../ffi/sparse/formats.ts";
import { type FloatDType, realDTypeOf } from "../ffi/storage/dtype.ts";
import { structureOf } from "./matrix_input.ts";
import { printError } from "./terminal.ts";

const ITERATIVE = { cg, minres, bicgstab, gmres, lsqr };

export type Method = keyof typeof ITERATIVE | "direct";
export const METHODS = [...Object.keys(ITERATIVE), "direct"] as readonly Method[];

/** The flags for the iterative methods, as far as they were given. */
export interface Settings {
  readonly preconditioner?: string;
  readonly tolerance?: number;
  readonly maxIterations?: number;
  readonly restart?: number;
}

export interface Solution {
  readonly method: Method;
  readonly preconditioner: string;
  readonly x: Vector<FloatDType>;
  readonly converged: boolean;
  readonly status: SolverStatus | "inaccurate";
  readonly iterations: number;
  readonly residual: number;
}

export interface System {
  readonly A: CsrMatrix<FloatDType>;
  readonly b: Vector<FloatDType>;
  /** Whether a signal has asked the work to end. */
  readonly stopWhen?: () => boolean;
}

/** A direct solve leaves a relative residual of about ε times the condition number. */
const LARGEST_DIRECT_RESIDUAL = { f64: 1e-6, f32: 1e-3 };

export function solveBy(method: Method, { A, b, stopWhen }: System, settings: Settings): Solution {
  if (method === "direct") return solveDirectly({ A, b }, settings.tolerance);
  const { preconditioner = "none" } = settings;
  const { x, converged, status, iterations, residual } = ITERATIVE[method](A, b, {
    ...settings,
    stopWhen,
    preconditioner: preconditioner === "none" ? undefined : preconditioner as "jacobi",
  });
  return { method, preconditioner, x, converged, status, iterations, residual };
}

/**
 * Tries the methods that suit A until one converges, and otherwise gives the least residual. Once
 * the direct solver has factored A, or found it singular, no iteration would do better.
 */
export function solveByAny(system: System, settings: Settings): Solution {
  const methods = methodsFor(system.A, Object.values(settings).some((set) => set !== undefined));
  let best: Solution | undefined;
  for (const [at, method] of methods.entries()) {
    const usual = methods[0] === "cg" && (method === "cg" || method === "minres")
      ? "jacobi"
      : "none";
    let failure: string;
    try {
      const preconditioner = settings.preconditioner ?? usual;
      const solution = solveBy(method, system, { ...settings, preconditioner });
      if (solution.converged) return solution;
      if (best === undefined || solution.residual < best.residual) best = solution;
      const isAtLimit = solution.status === "maxIterations" && settings.maxIterations !== undefined;
      const isLast = method === "direct" || at === methods.length - 1;
      if (isAtLimit || isLast || system.stopWhen?.()) break;
      failure = `did not converge (${solution.status})`;
    } catch (error) {
      if (!(error instanceof LacunaError) || best === undefined && isInInput(error)) throw error;
      if (method === "direct" && error instanceof SingularError) {
        if (best === undefined) throw error;
        printError(`lacuna: warning: ${error.reason}`);
        break;
      }
      if (best === undefined && at === methods.length - 1) throw error;
      failure = `failed (${error.reason.split(/\. |\n/)[0]})`;
    }
    const next = at + 1 < methods.length ? `; trying ${methods[at + 1]}` : "";
    printError(`lacuna: warning: ${method} ${failure}${next}`);
  }
  return best!;
}

/** A mistake in the system or the flags, which every method would meet. */
function isInInput({ code }: LacunaError): boolean {
  const { unsupported, outOfMemory, singular, notPositiveDefinite } = StatusCode;
  return !([unsupported, outOfMemory, singular, notPositiveDefinite] as number[]).includes(code);
}

function methodsFor(A: CsrMatrix<FloatDType>, wantsIterations: boolean): Method[] {
  if (A.rows !== A.cols) return ["lsqr"];
  using diagonal = A.diagonal();
  const isHermitian = structureOf(A) === (A.dtype[0] === "c" ? "hermitian" : "symmetric");
  // A positive diagonal is only a hint that A is positive definite.
  if (isHermitian && (A.rows === 0 || min(expr`real(${diagonal})`) as number > 0)) {
    return ["cg", "minres", "direct", "gmres"];
  }
  if (wantsIterations) return ["gmres", isHermitian ? "minres" : "bicgstab", "direct"];
  return isHermitian ? ["direct", "minres", "gmres"] : ["direct", "gmres", "bicgstab"];
}

function solveDirectly({ A, b }: System, tolerance?: number): Solution {
  const x = solve(A, b);
  using r = Vector.from(expr`${b} - ${A} @ ${x}`);
  using sizes = norm(A, { order: "max", each: "row" });
  using rows = Vector.from(sizes, { dtype: A.dtype });
  // The rounding of a large row can exceed all of b, so the rows are judged at one length too.
  const [residual, scaled] = [
    norm(r) / norm(b),
    norm(expr`${r} / ${rows}`) / norm(expr`${b} / ${rows}`),
  ]
    .map((ratio) => ratio || 0);
  const limit = tolerance ?? LARGEST_DIRECT_RESIDUAL[realDTypeOf(A.dtype)];
  const converged = Math.min(residual, scaled) <= limit;
  const status = converged ? "converged" : "inaccurate";
  return {
    method: "direct",
    preconditioner: "none",
    x,
    converged,
    status,
    iterations: 0,
    residual,
  };
}

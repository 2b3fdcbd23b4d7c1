import { type LastErrorStruct, StatusCode } from "./bindings.ts";

/** A failure, as the C function `lacuna_get_last_error` describes it. */
export interface Failure {
  /** A {@linkcode StatusCode}, `0x10000 + errno`, or `0x20000 +` a CUDA code. */
  readonly code: number;
  /** The part of Lacuna that failed, such as `"tensor"`. */
  readonly module: string;
  /** The input for a parse error; otherwise Lacuna's source file. */
  readonly file: string;
  /** The line of `file`, counted from 1. */
  readonly line: number;
  /** What was expected and what was found. */
  readonly reason: string;
}

/** The base of every error that Lacuna throws. */
export class LacunaError extends Error implements Failure {
  readonly code: number;
  readonly module: string;
  readonly file: string;
  readonly line: number;
  readonly reason: string;

  /** An error with the fields of `failure`. */
  constructor(failure: Failure, options?: ErrorOptions) {
    const { code, file, line, reason } = failure;
    const isInFile = code === StatusCode.badSyntax && failure.module === "io";
    const place = !isInFile ? "" : line > 0 ? `${file}:${line}: ` : `${file}: `;
    super(place + reason, options);
    this.name = new.target.name;
    this.code = code;
    this.module = failure.module;
    this.file = file;
    this.line = line;
    this.reason = reason;
  }
}

/** The operands' shapes do not fit together. */
export class ShapeError extends LacunaError {}
/** An argument has a value or type that the function cannot use. */
export class ValueError extends LacunaError {}
/** A size is negative, fractional or impossibly large. */
export class LengthError extends LacunaError {}
/** The work needs more memory than there is. */
export class MemoryError extends LacunaError {}
/** An index or a mode is out of range. */
export class IndexError extends LacunaError {}
/** The operands' dtypes differ, or the operation does not take that dtype. */
export class DTypeError extends LacunaError {}
/** A file or an expression is malformed. For a file, `file` and `line` point into it. */
export class ParseError extends LacunaError {}
/** The object has been disposed, or the memory that it views is gone. */
export class StaleError extends LacunaError {}
/** A device failed, or memory is not where the operation needs it. */
export class DeviceError extends LacunaError {
  /** The driver's `CUresult`; or 0x1000, 0x2000 or 0x3000 plus a status of cuBLAS, cuSPARSE or cuSOLVER. */
  get cudaCode(): number | undefined {
    return this.code >= StatusCode.cudaBase ? this.code - StatusCode.cudaBase : undefined;
  }
}

/** The matrix is singular, at least to working precision. */
export class SingularError extends LacunaError {
  /** The step of the elimination that failed, counted from 0, where there was one. */
  get pivot(): number | undefined {
    const found = /pivot (\d+)/.exec(this.reason);
    return found === null ? undefined : Number(found[1]);
  }
}

/** The matrix is indefinite or singular, where it must be positive definite. */
export class NotPositiveDefiniteError extends SingularError {}
/** An iteration reached its limit. */
export class ConvergenceError extends LacunaError {}

/** The operating system refused an operation. */
export class SystemError extends LacunaError {
  /** The system's own error number. */
  get errno(): number {
    return this.code - StatusCode.systemBase;
  }
}

const CLASSES: Record<number, typeof LacunaError | undefined> = {
  [StatusCode.shapeMismatch]: ShapeError,
  [StatusCode.badValue]: ValueError,
  [StatusCode.badLength]: LengthError,
  [StatusCode.outOfMemory]: MemoryError,
  [StatusCode.outOfRange]: IndexError,
  [StatusCode.dtypeMismatch]: DTypeError,
  [StatusCode.locationMismatch]: DeviceError,
  [StatusCode.badSyntax]: ParseError,
  [StatusCode.staleObject]: StaleError,
  [StatusCode.singular]: SingularError,
  [StatusCode.notPositiveDefinite]: NotPositiveDefiniteError,
  [StatusCode.noConvergence]: ConvergenceError,
};

export function errorFor(failure: Failure, options?: ErrorOptions): LacunaError {
  if (failure.code >= StatusCode.cudaBase) return new DeviceError(failure, options);
  if (failure.code >= StatusCode.systemBase) return new SystemError(failure, options);
  return new (CLASSES[failure.code] ?? LacunaError)(failure, options);
}

export function failureIn({ code, module, file, line, reason }: LastErrorStruct): Failure {
  return { code, module, file, line, reason };
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A failure while there is no library to record it. */
export function loadError(reason: string, cause?: unknown): LacunaError {
  const place = { module: "native", file: "ffi/native/library.ts", line: 0 };
  return errorFor({ code: StatusCode.unsupported, ...place, reason }, cause ? { cause } : {});
}

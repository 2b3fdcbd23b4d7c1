// Fused expressions and their reductions. Every thread walks the same postfix program, so no warp
// diverges. The top of the stack is a register, and the rest is in shared memory.
#include "common.cuh"

extern __shared__ double sharedStack[];

namespace {

template <class T>
__device__ T applyBinary(LacunaOperation operation, T x, T y) {
  switch (operation) {
    case LACUNA_OPERATION_ADD: return x + y;
    case LACUNA_OPERATION_SUBTRACT: return x - y;
    case LACUNA_OPERATION_MULTIPLY: return x * y;
    case LACUNA_OPERATION_DIVIDE: return x / y;
    case LACUNA_OPERATION_POW: return pow(x, y);
    case LACUNA_OPERATION_ATAN2: return atan2(x, y);
    // NaN wins from either side.
    case LACUNA_OPERATION_MIN: return x < y || x != x ? x : y;
    default: return x > y || x != x ? x : y;
  }
}

template <class T>
__device__ T applyUnary(LacunaOperation operation, T x) {
  switch (operation) {
    case LACUNA_OPERATION_NEGATE: return -x;
    case LACUNA_OPERATION_SQUARE: return x * x;
    case LACUNA_OPERATION_ABS: return fabs(x);
    case LACUNA_OPERATION_SIGN: return x > 0 ? T(1) : x < 0 ? T(-1) : x;
    case LACUNA_OPERATION_IMAG: return 0;
    case LACUNA_OPERATION_ARG: return atan2(T(0), x);
    case LACUNA_OPERATION_FLOOR: return floor(x);
    case LACUNA_OPERATION_CEIL: return ceil(x);
    case LACUNA_OPERATION_ROUND: return round(x);
    case LACUNA_OPERATION_SQRT: return sqrt(x);
    case LACUNA_OPERATION_EXP: return exp(x);
    case LACUNA_OPERATION_EXPM1: return expm1(x);
    case LACUNA_OPERATION_LOG: return log(x);
    case LACUNA_OPERATION_LOG1P: return log1p(x);
    case LACUNA_OPERATION_LOG2: return log2(x);
    case LACUNA_OPERATION_LOG10: return log10(x);
    case LACUNA_OPERATION_SIN: return sin(x);
    case LACUNA_OPERATION_COS: return cos(x);
    case LACUNA_OPERATION_TAN: return tan(x);
    case LACUNA_OPERATION_ASIN: return asin(x);
    case LACUNA_OPERATION_ACOS: return acos(x);
    case LACUNA_OPERATION_ATAN: return atan(x);
    case LACUNA_OPERATION_SINH: return sinh(x);
    case LACUNA_OPERATION_COSH: return cosh(x);
    case LACUNA_OPERATION_TANH: return tanh(x);
    default: return x;
  }
}

template <class T>
__device__ T valueAt(const LacunaFormula &formula, Cell cell) {
  T *below = reinterpret_cast<T *>(sharedStack) + threadIdx.x;
  T top = 0;
  unsigned loaded = 0;
  for (unsigned step = 0; step < formula.step_count; step++) {
    const LacunaOperation operation = formula.steps[step];
    if (operation == LACUNA_OPERATION_LOAD) {
      if (loaded > 0) {
        *below = top;
        below += blockThreads;
      }
      const LacunaFormulaOperand &operand = formula.operands[loaded++];
      top = operand.data ? element<T>(operand, cell) : T(operand.constant);
    } else if (operation <= LACUNA_OPERATION_MAX) {
      below -= blockThreads;
      top = applyBinary(operation, *below, top);
    } else {
      top = applyUnary(operation, top);
    }
  }
  return top;
}

template <class T>
__device__ void evaluate(const LacunaEvaluateArguments &arguments) {
  const LacunaFormula &formula = arguments.formula;
  FOR_EACH_ITEM(at, formula.rows * formula.cols) {
    const Cell cell = cellAt(at, formula.rows, formula.cols);
    element<T>(arguments.out, cell) = valueAt<T>(formula, cell);
  }
}

template <class T>
__device__ T identityOf(LacunaOperation fold) {
  if (fold == LACUNA_OPERATION_ADD) return 0;
  return fold == LACUNA_OPERATION_MULTIPLY ? T(1) : fold == LACUNA_OPERATION_MIN ? T(INFINITY) : T(-INFINITY);
}

// The order of a fold follows from the launch alone, so its bits are the same each time.
template <class T>
__device__ void reduce(const LacunaReduceArguments &arguments) {
  __shared__ T totals[blockThreads];
  const LacunaFormula &formula = arguments.formula;
  const unsigned group = arguments.group, member = threadIdx.x % group;
  const uint64_t lines = arguments.out.rows, parts = arguments.out.cols;
  const uint64_t length = lines == 1 ? formula.rows * formula.cols : formula.cols;
  const uint64_t bands = divideUp(lines, blockThreads / group);
  FOR_EACH_TASK(task, bands * parts) {
    const uint64_t line = task % bands * (blockThreads / group) + threadIdx.x / group, part = task / bands;
    T total = identityOf<T>(arguments.fold);
    for (uint64_t at = part * group + member; line < lines && at < length; at += parts * group) {
      const Cell cell = lines == 1 ? cellAt(at, formula.rows, formula.cols) : Cell{line, at};
      total = applyBinary(arguments.fold, total, valueAt<T>(formula, cell));
    }
    for (unsigned half = group / 2; half > 0; half /= 2) {
      totals[threadIdx.x] = total;
      __syncthreads();
      if (member < half) total = applyBinary(arguments.fold, total, totals[threadIdx.x + half]);
      __syncthreads();
    }
    if (member == 0 && line < lines) element<T>(arguments.out, {line, part}) = total;
  }
}

template <class T>
__device__ void locate(const LacunaLocateArguments &arguments) {
  const LacunaMatrixData &a = arguments.a;
  const bool isWhole = arguments.out.rows == 1;
  FOR_EACH_ITEM(at, a.rows * a.cols) {
    const Cell cell = cellAt(at, a.rows, a.cols), line = {isWhole ? 0 : cell.row, 0};
    const T x = element<T>(a, cell);
    bool matches = !isfinite(x);
    if (arguments.wanted.data) {
      const T wanted = element<T>(arguments.wanted, line);
      matches = x == wanted || (x != x && wanted != wanted);
    }
    if (matches) lowerTo(&element<uint64_t>(arguments.out, line), isWhole ? at : cell.column);
  }
}

}  // namespace

KERNEL(evaluate, LacunaEvaluateArguments) { WITH_REAL(arguments.formula.dtype, evaluate); }

KERNEL(reduce, LacunaReduceArguments) { WITH_REAL(arguments.formula.dtype, reduce); }

KERNEL(locate, LacunaLocateArguments) { WITH_REAL(arguments.a.dtype, locate); }

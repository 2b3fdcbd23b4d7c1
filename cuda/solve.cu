// The vector work of an iteration, and what LU and Cholesky need beside cuSOLVER.
#include "common.cuh"

namespace {

constexpr unsigned maxSteps = sizeof(LacunaVectorPass::steps) / sizeof(LacunaVectorStep);

// Thread 0 gets the sum.
__device__ double sumOverBlock(double value) {
  __shared__ double ofWarps[blockWarps];
  for (unsigned distance = warpLanes / 2; distance > 0; distance /= 2) {
    value += __shfl_down_sync(wholeWarp, value, distance);
  }
  if (threadIdx.x % warpLanes == 0) ofWarps[threadIdx.x / warpLanes] = value;
  __syncthreads();
  for (unsigned warp = 1; threadIdx.x == 0 && warp < blockWarps; warp++) value += ofWarps[warp];
  __syncthreads();
  return value;
}

// An element stays with one thread through all the steps, so no step waits for another.
template <class T>
__device__ void vectorPass(const LacunaPassArguments &arguments) {
  const LacunaVectorPass &pass = arguments.pass;
  T dots[maxSteps] = {};
  FOR_EACH_ITEM(at, pass.size) {
#pragma unroll
    for (unsigned number = 0; number < maxSteps; number++) {
      if (number >= pass.step_count) break;
      const LacunaVectorStep &step = pass.steps[number];
      const auto term = [&](unsigned which) { return static_cast<T *>(step.terms[which].data)[at]; };
      T value = 0;
      if (step.action == LACUNA_VECTOR_ACTION_COMBINE) {
        for (unsigned which = 0; which < step.term_count; which++) value += T(step.terms[which].re) * term(which);
      } else {
        value = term(0) * term(1);
      }
      if (step.action == LACUNA_VECTOR_ACTION_DOT) {
        dots[number] += value;
      } else {
        static_cast<T *>(step.out.data)[at] = value;
      }
    }
  }
  if (!arguments.dots.data) return;
#pragma unroll
  for (unsigned number = 0; number < maxSteps; number++) {
    if (number >= pass.step_count) break;
    const double total = pass.steps[number].action == LACUNA_VECTOR_ACTION_DOT ? sumOverBlock(dots[number]) : 0;
    if (threadIdx.x == 0) element<double>(arguments.dots, {number, blockIdx.x}) = total;
  }
}

template <class T>
__device__ void exchangeRows(const LacunaExchangeArguments &arguments) {
  FOR_EACH_ITEM(column, arguments.a.cols) {
#pragma unroll 1
    for (uint64_t turn = 0; turn < arguments.count; turn++) {
      const uint64_t row = arguments.undo ? arguments.count - 1 - turn : turn;
      T &own = element<T>(arguments.a, {row, column});
      T &other = element<T>(arguments.a, {static_cast<uint64_t *>(arguments.pivots)[row], column});
      const T kept = own;
      own = other;
      other = kept;
    }
  }
}

// The host's test: rounding moves pivot k by a few epsilon times the sum of what was taken from it.
template <class T>
__device__ void findLostPivot(const LacunaPivotArguments &arguments) {
  const auto size = [&](uint64_t i, uint64_t j) { return fabs(double(element<T>(arguments.factors, {i, j}))); };
  FOR_EACH_ITEM(k, lesser(arguments.factors.rows, arguments.factors.cols)) {
    const double pivot = size(k, k) * (arguments.is_cholesky ? size(k, k) : 1);
    if (pivot > arguments.safe) continue;
    double cancelled = 0;
    for (uint64_t j = 0; j < k; j++) cancelled += size(k, j) * (arguments.is_cholesky ? size(k, j) : size(j, k));
    if (pivot <= double(lesser(k, 16)) * arguments.epsilon * cancelled) lowerTo(arguments.lost, k);
  }
}

}  // namespace

KERNEL(vector_pass, LacunaPassArguments) { WITH_REAL(arguments.pass.dtype, vectorPass); }

KERNEL(exchange_rows, LacunaExchangeArguments) { WITH_REAL(arguments.a.dtype, exchangeRows); }

KERNEL(find_lost_pivot, LacunaPivotArguments) { WITH_REAL(arguments.factors.dtype, findLostPivot); }

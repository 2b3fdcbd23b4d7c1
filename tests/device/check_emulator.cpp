// Prints how the emulator treats sound and unsound kernels. In each, neighbours exchange their numbers.
#include <stdio.h>

#include <initializer_list>

#include "stand_in/emulator.h"

namespace {

constexpr unsigned threads = 64;
unsigned out[threads];

template <bool waits>
void throughSharedMemory(const void *) {
  __shared__ unsigned numbers[threads];
  numbers[threadIdx.x] = threadIdx.x;
  if (waits) __syncthreads();
  out[threadIdx.x] = numbers[threadIdx.x ^ 1];
}

void byShuffle(const void *) { out[threadIdx.x] = __shfl_sync(~0u, threadIdx.x, threadIdx.x ^ 1, 16); }

void withDivergentBarrier(const void *) {
  if (threadIdx.x > 0) __syncthreads();
}

void withNarrowMask(const void *) {
  if (threadIdx.x < 16) __shfl_sync(0xffff, 0, 20);
}

}  // namespace

int main() {
  for (auto kernel : {throughSharedMemory<true>, byShuffle, throughSharedMemory<false>, withDivergentBarrier, withNarrowMask}) {
    const char *fault = emulator::launch(kernel, nullptr, 1, threads, 0);
    bool isRight = true;
    for (unsigned thread = 0; thread < threads; thread++) isRight &= out[thread] == (thread ^ 1);
    puts(fault ? fault : isRight ? "right" : "wrong");
  }
}

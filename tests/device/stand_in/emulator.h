// What CUDA gives a kernel, on the CPU. The compiler reads this before each file of cuda/.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define __device__
// Blocks run one after another on one thread, so its storage is the block's.
#define __shared__ thread_local
#define KERNEL(name, Arguments)                                    \
  extern "C" const size_t kernel_##name##_bytes = sizeof(Arguments); \
  extern "C" void kernel_##name(const Arguments &arguments)

struct Dimension {
  unsigned x;
};

extern Dimension threadIdx, blockIdx, blockDim, gridDim;

namespace emulator {

enum class Exchange { shuffle, match, meet };

// Waits for the lanes in `mask`. A shuffle gives the value of lane `source`.
uint64_t exchange(Exchange kind, unsigned mask, uint64_t value, unsigned source);

// Runs a grid, and gives null or else what went wrong.
const char *launch(void (*kernel)(const void *), const void *arguments, unsigned blocks, unsigned threads,
                   size_t sharedBytes);

extern uint64_t atomicAdds;

inline unsigned lane() { return threadIdx.x % 32; }

template <class T>
T shuffle(unsigned mask, T value, unsigned source) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof value);
  bits = exchange(Exchange::shuffle, mask, bits, source);
  memcpy(&value, &bits, sizeof value);
  return value;
}

}  // namespace emulator

void __syncthreads();

inline void __syncwarp(unsigned mask = ~0u) { emulator::exchange(emulator::Exchange::meet, mask, 0, 0); }

inline unsigned __match_any_sync(unsigned mask, unsigned value) {
  return emulator::exchange(emulator::Exchange::match, mask, value, 0);
}

template <class T>
T __shfl_sync(unsigned mask, T value, unsigned source, unsigned width = 32) {
  return emulator::shuffle(mask, value, emulator::lane() / width * width + source % width);
}

// A lane with no source keeps its own value.
template <class T>
T __shfl_up_sync(unsigned mask, T value, unsigned distance) {
  const unsigned lane = emulator::lane();
  return emulator::shuffle(mask, value, lane >= distance ? lane - distance : lane);
}

template <class T>
T __shfl_down_sync(unsigned mask, T value, unsigned distance) {
  const unsigned lane = emulator::lane();
  return emulator::shuffle(mask, value, lane + distance < 32 ? lane + distance : lane);
}

inline unsigned __popc(unsigned bits) { return __builtin_popcount(bits); }

template <class T>
T __ldg(const T *address) { return *address; }

// Threads change only where they wait, so these need no lock.
template <class T>
void atomicAdd(T *address, T value) {
  emulator::atomicAdds++;
  *address += value;
}

inline void atomicMin(unsigned long long *address, unsigned long long value) {
  if (value < *address) *address = value;
}

// What every kernel uses. A kernel takes one struct, and covers its work with any number of blocks.
#pragma once

#include <math.h>
#include <string.h>

#include "arguments.h"

// Asking for only four blocks on a multiprocessor keeps ptxas from spilling to fit in more.
#ifndef KERNEL
#define KERNEL(name, Arguments)                                           \
  extern "C" __global__ void __launch_bounds__(LACUNA_BLOCK_THREADS, 4) kernel_##name( \
      const __grid_constant__ Arguments arguments)
#endif

// Calls function<double> or function<float>.
#define WITH_REAL(dtype, function) \
  ((dtype) == LACUNA_DTYPE_F64 ? function<double>(arguments) : function<float>(arguments))

// Neighbouring threads take neighbouring items.
#define FOR_EACH_ITEM(item, count)                                                   \
  for (uint64_t item = uint64_t(blockIdx.x) * blockDim.x + threadIdx.x; item < (count); \
       item += uint64_t(gridDim.x) * blockDim.x)

// All the threads of a block take the same task.
#define FOR_EACH_TASK(task, count) for (uint64_t task = blockIdx.x; task < (count); task += gridDim.x)

#if LACUNA_INDEX_BITS == 64
typedef uint64_t Index;
#else
typedef uint32_t Index;
#endif

constexpr unsigned blockThreads = LACUNA_BLOCK_THREADS;
constexpr unsigned warpLanes = 32;
constexpr unsigned blockWarps = blockThreads / warpLanes;
constexpr unsigned wholeWarp = 0xffffffffu;

struct Cell {
  uint64_t row, column;
};

// Positions count row by row.
__device__ inline Cell cellAt(uint64_t position, uint64_t rows, uint64_t cols) {
  return rows == 1 ? Cell{0, position} : Cell{position / cols, position % cols};
}

template <class T, class Matrix>
__device__ inline T &element(const Matrix &matrix, Cell cell) {
  return static_cast<T *>(matrix.data)[cell.row * matrix.stride + cell.column * matrix.column_stride];
}

__device__ inline Index *indices(void *list) { return static_cast<Index *>(list); }

// No list stands for 0, 1, 2, ...
__device__ inline uint64_t listed(void *list, uint64_t at) { return list ? indices(list)[at] : at; }

__device__ inline uint64_t divideUp(uint64_t count, uint64_t size) { return (count + size - 1) / size; }

__device__ inline uint64_t lesser(uint64_t a, uint64_t b) { return a < b ? a : b; }

__device__ inline void lowerTo(void *least, uint64_t value) {
  atomicMin(static_cast<unsigned long long *>(least), static_cast<unsigned long long>(value));
}

// The first place below `count` that is not `isBefore`.
template <class Predicate>
__device__ inline uint64_t bisect(uint64_t count, Predicate isBefore) {
  uint64_t start = 0;
  while (start < count) {
    const uint64_t middle = start + (count - start) / 2;
    if (isBefore(middle)) {
      start = middle + 1;
    } else {
      count = middle;
    }
  }
  return start;
}

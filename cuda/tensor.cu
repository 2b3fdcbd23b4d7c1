// Element-wise arithmetic on COO tensors, and TTM on semi-sparse ones.
#include "common.cuh"

namespace {

// Below, at or above 0, as entry i of a comes before, with or after entry j of b.
__device__ int compare(const LacunaCoordinates &a, uint64_t i, const LacunaCoordinates &b, uint64_t j) {
  for (unsigned mode = 0; mode < a.mode_count; mode++) {
    const Index left = indices(a.indices[mode])[i], right = indices(b.indices[mode])[j];
    if (left != right) return left < right ? -1 : 1;
  }
  return 0;
}

// An entry's place in the merged order is its own position plus the number of the other side's that
// come before it. Of two at one cell, that of a comes first and takes the result.
template <class T>
__device__ void mergeEntries(const LacunaMergeArguments &arguments) {
  const LacunaOperation operation = arguments.operation;
  const bool isUnion = operation == LACUNA_OPERATION_ADD || operation == LACUNA_OPERATION_SUBTRACT;
  FOR_EACH_ITEM(entry, arguments.a.count + arguments.b.count) {
    const bool isLeft = entry < arguments.a.count;
    const LacunaCoordinates &own = isLeft ? arguments.a : arguments.b, &other = isLeft ? arguments.b : arguments.a;
    const uint64_t at = isLeft ? entry : entry - arguments.a.count;
    const uint64_t before = bisect(other.count, [&](uint64_t k) { return compare(other, k, own, at) < 0; });
    const bool isShared = before < other.count && compare(other, before, own, at) == 0;
    const T x = isLeft ? static_cast<T *>(arguments.a_values)[at] : 0;
    const T y = isLeft && !isShared ? 0 : static_cast<T *>(arguments.b_values)[isLeft ? before : at];
    const T value = operation == LACUNA_OPERATION_ADD        ? x + y
                    : operation == LACUNA_OPERATION_SUBTRACT ? x - y
                    : operation == LACUNA_OPERATION_MULTIPLY ? x * y
                                                             : x / y;
    const bool follows = isShared && !isLeft;
    const uint64_t place = at + before + follows;
    indices(arguments.entries)[place] = Index(entry);
    static_cast<T *>(arguments.values)[place] = value;
    indices(arguments.marks)[place] = !follows && (isUnion ? value != 0 : isShared);
  }
}

// Each cell of the result has one thread, and neighbours read neighbouring cells of x or the matrix.
template <class T>
__device__ void multiplyFibres(const LacunaFibreArguments &arguments) {
  const LacunaMatrixData &y = arguments.y, &matrix = arguments.matrix;
  const uint64_t along = arguments.along, after = arguments.after;
  FOR_EACH_ITEM(at, y.rows * y.cols) {
    const Cell cell = cellAt(at, y.rows, y.cols);
    const uint64_t b = cell.column % after, r = cell.column / after % matrix.cols, a = cell.column / after / matrix.cols;
    const Index *ends = indices(arguments.ends);
    T sum = 0;
    for (uint64_t place = cell.row == 0 ? 0 : ends[cell.row - 1] + 1; place <= ends[cell.row]; place++) {
      const uint64_t fibre = listed(arguments.positions, place);
      const uint64_t firstRow = arguments.rows ? indices(arguments.rows)[fibre] : 0;
      for (uint64_t j = 0; j < along; j++) {
        sum += element<T>(arguments.x, {fibre, (a * along + j) * after + b}) * element<T>(matrix, {firstRow + j, r});
      }
    }
    element<T>(y, cell) = sum;
  }
}

}  // namespace

KERNEL(merge_entries, LacunaMergeArguments) { WITH_REAL(arguments.dtype, mergeEntries); }

KERNEL(mark_fibres, LacunaMarkArguments) {
  const LacunaCoordinates &all = arguments.coordinates;
  FOR_EACH_ITEM(at, all.count) {
    indices(arguments.marks)[at] =
        at + 1 == all.count ||
        compare(all, listed(arguments.positions, at), all, listed(arguments.positions, at + 1)) != 0;
  }
}

KERNEL(multiply_fibres, LacunaFibreArguments) { WITH_REAL(arguments.y.dtype, multiplyFibres); }

// Moving the entries of a sparse matrix between CSR, COO and dense form.
#include "common.cuh"

namespace {

template <class T>
__device__ void placeEntries(const LacunaPlaceArguments &arguments) {
  FOR_EACH_ITEM(entry, arguments.count) {
    Cell cell = {indices(arguments.rows)[entry], indices(arguments.columns)[entry]};
    if (arguments.is_diagonal) {
      if (int64_t(cell.column - cell.row) != arguments.offset) continue;
      cell = {lesser(cell.row, cell.column), 0};
    }
    element<T>(arguments.out, cell) = static_cast<T *>(arguments.values)[entry];
  }
}

}  // namespace

// Of the entries' rows, it gives the offsets; of the rows' ends, each entry's row.
KERNEL(count_below, LacunaBisectArguments) {
  FOR_EACH_ITEM(at, arguments.count) {
    const auto isBelow = [&](uint64_t key) { return indices(arguments.keys)[key] < at + arguments.shift; };
    indices(arguments.out)[at] = Index(bisect(arguments.key_count, isBelow));
  }
}

KERNEL(place_entries, LacunaPlaceArguments) { WITH_REAL(arguments.out.dtype, placeEntries); }

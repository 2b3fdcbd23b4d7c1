// A stand-in for cuSPARSE: plain loops, behind the checks that its documentation lists, and the
// limits that its users have met.
#include <cusparse.h>

#include "stand_in.h"

using namespace standIn;
using Result = cusparseStatus_t;
constexpr Result refusal = CUSPARSE_STATUS_INVALID_VALUE;
constexpr size_t bufferBytes = 1000;
// The real SpMM has 65,535 blocks of 16 columns, and leaves zeros when it needs more.
constexpr int64_t mostColumns = 65535 * 16;

struct cusparseContext : Handle {};

struct cusparseSpMatDescr {
  bool isCsr;
  int64_t rows, cols, count;
  void *rowList, *columns, *values;
  size_t indexBytes;
  cudaDataType type;

  int64_t index(const void *list, int64_t at) const {
    return indexBytes == 4 ? static_cast<const int32_t *>(list)[at] : static_cast<const int64_t *>(list)[at];
  }
};

struct cusparseDnMatDescr {
  int64_t rows, cols, leading;
  void *values;
  cudaDataType type;
};

struct cusparseDnVecDescr : cusparseDnMatDescr {};

namespace {

template <class Descriptor>
Result deliver(Descriptor **out, const Descriptor &made) {
  *out = new Descriptor(made);
  counters[handles]++;
  return CUSPARSE_STATUS_SUCCESS;
}

template <class Descriptor>
Result destroy(const Descriptor *descriptor) {
  delete descriptor;
  counters[handles]--;
  return CUSPARSE_STATUS_SUCCESS;
}

bool isAligned(const void *address) { return reinterpret_cast<uintptr_t>(address) % 16 == 0; }

bool fits(cusparseIndexType_t type, int64_t size) {
  return type == CUSPARSE_INDEX_64I || (type == CUSPARSE_INDEX_32I && size <= INT32_MAX);
}

// It reads c even when beta is 0, which nothing forbids the real one.
template <class T>
Result multiplyAs(bool isTransposed, T alpha, const cusparseSpMatDescr &a, const cusparseDnMatDescr &b, T beta,
                  const cusparseDnMatDescr &c) {
  Access access;
  REQUIRE(b.rows == (isTransposed ? a.rows : a.cols) && c.rows == (isTransposed ? a.cols : a.rows) && b.cols == c.cols);
  REQUIRE(access.open(a.rowList, (a.isCsr ? a.rows + 1 : a.count) * a.indexBytes));
  REQUIRE(access.open(a.columns, a.count * a.indexBytes) && access.open(a.values, a.count * sizeof(T)));
  REQUIRE(access.open(b.values, span<T>(b.cols, b.rows, b.leading)) && access.open(c.values, span<T>(c.cols, c.rows, c.leading)));
  REQUIRE(!a.isCsr || (a.index(a.rowList, 0) == 0 && a.index(a.rowList, a.rows) == a.count));
  const auto rowOf = [](const cusparseDnMatDescr &dense, int64_t row) { return static_cast<T *>(dense.values) + row * dense.leading; };
  for (int64_t i = 0; i < c.rows; i++) {
    for (int64_t j = 0; j < c.cols; j++) rowOf(c, i)[j] *= beta;
  }
  for (int64_t entry = 0, row = 0; entry < a.count; entry++) {
    while (a.isCsr && a.index(a.rowList, row + 1) <= entry) row++;
    REQUIRE(a.isCsr || a.index(a.rowList, entry) >= row);
    if (!a.isCsr) row = a.index(a.rowList, entry);
    const int64_t column = a.index(a.columns, entry);
    REQUIRE(row < a.rows && column >= 0 && column < a.cols);
    for (int64_t j = 0; j < c.cols; j++) {
      rowOf(c, isTransposed ? column : row)[j] += alpha * static_cast<T *>(a.values)[entry] * rowOf(b, isTransposed ? row : column)[j];
    }
  }
  return CUSPARSE_STATUS_SUCCESS;
}

Result multiply(cusparseHandle_t handle, cusparseOperation_t operation, const void *alpha, const cusparseSpMatDescr &a,
                const cusparseDnMatDescr &b, const void *beta, const cusparseDnMatDescr &c, cudaDataType type, void *buffer) {
  REQUIRE(isCurrent(handle) && a.type == type && b.type == type && c.type == type);
  REQUIRE(isAligned(buffer) && Access().open(buffer, bufferBytes));
  REQUIRE(isAligned(b.values));
  REQUIRE(isAligned(c.values));
  REQUIRE(c.cols <= mostColumns);
  const bool flips = operation != CUSPARSE_OPERATION_NON_TRANSPOSE;
  if (type == CUDA_R_64F) return multiplyAs(flips, *static_cast<const double *>(alpha), a, b, *static_cast<const double *>(beta), c);
  REQUIRE(type == CUDA_R_32F);
  return multiplyAs(flips, *static_cast<const float *>(alpha), a, b, *static_cast<const float *>(beta), c);
}

}  // namespace

Result cusparseCreate(cusparseHandle_t *handle) {
  ENTER();
  REQUIRE(currentDevice() >= 0);
  REQUIRE(driverVersion() >= 1000 * TOOLKIT);
  *handle = new cusparseContext;
  return CUSPARSE_STATUS_SUCCESS;
}

Result cusparseCreateCsr(cusparseSpMatDescr_t *out, int64_t rows, int64_t cols, int64_t count, void *offsets, void *columns,
                         void *values, cusparseIndexType_t offsetType, cusparseIndexType_t indexType,
                         cusparseIndexBase_t base, cudaDataType type) {
  ENTER();
  REQUIRE(offsetType == indexType && fits(indexType, rows | cols | count) && base == CUSPARSE_INDEX_BASE_ZERO);
  return deliver(out, {true, rows, cols, count, offsets, columns, values, indexType == CUSPARSE_INDEX_32I ? 4u : 8u, type});
}

Result cusparseCreateCoo(cusparseSpMatDescr_t *out, int64_t rows, int64_t cols, int64_t count, void *rowList, void *columns,
                         void *values, cusparseIndexType_t indexType, cusparseIndexBase_t base, cudaDataType type) {
  ENTER();
  REQUIRE(fits(indexType, rows | cols | count) && base == CUSPARSE_INDEX_BASE_ZERO);
  return deliver(out, {false, rows, cols, count, rowList, columns, values, indexType == CUSPARSE_INDEX_32I ? 4u : 8u, type});
}

Result cusparseCreateDnVec(cusparseDnVecDescr_t *out, int64_t size, void *values, cudaDataType type) {
  ENTER();
  return deliver(out, {{size, 1, 1, values, type}});
}

Result cusparseCreateDnMat(cusparseDnMatDescr_t *out, int64_t rows, int64_t cols, int64_t leading, void *values,
                           cudaDataType type, cusparseOrder_t order) {
  ENTER();
  REQUIRE(order == CUSPARSE_ORDER_ROW && leading >= cols);
  return deliver(out, {rows, cols, leading, values, type});
}

Result cusparseDestroySpMat(cusparseConstSpMatDescr_t descriptor) { return destroy(descriptor); }

Result cusparseDestroyDnVec(cusparseConstDnVecDescr_t descriptor) { return destroy(descriptor); }

Result cusparseDestroyDnMat(cusparseConstDnMatDescr_t descriptor) { return destroy(descriptor); }

Result cusparseSpMV_bufferSize(cusparseHandle_t, cusparseOperation_t, const void *, cusparseConstSpMatDescr_t,
                               cusparseConstDnVecDescr_t, const void *, cusparseDnVecDescr_t, cudaDataType,
                               cusparseSpMVAlg_t, size_t *bytes) {
  ENTER();
  *bytes = bufferBytes;
  return CUSPARSE_STATUS_SUCCESS;
}

Result cusparseSpMV(cusparseHandle_t handle, cusparseOperation_t operation, const void *alpha, cusparseConstSpMatDescr_t a,
                    cusparseConstDnVecDescr_t x, const void *beta, cusparseDnVecDescr_t y, cudaDataType type,
                    cusparseSpMVAlg_t, void *buffer) {
  ENTER();
  return multiply(handle, operation, alpha, *a, *x, beta, *y, type, buffer);
}

Result cusparseSpMM_bufferSize(cusparseHandle_t, cusparseOperation_t, cusparseOperation_t, const void *,
                               cusparseConstSpMatDescr_t, cusparseConstDnMatDescr_t, const void *, cusparseDnMatDescr_t,
                               cudaDataType, cusparseSpMMAlg_t, size_t *bytes) {
  ENTER();
  *bytes = bufferBytes;
  return CUSPARSE_STATUS_SUCCESS;
}

Result cusparseSpMM(cusparseHandle_t handle, cusparseOperation_t operation, cusparseOperation_t onB, const void *alpha,
                    cusparseConstSpMatDescr_t a, cusparseConstDnMatDescr_t b, const void *beta, cusparseDnMatDescr_t c,
                    cudaDataType type, cusparseSpMMAlg_t, void *buffer) {
  ENTER();
  REQUIRE(onB == CUSPARSE_OPERATION_NON_TRANSPOSE);
  return multiply(handle, operation, alpha, *a, *b, beta, *c, type, buffer);
}

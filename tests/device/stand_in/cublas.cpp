// A stand-in for cuBLAS: plain loops, behind the checks that its documentation lists.
#include <cublas_v2.h>

#include <algorithm>

#include "stand_in.h"

using namespace standIn;
using Result = cublasStatus_t;
constexpr Result refusal = CUBLAS_STATUS_INVALID_VALUE;

struct cublasContext : Handle {};

namespace {

// op(A), which is rows by cols.
template <class T>
struct Operand {
  T *data;
  int64_t leading, rows, cols;
  cublasOperation_t operation = CUBLAS_OP_N;

  T &operator()(int64_t i, int64_t j) const { return operation == CUBLAS_OP_N ? data[i + j * leading] : data[j + i * leading]; }

  bool open(Access &access) const {
    const int64_t length = operation == CUBLAS_OP_N ? rows : cols, lines = rows + cols - length;
    return rows >= 0 && cols >= 0 && leading >= std::max<int64_t>(1, length) && access.open(data, span<T>(length, lines, leading));
  }
};

// The output is cleared before the inputs are read, so that an overlap shows.
template <class T>
Result gemm(cublasHandle_t handle, T alpha, Operand<const T> a, Operand<const T> b, T beta, Operand<T> c) {
  Access access;
  REQUIRE(isCurrent(handle) && a.open(access) && b.open(access) && c.open(access));
  for (int64_t j = 0; j < c.cols; j++) {
    for (int64_t i = 0; i < c.rows; i++) {
      c(i, j) = beta == 0 ? 0 : beta * c(i, j);
      double sum = 0;
      for (int64_t k = 0; k < a.cols; k++) sum += double(a(i, k)) * b(k, j);
      c(i, j) += alpha * T(sum);
    }
  }
  return CUBLAS_STATUS_SUCCESS;
}

// In place, from the left.
template <class T>
Result triangular(bool solves, cublasHandle_t handle, cublasSideMode_t side, cublasFillMode_t half, cublasDiagType_t unit,
                  T alpha, Operand<const T> t, Operand<T> b) {
  Access access;
  REQUIRE(isCurrent(handle) && side == CUBLAS_SIDE_LEFT && t.open(access) && b.open(access));
  const bool isLower = (half == CUBLAS_FILL_MODE_LOWER) == (t.operation == CUBLAS_OP_N);
  for (int64_t j = 0; j < b.cols; j++) {
    for (int64_t turn = 0; turn < b.rows; turn++) {
      const int64_t i = isLower == solves ? turn : b.rows - 1 - turn;
      T rest = 0;
      for (int64_t k = isLower ? 0 : i + 1; k < (isLower ? i : b.rows); k++) rest += t(i, k) * b(k, j);
      const T diagonal = unit == CUBLAS_DIAG_UNIT ? 1 : t(i, i);
      b(i, j) = solves ? (alpha * b(i, j) - rest) / diagonal : alpha * (diagonal * b(i, j) + rest);
    }
  }
  return CUBLAS_STATUS_SUCCESS;
}

}  // namespace

cublasStatus_t cublasCreate(cublasHandle_t *handle) {
  ENTER();
  REQUIRE(currentDevice() >= 0);
  REQUIRE(driverVersion() >= 1000 * TOOLKIT);
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}

#define DEFINE_FOR(LETTER, T)                                                                                         \
  Result cublas##LETTER##gemm_v2_64(cublasHandle_t handle, cublasOperation_t opA, cublasOperation_t opB, int64_t m,   \
                                    int64_t n, int64_t k, const T *alpha, const T *a, int64_t lda, const T *b,        \
                                    int64_t ldb, const T *beta, T *c, int64_t ldc) {                                  \
    ENTER();                                                                                                          \
    return gemm<T>(handle, *alpha, {a, lda, m, k, opA}, {b, ldb, k, n, opB}, *beta, {c, ldc, m, n});                  \
  }                                                                                                                   \
  Result cublas##LETTER##trsm_v2_64(cublasHandle_t handle, cublasSideMode_t side, cublasFillMode_t half,              \
                                    cublasOperation_t op, cublasDiagType_t unit, int64_t m, int64_t n, const T *alpha, \
                                    const T *t, int64_t ldt, T *b, int64_t ldb) {                                     \
    ENTER();                                                                                                          \
    return triangular<T>(true, handle, side, half, unit, *alpha, {t, ldt, m, m, op}, {b, ldb, m, n});                 \
  }                                                                                                                   \
  Result cublas##LETTER##trmm_v2_64(cublasHandle_t handle, cublasSideMode_t side, cublasFillMode_t half,              \
                                    cublasOperation_t op, cublasDiagType_t unit, int64_t m, int64_t n, const T *alpha, \
                                    const T *t, int64_t ldt, const T *b, int64_t ldb, T *c, int64_t ldc) {            \
    ENTER();                                                                                                          \
    REQUIRE(b == c && ldb == ldc);                                                                                    \
    return triangular<T>(false, handle, side, half, unit, *alpha, {t, ldt, m, m, op}, {c, ldc, m, n});                \
  }

DEFINE_FOR(D, double)
DEFINE_FOR(S, float)

// A stand-in for cuSOLVER: LU and Cholesky by plain loops, with LAPACK's conventions.
#include <cusolverDn.h>
#include <math.h>
#include <string.h>

#include <algorithm>

#include "stand_in.h"

using namespace standIn;
using Result = cusolverStatus_t;
constexpr Result refusal = CUSOLVER_STATUS_INVALID_VALUE;
constexpr size_t deviceSpace = 3000, hostSpace = 100;

struct cusolverDnContext : Handle {};
struct cusolverDnParams {};

namespace {

template <class T>
int factorLu(T *a, int64_t rows, int64_t cols, int64_t leading, int64_t *pivots) {
  int info = 0;
  for (int64_t k = 0; k < std::min(rows, cols); k++) {
    T *const column = a + k * leading;
    const int64_t pivot = std::max_element(column + k, column + rows, [](T x, T y) { return fabs(x) < fabs(y); }) - column;
    pivots[k] = pivot + 1;
    for (int64_t j = 0; j < cols; j++) std::swap(a[k + j * leading], a[pivot + j * leading]);
    if (column[k] == 0 && info == 0) info = k + 1;
    for (int64_t i = k + 1; i < rows && column[k] != 0; i++) {
      column[i] /= column[k];
      for (int64_t j = k + 1; j < cols; j++) a[i + j * leading] -= column[i] * a[k + j * leading];
    }
  }
  return info;
}

// The real one may use the other triangle as working space.
template <class T>
int factorCholesky(T *a, int64_t order, int64_t leading) {
  for (int64_t j = 0; j < order; j++) {
    T *const column = a + j * leading;
    std::fill(column, column + j, NAN);
    for (int64_t k = 0; k < j; k++) {
      for (int64_t i = j; i < order; i++) column[i] -= a[i + k * leading] * a[j + k * leading];
    }
    if (!(column[j] > 0)) return j + 1;
    column[j] = sqrt(column[j]);
    for (int64_t i = j + 1; i < order; i++) column[i] /= column[j];
  }
  return 0;
}

Result giveSizes(size_t *onDevice, size_t *onHost) {
  *onDevice = deviceSpace;
  *onHost = hostSpace;
  return CUSOLVER_STATUS_SUCCESS;
}

bool openMatrix(Access &access, cudaDataType type, void *a, int64_t rows, int64_t cols, int64_t leading) {
  if (leading < std::max<int64_t>(1, rows) || (type != CUDA_R_64F && type != CUDA_R_32F)) return false;
  return access.open(a, span<float>(rows, cols, leading) * (type == CUDA_R_64F ? 2 : 1));
}

bool useSpace(Access &access, void *onDevice, size_t deviceBytes, void *onHost, size_t hostBytes) {
  if (deviceBytes < deviceSpace || hostBytes < hostSpace || !access.open(onDevice, deviceBytes)) return false;
  memset(onDevice, 0xff, deviceBytes);
  memset(onHost, 0xff, hostBytes);
  return true;
}

}  // namespace

Result cusolverDnCreate(cusolverDnHandle_t *handle) {
  ENTER();
  REQUIRE(currentDevice() >= 0);
  REQUIRE(driverVersion() >= 1000 * TOOLKIT);
  *handle = new cusolverDnContext;
  return CUSOLVER_STATUS_SUCCESS;
}

Result cusolverDnCreateParams(cusolverDnParams_t *settings) {
  ENTER();
  *settings = new cusolverDnParams;
  counters[handles]++;
  return CUSOLVER_STATUS_SUCCESS;
}

Result cusolverDnDestroyParams(cusolverDnParams_t settings) {
  delete settings;
  counters[handles]--;
  return CUSOLVER_STATUS_SUCCESS;
}

Result cusolverDnXgetrf_bufferSize(cusolverDnHandle_t, cusolverDnParams_t, int64_t, int64_t, cudaDataType, const void *,
                                   int64_t, cudaDataType, size_t *onDevice, size_t *onHost) {
  ENTER();
  return giveSizes(onDevice, onHost);
}

Result cusolverDnXgetrf(cusolverDnHandle_t handle, cusolverDnParams_t, int64_t rows, int64_t cols, cudaDataType type, void *a,
                        int64_t leading, int64_t *pivots, cudaDataType computing, void *onDevice, size_t deviceBytes,
                        void *onHost, size_t hostBytes, int *info) {
  ENTER();
  REQUIRE(isCurrent(handle) && type == computing && openMatrix(access, type, a, rows, cols, leading));
  REQUIRE(access.open(pivots, 8 * std::min(rows, cols)) && access.open(info, sizeof *info));
  REQUIRE(useSpace(access, onDevice, deviceBytes, onHost, hostBytes));
  *info = type == CUDA_R_64F ? factorLu(static_cast<double *>(a), rows, cols, leading, pivots)
                             : factorLu(static_cast<float *>(a), rows, cols, leading, pivots);
  return CUSOLVER_STATUS_SUCCESS;
}

Result cusolverDnXpotrf_bufferSize(cusolverDnHandle_t, cusolverDnParams_t, cublasFillMode_t, int64_t, cudaDataType,
                                   const void *, int64_t, cudaDataType, size_t *onDevice, size_t *onHost) {
  ENTER();
  return giveSizes(onDevice, onHost);
}

Result cusolverDnXpotrf(cusolverDnHandle_t handle, cusolverDnParams_t, cublasFillMode_t half, int64_t order, cudaDataType type,
                        void *a, int64_t leading, cudaDataType computing, void *onDevice, size_t deviceBytes, void *onHost,
                        size_t hostBytes, int *info) {
  ENTER();
  REQUIRE(isCurrent(handle) && type == computing && half == CUBLAS_FILL_MODE_LOWER);
  REQUIRE(openMatrix(access, type, a, order, order, leading) && access.open(info, sizeof *info));
  REQUIRE(useSpace(access, onDevice, deviceBytes, onHost, hostBytes));
  *info = type == CUDA_R_64F ? factorCholesky(static_cast<double *>(a), order, leading)
                             : factorCholesky(static_cast<float *>(a), order, leading);
  return CUSOLVER_STATUS_SUCCESS;
}

// Calls the stand-in for cuSPARSE at its limits, and prints whether it takes each call.
#include <cuda.h>
#include <cusparse.h>
#include <stdio.h>

namespace {

cusparseHandle_t handle;
const float one = 1;

char *zeros(size_t bytes) {
  CUdeviceptr address;
  cuMemAlloc(&address, bytes);
  cuMemsetD8(address, 0, bytes);
  return reinterpret_cast<char *>(address);
}

// A 1×1 matrix times one row. The offsets are in bytes, from an aligned address.
void multiply(const char *label, int64_t cols, size_t inputOffset, size_t outputOffset) {
  cusparseSpMatDescr_t a;
  cusparseCreateCoo(&a, 1, 1, 1, zeros(4), zeros(4), zeros(4), CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, CUDA_R_32F);
  char *const input = zeros(4 * cols + 16) + inputOffset, *const output = zeros(4 * cols + 16) + outputOffset;
  const auto plain = CUSPARSE_OPERATION_NON_TRANSPOSE;
  cusparseStatus_t status;
  if (cols == 1) {
    cusparseDnVecDescr_t x, y;
    cusparseCreateDnVec(&x, 1, input, CUDA_R_32F);
    cusparseCreateDnVec(&y, 1, output, CUDA_R_32F);
    status = cusparseSpMV(handle, plain, &one, a, x, &one, y, CUDA_R_32F, CUSPARSE_SPMV_ALG_DEFAULT, zeros(1000));
  } else {
    cusparseDnMatDescr_t b, c;
    cusparseCreateDnMat(&b, 1, cols, cols, input, CUDA_R_32F, CUSPARSE_ORDER_ROW);
    cusparseCreateDnMat(&c, 1, cols, cols, output, CUDA_R_32F, CUSPARSE_ORDER_ROW);
    status = cusparseSpMM(handle, plain, plain, &one, a, b, &one, c, CUDA_R_32F, CUSPARSE_SPMM_ALG_DEFAULT, zeros(1000));
  }
  printf("%s: %s\n", label, status == CUSPARSE_STATUS_SUCCESS ? "taken" : "refused");
}

}  // namespace

int main() {
  CUcontext context;
  cuInit(0);
  cuDevicePrimaryCtxRetain(&context, 0);
  cuCtxPushCurrent(context);
  cusparseCreate(&handle);
  multiply("SpMV, aligned", 1, 16, 16);
  multiply("SpMV, input off", 1, 8, 0);
  multiply("SpMV, output off", 1, 0, 8);
  multiply("SpMM, input off", 2, 4, 0);
  multiply("SpMM, output off", 2, 0, 4);
  multiply("SpMM, widest", 1048560, 0, 0);
  multiply("SpMM, wider", 1048561, 0, 0);
}

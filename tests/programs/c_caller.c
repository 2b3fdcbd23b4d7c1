/* Decomposes the tensor in argv[1] through the C ABI, then makes two mistakes. */
#include <stdio.h>
#include <stdlib.h>

#include "lacuna.h"

#define TRY(call) \
  if ((call) != 0) return fprintf(stderr, "failed: %s\n", #call)

int main(int argc, char **argv) {
  static LacunaSparseTensor tensor;
  static LacunaCsfTensor prepared;
  LacunaTensorReadOptions reading = {.base = -1};
  LacunaTensorReadSummary summary;
  if (argc != 2 || lacuna_abi_hash() != LACUNA_ABI_HASH) return 1;
  TRY(lacuna_tensor_read_file(&tensor, argv[1], &reading, &summary));
  TRY(lacuna_csf_build(&prepared, &tensor));

  LacunaArray storage[3] = {0};
  LacunaMatrixData factors[3];
  for (int mode = 0; mode < 3; mode++) {
    TRY(lacuna_array_resize(&storage[mode], 8 * tensor.shape[mode]));
    factors[mode] = (LacunaMatrixData){
        .data = storage[mode].data, .rows = tensor.shape[mode], .cols = 1, .stride = 8, .column_stride = 1, .padded = 1};
  }
  LacunaCpAls *solver;
  LacunaCpStep step;
  double weight;
  TRY(lacuna_cp_als_create(&solver, &prepared, factors, &(LacunaCpOptions){.random_start = 1}));
  TRY(lacuna_cp_als_step(solver, &step));
  TRY(lacuna_cp_als_finish(solver, &(LacunaDataMap){.data = &weight, .size = 1}));
  TRY(lacuna_cp_als_destroy(solver));
  printf("weight %.4f, fit %.4f\n", weight, step.fit);

  LacunaLastError error;
  printf("null %d\n", (int)lacuna_array_resize(NULL, 1));
  lacuna_tensor_read_file(&tensor, "", &reading, &summary);
  for (int mode = 0; mode < 3; mode++) TRY(lacuna_array_deallocate(&storage[mode]));
  TRY(lacuna_get_last_error(&error));
  printf("errno %d in %s, nnz %d\n", (int)error.code - 0x10000, error.module, (int)tensor.values.size);
  TRY(lacuna_csf_deallocate(&prepared));
  TRY(lacuna_tensor_deallocate(&tensor));
  return 0;
}

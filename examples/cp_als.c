/*
 * Lacuna from C: vectors, a tensor, CP-ALS and the last error. In an unpacked release:
 *
 *   cc examples/cp_als.c -Iinclude -Llib/linux-x86_64 -llacuna -Wl,-rpath,"$PWD/lib/linux-x86_64"
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lacuna.h"

/* CP-ALS wants each row of a factor padded to a multiple of 8 elements. */
enum { ORDER = 3, RANK = 2, STRIDE = 8, ENTRIES = 3, MOST_ITERATIONS = 100 };

static void print_last_error(FILE *stream) {
  LacunaLastError error;
  lacuna_get_last_error(&error);
  fprintf(stream, "error %d in %s: %s\n", (int)error.code, error.module, error.reason);
}

static void check(LacunaStatus status) {
  if (status == LACUNA_STATUS_OK) return;
  print_last_error(stderr);
  exit(EXIT_FAILURE);
}

/* An array owns its memory. A zeroed one is empty, holds f64, and uses the system's allocator. */
static void use_vectors(void) {
  double start[] = {3}, more[] = {4, 12}, norm;
  LacunaArray x = {0};
  check(lacuna_array_assign(&x, &(LacunaDataMap){.data = start, .size = 1}));
  check(lacuna_array_append(&x, &(LacunaDataMap){.data = more, .size = 2}));
  check(lacuna_map_norm(&norm, &(LacunaDataMap){.data = x.data, .size = x.size}));
  printf("a vector of %" PRIu64 " elements has the norm %g\n", x.size, norm);
  check(lacuna_array_deallocate(&x));
}

static void fill(LacunaSparseTensor *tensor) {
  uint32_t indices[ORDER][ENTRIES] = {{0, 1, 1}, {0, 2, 2}, {3, 1, 1}};
  double values[ENTRIES] = {3, 1.5, 2.5};
  tensor->order = ORDER;
  for (int mode = 0; mode < ORDER; mode++) {
    LacunaDataMap list = {.data = indices[mode], .size = ENTRIES, .dtype = LACUNA_DTYPE_U32};
    tensor->shape[mode] = mode + 2;
    tensor->indices[mode].dtype = LACUNA_DTYPE_U32;
    check(lacuna_array_assign(&tensor->indices[mode], &list));
  }
  check(lacuna_array_assign(&tensor->values, &(LacunaDataMap){.data = values, .size = ENTRIES}));
  uint64_t duplicates;
  check(lacuna_tensor_sum_duplicates(tensor, &duplicates));
  printf("a tensor of %" PRIu64 " entries, after %" PRIu64 " duplicate\n", tensor->values.size, duplicates);
}

static void decompose(const LacunaSparseTensor *tensor) {
  static LacunaCsfTensor prepared;
  check(lacuna_csf_build(&prepared, tensor));
  LacunaArray memory[ORDER] = {0};
  LacunaMatrixData factors[ORDER];
  for (int mode = 0; mode < ORDER; mode++) {
    check(lacuna_array_resize(&memory[mode], tensor->shape[mode] * STRIDE));
    factors[mode] = (LacunaMatrixData){.data = memory[mode].data, .rows = tensor->shape[mode], .cols = RANK,
                                       .stride = STRIDE, .column_stride = 1, .padded = 1};
  }

  LacunaCpAls *solver;
  LacunaCpStep step = {0};
  check(lacuna_cp_als_create(&solver, &prepared, factors, &(LacunaCpOptions){.random_start = 1, .seed = 1}));
  for (int iteration = 0; iteration < MOST_ITERATIONS && step.fit < 1 - 1e-6; iteration++) {
    check(lacuna_cp_als_step(solver, &step));
  }
  double weights[RANK];
  check(lacuna_cp_als_finish(solver, &(LacunaDataMap){.data = weights, .size = RANK}));
  printf("CP-ALS: fit %.3f, weights %.3f and %.3f\n", step.fit, weights[0], weights[1]);

  check(lacuna_cp_als_destroy(solver));
  for (int mode = 0; mode < ORDER; mode++) check(lacuna_array_deallocate(&memory[mode]));
  check(lacuna_csf_deallocate(&prepared));
}

int main(void) {
  if (lacuna_abi_hash() != LACUNA_ABI_HASH) {
    fputs("The header and the library are from different releases\n", stderr);
    return EXIT_FAILURE;
  }
  use_vectors();
  static LacunaSparseTensor tensor;
  fill(&tensor);
  decompose(&tensor);

  /* A mistake gives a status, and leaves its reason for this thread to read. */
  ((uint32_t *)tensor.indices[0].data)[1] = 7;
  if (lacuna_tensor_validate(&tensor) != LACUNA_STATUS_OK) print_last_error(stdout);
  check(lacuna_tensor_deallocate(&tensor));
  return EXIT_SUCCESS;
}

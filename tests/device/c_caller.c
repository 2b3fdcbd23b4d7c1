/* Moves the tensor in argv[1] to the device through the C ABI, and works on it there. */
#include <stdio.h>

#include "lacuna.h"

#define TRY(call) \
  if ((call) != 0) return fprintf(stderr, "failed: %s\n", #call)

int main(int argc, char **argv) {
  static LacunaSparseTensor tensor, there = {.values = {.location = LACUNA_LOCATION_DEVICE}};
  static LacunaCsfTensor prepared;
  LacunaTensorReadSummary summary;
  LacunaDeviceMemory before, after;
  if (argc != 2) return 1;
  TRY(lacuna_device_memory(&before));
  TRY(lacuna_tensor_read_file(&tensor, argv[1], &(LacunaTensorReadOptions){.base = -1}, &summary));
  TRY(lacuna_tensor_transfer(&there, &tensor));

  double values[4];
  LacunaArray copy = {.location = LACUNA_LOCATION_DEVICE};
  const LacunaDataMap own = {.data = there.values.data, .size = 2, .location = LACUNA_LOCATION_DEVICE};
  TRY(lacuna_array_assign(&copy, &own));
  TRY(lacuna_array_append(&copy, &(LacunaDataMap){.data = (double[]){7}, .size = 1}));
  TRY(lacuna_array_resize(&copy, 4));
  TRY(lacuna_map_copy(&(LacunaDataMap){.data = values, .size = 4},
                      &(LacunaDataMap){.data = copy.data, .size = 4, .location = LACUNA_LOCATION_DEVICE}));
  printf("values %g %g %g %g\n", values[0], values[1], values[2], values[3]);
  printf("no device version %d, ", (int)lacuna_csf_build(&prepared, &there));
  printf("in place %d\n", (int)lacuna_tensor_validate(&there));

  TRY(lacuna_array_deallocate(&copy));
  TRY(lacuna_tensor_deallocate(&there));
  TRY(lacuna_tensor_deallocate(&tensor));
  TRY(lacuna_device_memory(&after));
  printf("kept %d\n", (int)(before.free_bytes - after.free_bytes));
  return 0;
}

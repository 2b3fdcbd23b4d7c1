// When preloaded, this makes Linux look built for 4,096 CPUs, of which the process may use five.
#include <errno.h>
#include <string.h>

int sched_getaffinity(int process, size_t bytes, unsigned char *mask) {
  if (bytes < 4096 / 8) return errno = EINVAL, -1;
  memset(mask, 0, bytes);
  const int cpus[] = {0, 1023, 1024, 2500, 4095};
  for (int at = 0; at < 5; at++) mask[cpus[at] / 8] |= 1 << cpus[at] % 8;
  return 0;
}

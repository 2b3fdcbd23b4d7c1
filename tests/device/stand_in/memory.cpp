// Device memory is host memory without permissions. No address is used twice, and a page without
// permissions follows each allocation.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <map>

#include "stand_in.h"

namespace standIn {
namespace {

constexpr size_t addressSpace = size_t(1) << 38, alignment = 256;
const size_t page = sysconf(_SC_PAGESIZE);
std::map<uintptr_t, Allocation> live;

size_t roundUp(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }

void protect(const Allocation &allocation, int permissions) {
  const uintptr_t start = allocation.address / page * page;
  if (mprotect(reinterpret_cast<void *>(start), allocation.address + allocation.bytes - start, permissions) == 0) return;
  perror("stand-in: mprotect");
  abort();
}

unsigned char *endOf(const Allocation &allocation) {
  return reinterpret_cast<unsigned char *>(allocation.address + allocation.bytes);
}

size_t slackOf(const Allocation &allocation) { return roundUp(allocation.bytes, alignment) - allocation.bytes; }

}  // namespace

size_t freeBytes(int device) {
  size_t left = deviceBytes;
  for (const auto &[address, allocation] : live) left -= allocation.device == device ? allocation.bytes : 0;
  return left;
}

uintptr_t allocate(size_t bytes) {
  static const uintptr_t base = reinterpret_cast<uintptr_t>(
      mmap(nullptr, addressSpace, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  static size_t used = 0;
  if (bytes > freeBytes(currentDevice()) || used + 2 * deviceBytes > addressSpace) return 0;
  used += page + roundUp(bytes, page);
  const Allocation made = {base + used - roundUp(bytes, alignment), bytes, currentDevice()};
  // As floats, new memory holds NaN; as indices, more than any size.
  protect(made, PROT_READ | PROT_WRITE);
  memset(reinterpret_cast<void *>(made.address), 0xff, std::min<size_t>(bytes, 256 << 10));
  memset(endOf(made), 0xa5, slackOf(made));
  protect(made, PROT_NONE);
  live[made.address] = made;
  counters[allocations]++;
  return made.address;
}

bool release(uintptr_t address) {
  if (!live.count(address)) return false;
  const Allocation gone = live.extract(address).mapped();
  protect(gone, PROT_READ);
  if (size_t(std::count(endOf(gone), endOf(gone) + slackOf(gone), 0xa5)) != slackOf(gone)) {
    misuse("cuMemFree", "nothing is written beyond an allocation");
  }
  mmap(reinterpret_cast<void *>(address / page * page), roundUp(gone.bytes, page), PROT_NONE,
       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0);
  counters[allocations]--;
  return true;
}

const Allocation *find(uintptr_t address) {
  auto after = live.upper_bound(address);
  if (after == live.begin()) return nullptr;
  const Allocation &candidate = (--after)->second;
  return address < candidate.address + candidate.bytes ? &candidate : nullptr;
}

bool Access::open(const void *pointer, size_t bytes) {
  if (bytes == 0) return true;
  const uintptr_t address = reinterpret_cast<uintptr_t>(pointer);
  const Allocation *found = find(address);
  if (!found || found->device != currentDevice() || address + bytes > found->address + found->bytes) return false;
  for (const Allocation &known : opened) {
    if (known.address == found->address) return true;
  }
  protect(*found, PROT_READ | PROT_WRITE);
  opened.push_back(*found);
  return true;
}

Access::~Access() {
  for (const Allocation &allocation : opened) protect(allocation, PROT_NONE);
}

}  // namespace standIn

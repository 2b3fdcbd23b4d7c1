// What the stand-ins for the driver and for NVIDIA's libraries share.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include <mutex>
#include <vector>

namespace standIn {

// tests/device/support.ts reads these by their numbers.
enum Counter { allocations, handles, bytesUp, bytesDown, largeDownloads, launches, atomics, calls, misuses, counterCount };
extern uint64_t counters[counterCount];
extern std::recursive_mutex lock;

// The device of this thread's context, or -1.
int currentDevice();

// The newest CUDA that the driver supports. A library starts only if its TOOLKIT, which the build
// defines, is no newer.
int driverVersion();

// The code that a test has asked this call to fail with, or 0.
int injected(const char *function);

// Notes a call that the real thing would refuse, or crash on.
void misuse(const char *function, const char *reason);

struct Allocation {
  uintptr_t address;
  size_t bytes;
  int device;
};

constexpr size_t deviceBytes = size_t(1) << 30;
size_t freeBytes(int device);
uintptr_t allocate(size_t bytes);
bool release(uintptr_t address);
const Allocation *find(uintptr_t address);

// Device memory faults unless one of these has opened it.
class Access {
 public:
  ~Access();
  // Whether the bytes lie in one allocation of the current device.
  bool open(const void *address, size_t bytes);

 private:
  std::vector<Allocation> opened;
};

// For the bytes of a matrix with `lines` that start `leading` elements apart.
template <class T>
size_t span(int64_t length, int64_t lines, int64_t leading) {
  return length == 0 || lines == 0 ? 0 : ((lines - 1) * leading + length) * sizeof(T);
}

// A handle that remembers its device.
struct Handle {
  int device = currentDevice();
};

inline bool isCurrent(const void *handle) { return handle && static_cast<const Handle *>(handle)->device == currentDevice(); }

}  // namespace standIn

// Starts each function. `Result` and `refusal` are those of the file's library.
#define ENTER()                                                  \
  std::lock_guard<std::recursive_mutex> held(standIn::lock);     \
  [[maybe_unused]] standIn::Access access;                       \
  if (const int code = standIn::injected(__func__)) return Result(code)

#define REQUIRE(condition) \
  if (!(condition)) return standIn::misuse(__func__, #condition), refusal

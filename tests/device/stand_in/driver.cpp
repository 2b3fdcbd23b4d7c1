// A stand-in for libcuda. STAND_IN_VERSION, STAND_IN_DEVICES and STAND_IN_CAPABILITY describe its machine.
#include <cuda.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include <chrono>
#include <string>

#include "emulator.h"
#include "stand_in.h"

using namespace standIn;
using Result = CUresult;
constexpr Result refusal = CUDA_ERROR_INVALID_VALUE;

struct CUctx_st {
  int device;
};

struct CUmod_st : Handle {
  std::string ptx;
};

struct CUfunc_st : Handle {
  void (*kernel)(const void *);
  size_t argumentBytes;
};

struct CUevent_st : Handle {
  std::chrono::steady_clock::time_point time;
};

namespace {

bool isStarted = false;
thread_local std::vector<CUcontext> contexts;

int setting(const char *name, int usual) { return getenv(name) ? atoi(getenv(name)) : usual; }

int deviceCount() { return setting("STAND_IN_DEVICES", 2); }

bool isDevice(int device) { return isStarted && device >= 0 && device < deviceCount(); }

void *at(CUdeviceptr address) { return reinterpret_cast<void *>(address); }

// Pairs of small fields can look like an address, but hardly like that of a page in use.
bool isHostAddress(uint64_t word) {
  unsigned char state = 0;
  const size_t page = sysconf(_SC_PAGESIZE);
  return word >> 32 != 0 && word >> 48 == 0 && uint32_t(word) > 256 &&
         mincore(at(word / page * page), 1, &state) == 0 && (state & 1);
}

}  // namespace

int standIn::currentDevice() { return contexts.empty() ? -1 : contexts.back()->device; }

#define ENTER_CONTEXT() \
  ENTER();              \
  REQUIRE(currentDevice() >= 0)

int standIn::driverVersion() { return setting("STAND_IN_VERSION", CUDA_VERSION); }

CUresult cuDriverGetVersion(int *version) {
  *version = driverVersion();
  return CUDA_SUCCESS;
}

CUresult cuGetErrorName(CUresult error, const char **name) {
#define NAME(code) \
  case code: *name = #code; return CUDA_SUCCESS
  switch (error) {
    NAME(CUDA_ERROR_INVALID_VALUE);
    NAME(CUDA_ERROR_OUT_OF_MEMORY);
    NAME(CUDA_ERROR_NO_DEVICE);
    NAME(CUDA_ERROR_ILLEGAL_ADDRESS);
    NAME(CUDA_ERROR_LAUNCH_FAILED);
    default: *name = nullptr; return CUDA_ERROR_INVALID_VALUE;
  }
}

CUresult cuGetErrorString(CUresult error, const char **text) {
  const CUresult result = cuGetErrorName(error, text);
  if (*text) *text = "a failure of the stand-in";
  return result;
}

CUresult cuInit(unsigned flags) {
  ENTER();
  REQUIRE(flags == 0);
  isStarted = deviceCount() > 0;
  return isStarted ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

CUresult cuDeviceGetCount(int *count) {
  ENTER();
  REQUIRE(isStarted);
  *count = deviceCount();
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) {
  ENTER();
  REQUIRE(isDevice(ordinal));
  *device = ordinal;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGetName(char *name, int length, CUdevice device) {
  ENTER();
  REQUIRE(isDevice(device));
  snprintf(name, length, "Stand-in %d", device);
  return CUDA_SUCCESS;
}

// With one multiprocessor, small tests already loop over the grid.
CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
  ENTER();
  REQUIRE(isDevice(device));
  const int capability = setting("STAND_IN_CAPABILITY", 90);
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT: *value = 1; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: *value = capability / 10; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: *value = capability % 10; break;
    default: return CUDA_ERROR_NOT_SUPPORTED;
  }
  return CUDA_SUCCESS;
}

CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) {
  ENTER();
  REQUIRE(isDevice(device));
  *bytes = deviceBytes;
  return CUDA_SUCCESS;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext *context, CUdevice device) {
  ENTER();
  REQUIRE(isDevice(device));
  *context = new CUctx_st{device};
  return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext context) {
  ENTER();
  REQUIRE(context && contexts.size() < 8);
  contexts.push_back(context);
  return CUDA_SUCCESS;
}

// Calls that only let go of something are never made to fail.
CUresult cuCtxPopCurrent(CUcontext *context) {
  REQUIRE(!contexts.empty());
  *context = contexts.back();
  contexts.pop_back();
  return CUDA_SUCCESS;
}

CUresult cuCtxSynchronize() {
  ENTER_CONTEXT();
  return CUDA_SUCCESS;
}

CUresult cuMemGetInfo(size_t *free, size_t *total) {
  ENTER_CONTEXT();
  *free = freeBytes(currentDevice());
  *total = deviceBytes;
  return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *address, size_t bytes) {
  ENTER_CONTEXT();
  REQUIRE(bytes > 0);
  *address = allocate(bytes);
  return *address ? CUDA_SUCCESS : CUDA_ERROR_OUT_OF_MEMORY;
}

CUresult cuMemFree(CUdeviceptr address) {
  ENTER_CONTEXT();
  REQUIRE(find(address) && find(address)->device == currentDevice());
  return release(address) ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuPointerGetAttribute(void *value, CUpointer_attribute attribute, CUdeviceptr address) {
  ENTER();
  REQUIRE(isStarted && attribute == CU_POINTER_ATTRIBUTE_DEVICE_ORDINAL);
  if (!find(address)) return CUDA_ERROR_INVALID_VALUE;
  *static_cast<int *>(value) = find(address)->device;
  return CUDA_SUCCESS;
}

CUresult cuMemsetD8(CUdeviceptr to, unsigned char value, size_t bytes) {
  ENTER_CONTEXT();
  REQUIRE(access.open(at(to), bytes));
  memset(at(to), value, bytes);
  return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoD(CUdeviceptr to, const void *from, size_t bytes) {
  ENTER_CONTEXT();
  REQUIRE(access.open(at(to), bytes) && !find(reinterpret_cast<uintptr_t>(from)));
  memcpy(at(to), from, bytes);
  counters[bytesUp] += bytes;
  return CUDA_SUCCESS;
}

CUresult cuMemcpyDtoH(void *to, CUdeviceptr from, size_t bytes) {
  ENTER_CONTEXT();
  REQUIRE(access.open(at(from), bytes) && !find(reinterpret_cast<uintptr_t>(to)));
  memcpy(to, at(from), bytes);
  counters[bytesDown] += bytes;
  counters[largeDownloads] += bytes > 256;
  return CUDA_SUCCESS;
}

CUresult cuMemcpyDtoD(CUdeviceptr to, CUdeviceptr from, size_t bytes) {
  ENTER_CONTEXT();
  REQUIRE(access.open(at(to), bytes) && access.open(at(from), bytes));
  REQUIRE(to + bytes <= from || from + bytes <= to);
  memcpy(at(to), at(from), bytes);
  return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule *module, const void *image) {
  ENTER_CONTEXT();
  REQUIRE(strstr(static_cast<const char *>(image), "\n.target sm_75\n"));
  *module = new CUmod_st{{}, static_cast<const char *>(image)};
  return CUDA_SUCCESS;
}

// The kernel must be in the PTX, with a parameter of the size that the emulated one has.
CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
  ENTER_CONTEXT();
  REQUIRE(isCurrent(module));
  const size_t entry = module->ptx.find(".entry " + std::string(name) + "(");
  if (entry == std::string::npos) return CUDA_ERROR_NOT_FOUND;
  void *const self = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD);
  const size_t *bytes = static_cast<size_t *>(dlsym(self, (std::string(name) + "_bytes").c_str()));
  REQUIRE(bytes && *bytes <= 4096 && *bytes == strtoul(&module->ptx[module->ptx.find('[', entry) + 1], nullptr, 10));
  *function = new CUfunc_st{{}, reinterpret_cast<void (*)(const void *)>(dlsym(self, name)), *bytes};
  return CUDA_SUCCESS;
}

// A kernel can reach only the allocations that its arguments point into.
CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned blocksY, unsigned blocksZ, unsigned threads,
                        unsigned threadsY, unsigned threadsZ, unsigned sharedBytes, CUstream stream, void **parameters,
                        void **extra) {
  ENTER_CONTEXT();
  REQUIRE(isCurrent(function) && !stream && !extra && blocksY * blocksZ * threadsY * threadsZ == 1);
  REQUIRE(blocks >= 1 && blocks <= INT32_MAX && threads >= 32 && threads <= 1024 && threads % 32 == 0);
  std::vector<uint64_t> arguments(function->argumentBytes / 8);
  memcpy(arguments.data(), parameters[0], function->argumentBytes);
  for (const uint64_t word : arguments) REQUIRE(find(word) ? access.open(at(word), 1) : !isHostAddress(word));
  counters[launches]++;
  const char *fault = emulator::launch(function->kernel, arguments.data(), blocks, threads, sharedBytes);
  counters[atomics] = emulator::atomicAdds;
  if (!fault) return CUDA_SUCCESS;
  misuse(__func__, (std::string("this never happens: ") + fault).c_str());
  return CUDA_ERROR_LAUNCH_FAILED;
}

CUresult cuEventCreate(CUevent *event, unsigned flags) {
  ENTER_CONTEXT();
  REQUIRE(flags == CU_EVENT_DEFAULT);
  *event = new CUevent_st;
  counters[handles]++;
  return CUDA_SUCCESS;
}

CUresult cuEventRecord(CUevent event, CUstream stream) {
  ENTER_CONTEXT();
  REQUIRE(isCurrent(event) && !stream);
  event->time = std::chrono::steady_clock::now();
  return CUDA_SUCCESS;
}

CUresult cuEventSynchronize(CUevent event) {
  ENTER();
  REQUIRE(event);
  return CUDA_SUCCESS;
}

CUresult cuEventElapsedTime(float *milliseconds, CUevent start, CUevent end) {
  ENTER();
  if (start->device != end->device) return CUDA_ERROR_INVALID_HANDLE;
  *milliseconds = std::chrono::duration<float, std::milli>(end->time - start->time).count();
  return CUDA_SUCCESS;
}

CUresult cuEventDestroy(CUevent event) {
  delete event;
  counters[handles]--;
  return CUDA_SUCCESS;
}

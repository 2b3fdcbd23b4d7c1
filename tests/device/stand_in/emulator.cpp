// Each thread of a block is a fibre, which runs until it must wait for others. So threads drift as far
// apart as CUDA allows, and every other launch takes blocks and threads backward: a kernel that lacks
// a barrier, or counts on an order, goes wrong here.
#include "emulator.h"

#include <setjmp.h>
#include <ucontext.h>

#include <vector>

Dimension threadIdx, blockIdx, blockDim, gridDim;
uint64_t emulator::atomicAdds = 0;

constexpr size_t sharedLimit = 48 << 10;
thread_local double sharedStack[(sharedLimit + 1024) / sizeof(double)];

namespace {

using emulator::Exchange;

enum class State { ready, atBarrier, inWarp, ended };

struct Fibre {
  jmp_buf place;
  State state;
  Exchange kind;
  unsigned mask, source;
  uint64_t value, result;
  alignas(16) char stack[64 << 10];
};

std::vector<Fibre *> fibres;
jmp_buf scheduler;
unsigned waitingLanes[32];
void (*running)(const void *);
const void *runningArguments;
const char *fault;

void wait(State state) {
  Fibre &own = *fibres[threadIdx.x];
  own.state = state;
  if (!_setjmp(own.place)) _longjmp(scheduler, 1);
}

void fibreMain() {
  while (true) {
    wait(State::ended);
    running(runningArguments);
  }
}

// Only the start uses ucontext, whose every switch is a system call.
void addFibre() {
  ucontext_t context;
  getcontext(&context);
  threadIdx.x = fibres.size();
  fibres.push_back(new Fibre);
  context.uc_stack = {fibres.back()->stack, 0, sizeof Fibre::stack};
  context.uc_link = nullptr;
  makecontext(&context, fibreMain, 0);
  if (!_setjmp(scheduler)) setcontext(&context);
}

void resume(unsigned thread) {
  threadIdx.x = thread;
  if (!_setjmp(scheduler)) _longjmp(fibres[thread]->place, 1);
}

void completeExchange(Fibre **warp, const Fibre &last) {
  for (unsigned lane = 0; lane < 32; lane++) {
    if (!(last.mask >> lane & 1)) continue;
    Fibre &fibre = *warp[lane];
    if (fibre.mask != last.mask || fibre.kind != last.kind) fault = "the lanes of a mask are at different operations";
    fibre.state = State::ready;
    fibre.result = 0;
    if (last.kind == Exchange::shuffle) {
      if (last.mask >> fibre.source & 1) {
        fibre.result = warp[fibre.source]->value;
      } else {
        fault = "a shuffle reads a lane outside its mask";
      }
    }
    for (unsigned other = 0; last.kind == Exchange::match && other < 32; other++) {
      if (last.mask >> other & 1 && warp[other]->value == fibre.value) fibre.result |= 1u << other;
    }
  }
}

void runBlock(bool isBackward) {
  const unsigned threads = blockDim.x;
  memset(waitingLanes, 0, sizeof waitingLanes);
  for (unsigned thread = 0; thread < threads; thread++) fibres[thread]->state = State::ready;
  while (!fault) {
    bool hasRun = false;
    unsigned atBarrier = 0, ended = 0;
    for (unsigned turn = 0; turn < threads; turn++) {
      const unsigned thread = isBackward ? threads - 1 - turn : turn;
      if (fibres[thread]->state == State::ready) {
        resume(thread);
        hasRun = true;
      }
      atBarrier += fibres[thread]->state == State::atBarrier;
      ended += fibres[thread]->state == State::ended;
    }
    if (ended == threads) return;
    if (atBarrier == threads) {
      for (unsigned thread = 0; thread < threads; thread++) fibres[thread]->state = State::ready;
    } else if (!hasRun) {
      fault = "threads wait for others that never come";
    }
  }
}

}  // namespace

void __syncthreads() { wait(State::atBarrier); }

uint64_t emulator::exchange(Exchange kind, unsigned mask, uint64_t value, unsigned source) {
  Fibre &own = *fibres[threadIdx.x];
  own.kind = kind;
  own.mask = mask;
  own.value = value;
  own.source = source;
  unsigned &waiting = waitingLanes[threadIdx.x / 32];
  waiting |= 1u << lane();
  if (!(mask >> lane() & 1)) fault = "a lane is outside its own mask";
  if ((waiting & mask) == mask) {
    waiting &= ~mask;
    completeExchange(&fibres[threadIdx.x - lane()], own);
  } else {
    wait(State::inWarp);
  }
  return own.result;
}

const char *emulator::launch(void (*kernel)(const void *), const void *arguments, unsigned blocks, unsigned threads,
                             size_t sharedBytes) {
  static bool isBackward = false;
  isBackward = !isBackward;
  if (sharedBytes > sharedLimit) return "too much shared memory";
  while (fibres.size() < threads) addFibre();
  running = kernel;
  runningArguments = arguments;
  blockDim.x = threads;
  gridDim.x = blocks;
  fault = nullptr;
  unsigned char *const shared = reinterpret_cast<unsigned char *>(sharedStack);
  for (unsigned turn = 0; turn < blocks && !fault; turn++) {
    blockIdx.x = isBackward ? blocks - 1 - turn : turn;
    memset(shared, 0xff, sharedBytes + 1024);
    runBlock(isBackward);
    for (size_t at = sharedBytes; at < sharedBytes + 1024; at++) {
      if (shared[at] != 0xff) fault = "a write beyond the block's shared memory";
    }
  }
  if (fault) {
    for (Fibre *fibre : fibres) delete fibre;
    fibres.clear();
  }
  return fault;
}

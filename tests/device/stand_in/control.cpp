// How tests watch the stand-ins, and make them fail.
#include <stdio.h>

#include <string>

#include "stand_in.h"

namespace {

struct Plan {
  std::string prefix;
  uint64_t skipped;
  int code;
  bool lasts;
} plan;

}  // namespace

namespace standIn {

uint64_t counters[counterCount];
std::recursive_mutex lock;

int injected(const char *function) {
  counters[calls]++;
  if (plan.code == 0 || std::string(function).rfind(plan.prefix, 0) != 0) return 0;
  if (plan.skipped > 0) return plan.skipped--, 0;
  const int code = plan.code;
  if (!plan.lasts) plan.code = 0;
  return code;
}

void misuse(const char *function, const char *reason) {
  fprintf(stderr, "stand-in: %s requires that %s\n", function, reason);
  counters[misuses]++;
}

}  // namespace standIn

extern "C" double stand_in_counter(unsigned which) { return standIn::counters[which]; }

// Of the calls whose names start with `prefix`, the one after `skipped` fails, or with `lasts`, all
// from there on. It returns whether the plan before it was still waiting.
extern "C" int stand_in_fail(const char *prefix, unsigned skipped, int code, int lasts) {
  const bool wasWaiting = plan.code != 0;
  plan = {prefix, skipped, code, lasts != 0};
  return wasWaiting;
}

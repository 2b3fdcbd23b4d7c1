// out[i, :] += x[i, j, k, ...] * (b[j, :] * c[k, :] * ...): MTTKRP at any order, and with one factor, TTM.
//
// A team is half a warp. It loads 16 neighbouring entries at once, one to a lane, and passes their
// indices round by shuffles; each lane then reads its own column of the 16 factor rows. So entries and
// rows are both read in whole cache lines, with 16 loads in flight. A run of entries with one output
// row is summed in a register, and written once.
#include "common.cuh"

namespace {

constexpr unsigned teamLanes = LACUNA_TEAM_LANES;
constexpr unsigned blockTeams = blockThreads / teamLanes;

struct Team {
  unsigned lane, mask;

  template <class T>
  __device__ T from(unsigned source, T value) const { return __shfl_sync(mask, value, source, teamLanes); }

  // The lane whose key is this lane's in a stable sort of the team's keys.
  __device__ unsigned sourceInOrder(Index key) const {
    unsigned place = 0, source = 0;
    for (unsigned other = 0; other < teamLanes; other++) {
      const Index theirs = from(other, key);
      place += theirs < key || (theirs == key && other < lane);
    }
    for (unsigned other = 0; other < teamLanes; other++) {
      if (from(other, place) == lane) source = other;
    }
    return source;
  }
};

struct Entry {
  uint64_t position, block;

  __device__ Index indexIn(const LacunaIndexSource &source, unsigned blockBits) const {
    if (!source.elements) return Index(listed(source.indices, position));
    return (indices(source.indices)[block] << blockBits) + static_cast<uint8_t *>(source.elements)[position];
  }
};

// With sorted rows, a run that starts inside a stretch has no other writer, and the first run of each
// stretch waits for the next launch. The sums then need no atomics, and have the same bits each time.
template <class T>
struct Run {
  const LacunaRowSumArguments &arguments;
  uint64_t stretch, column;
  Index row = 0;
  T sum = 0;
  bool isFirst = true;

  __device__ void write() const {
    if (column >= arguments.out.cols) return;
    if (!arguments.is_sorted) {
      atomicAdd(&element<T>(arguments.out, {row, column}), sum);
    } else if (isFirst && arguments.carries) {
      static_cast<T *>(arguments.carries)[stretch * arguments.out.cols + column] = sum;
      if (column == 0) indices(arguments.carry_rows)[stretch] = row;
    } else {
      element<T>(arguments.out, {row, column}) += sum;
    }
  }

  __device__ void add(Index next, T term) {
    if (next != row) {
      write();
      row = next;
      sum = 0;
      isFirst = false;
    }
    sum += term;
  }
};

template <class T>
__device__ void sumStretch(const LacunaRowSumArguments &arguments, Team team, uint64_t stretch, uint64_t column) {
  const uint64_t first = stretch * LACUNA_TEAM_ENTRIES, end = lesser(arguments.count, first + LACUNA_TEAM_ENTRIES);
  const uint64_t *offsets = static_cast<uint64_t *>(arguments.block_offsets);
  const uint64_t readColumn = lesser(column, arguments.out.cols - 1);
  const unsigned bits = arguments.block_bits;
  uint64_t block = bisect(arguments.block_count, [&](uint64_t at) { return offsets[at + 1] <= first; });
  Run<T> run = {arguments, stretch, column};
  for (uint64_t batch = first; batch < end; batch += teamLanes) {
    const unsigned filled = unsigned(lesser(teamLanes, end - batch));
    Entry entry = {lesser(batch + team.lane, end - 1), 0};
    while (offsets && offsets[block + 1] <= entry.position) block++;
    entry.block = block;
    Index row = entry.indexIn(arguments.rows, bits);
    if (!arguments.is_sorted) {
      // Entries of one row come together, and share one atomic.
      const unsigned source = team.sourceInOrder(team.lane < filled ? row : ~Index(0));
      entry = {team.from(source, entry.position), team.from(source, entry.block)};
      row = team.from(source, row);
    }
    const T value = arguments.values ? static_cast<T *>(arguments.values)[entry.position] : 1;
    T terms[teamLanes];
#pragma unroll
    for (unsigned k = 0; k < teamLanes; k++) terms[k] = team.from(k, value);
    for (unsigned number = 0; number < arguments.factor_count; number++) {
      const LacunaRowSource &factor = arguments.factors[number];
      const Index index = entry.indexIn(factor.rows, bits);
#pragma unroll
      for (unsigned k = 0; k < teamLanes; k++) terms[k] *= __ldg(&element<T>(factor, {team.from(k, index), readColumn}));
    }
    if (batch == first) run.row = team.from(0, row);
#pragma unroll
    for (unsigned k = 0; k < teamLanes; k++) {
      if (k < filled) run.add(team.from(k, row), terms[k]);
    }
  }
  run.write();
}

// Neighbouring blocks take the panels of the same entries, which are then still in cache.
template <class T>
__device__ void sumRows(const LacunaRowSumArguments &arguments) {
  const unsigned lane = threadIdx.x % teamLanes;
  const Team team = {lane, ((1u << teamLanes) - 1) << (threadIdx.x % warpLanes - lane)};
  const uint64_t stretches = divideUp(arguments.count, LACUNA_TEAM_ENTRIES);
  const uint64_t panels = divideUp(arguments.out.cols, teamLanes);
  FOR_EACH_TASK(task, divideUp(stretches, blockTeams) * panels) {
    const uint64_t stretch = task / panels * blockTeams + threadIdx.x / teamLanes;
    if (stretch < stretches) sumStretch<T>(arguments, team, stretch, task % panels * teamLanes + lane);
  }
}

}  // namespace

KERNEL(sum_rows, LacunaRowSumArguments) { WITH_REAL(arguments.out.dtype, sumRows); }

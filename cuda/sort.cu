// Running sums, a stable radix sort, and moving items by their positions.
#include "common.cuh"

// Replaces each item by the sum of those before it in its block.
KERNEL(scan_blocks, LacunaScanArguments) {
  __shared__ Index ofWarps[blockWarps];
  const unsigned lane = threadIdx.x % warpLanes, warp = threadIdx.x / warpLanes;
  FOR_EACH_TASK(block, divideUp(arguments.count, blockThreads)) {
    const uint64_t at = block * blockThreads + threadIdx.x;
    const Index own = at < arguments.count ? indices(arguments.items)[at] : 0;
    Index sum = own;
    for (unsigned distance = 1; distance < warpLanes; distance *= 2) {
      const Index earlier = __shfl_up_sync(wholeWarp, sum, distance);
      if (lane >= distance) sum += earlier;
    }
    if (lane == warpLanes - 1) ofWarps[warp] = sum;
    __syncthreads();
    for (unsigned other = 0; other < warp; other++) sum += ofWarps[other];
    __syncthreads();
    if (at < arguments.count) indices(arguments.items)[at] = sum - own;
    if (threadIdx.x == blockThreads - 1) indices(arguments.totals)[block] = sum;
  }
}

KERNEL(add_totals, LacunaScanArguments) {
  FOR_EACH_ITEM(at, arguments.count) indices(arguments.items)[at] += indices(arguments.totals)[at / blockThreads];
}

// A warp takes a stretch of keys, 32 at a time. Lanes with the same digit follow each other.
KERNEL(sort_digit, LacunaDigitArguments) {
  constexpr unsigned digits = 1 << LACUNA_DIGIT_BITS;
  __shared__ Index allPlaces[blockWarps][digits];
  const unsigned lane = threadIdx.x % warpLanes, warp = threadIdx.x / warpLanes;
  Index *const next = allPlaces[warp], *const places = indices(arguments.places);
  const bool moves = arguments.out_keys;
  const uint64_t stretches = divideUp(arguments.count, LACUNA_WARP_ENTRIES);
  FOR_EACH_TASK(task, divideUp(stretches, blockWarps)) {
    const uint64_t stretch = task * blockWarps + warp;
    if (stretch >= stretches) break;
    for (unsigned digit = lane; digit < digits; digit += warpLanes) {
      next[digit] = moves ? places[digit * stretches + stretch] : 0;
    }
    const uint64_t end = lesser(arguments.count, (stretch + 1) * LACUNA_WARP_ENTRIES);
    for (uint64_t first = stretch * LACUNA_WARP_ENTRIES; first < end; first += warpLanes) {
      const uint64_t at = first + lane;
      const Index key = at < end ? indices(arguments.keys)[at] : 0;
      const unsigned digit = at < end ? (key >> arguments.shift) % digits : digits;
      const unsigned peers = __match_any_sync(wholeWarp, digit);
      const unsigned earlier = __popc(peers & ((1u << lane) - 1));
      __syncwarp();
      if (at < end && moves) {
        indices(arguments.out_keys)[next[digit] + earlier] = key;
        indices(arguments.out_positions)[next[digit] + earlier] = Index(listed(arguments.positions, at));
      }
      __syncwarp();
      if (at < end && earlier == 0) next[digit] += __popc(peers);
    }
    __syncwarp();
    for (unsigned digit = lane; !moves && digit < digits; digit += warpLanes) {
      places[digit * stretches + stretch] = next[digit];
    }
  }
}

namespace {

template <class Item>
__device__ void gather(const LacunaGatherArguments &arguments) {
  FOR_EACH_ITEM(at, arguments.count) {
    const uint64_t from = indices(arguments.positions)[at];
    static_cast<Item *>(arguments.out)[at] = from < arguments.split
                                                 ? static_cast<Item *>(arguments.source)[from]
                                                 : static_cast<Item *>(arguments.second)[from - arguments.split];
  }
}

}  // namespace

KERNEL(gather, LacunaGatherArguments) {
  arguments.item_bytes == 8 ? gather<uint64_t>(arguments) : gather<uint32_t>(arguments);
}

KERNEL(list_marked, LacunaListArguments) {
  const Index *ranks = indices(arguments.ranks);
  FOR_EACH_ITEM(at, arguments.count) {
    if (ranks[at + 1] != ranks[at]) indices(arguments.out)[ranks[at]] = Index(at);
  }
}

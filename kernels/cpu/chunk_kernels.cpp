// Highway includes this file again for each target.
#include "kernels/cpu/chunk_kernels.hpp"

#include <atomic>
#include <cstring>
#include <span>
#include <stdexcept>
#include <utility>

#include "kernels/core/row_edges.hpp"
#include "kernels/cpu/usable_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/chunk_kernels.cpp"
// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

// The sliced kernels must be compiled with each target's instructions, so their guards are lifted.
#undef EPIGRID_ISA
#define EPIGRID_ISA HWY_NAMESPACE
#undef EPIGRID_SLICED_CELLS
#undef EPIGRID_SLICED_COMPARE
#undef EPIGRID_SLICED_EXCHANGE
#undef EPIGRID_SLICED_GENERAL_TRANSITIONS
#undef EPIGRID_SLICED_NEIGHBOURS
#undef EPIGRID_SLICED_PHILOX
#undef EPIGRID_SLICED_SELECT
#undef EPIGRID_SLICED_JUMP_DRAWS
#undef EPIGRID_SLICED_TRANSITIONS
#undef EPIGRID_SLICED_WINDOW
#undef EPIGRID_SLICED_WORD

HWY_BEFORE_NAMESPACE();

#include "kernels/core/sliced/exchange.hpp"
#include "kernels/core/sliced/general_transitions.hpp"
#include "kernels/core/sliced/jump_draws.hpp"
#include "kernels/core/sliced/philox.hpp"
#include "kernels/core/sliced/select.hpp"

namespace epigrid::kernels::HWY_NAMESPACE {

// clang-format off
#include "kernels/cpu/vector_word-inl.hpp"
#include "kernels/cpu/vector_logic-inl.hpp"
#include "kernels/cpu/vector_multiply-inl.hpp"
#include "kernels/cpu/vector_stream-inl.hpp"
#include "kernels/cpu/tile-inl.hpp"
#include "kernels/cpu/tile_draws-inl.hpp"
#include "kernels/cpu/word_list-inl.hpp"
#include "kernels/cpu/lane_table-inl.hpp"
#include "kernels/cpu/staging-inl.hpp"
#include "kernels/cpu/wide_counts-inl.hpp"
#include "kernels/cpu/levels-inl.hpp"
#include "kernels/cpu/census-inl.hpp"
#include "kernels/cpu/groups-inl.hpp"
#include "kernels/cpu/jumps-inl.hpp"
#include "kernels/cpu/comparison-inl.hpp"
#include "kernels/cpu/sieve-inl.hpp"
#include "kernels/cpu/one_pass-inl.hpp"
#include "kernels/cpu/cell_neighbours-inl.hpp"
#include "kernels/cpu/settle-inl.hpp"
#include "kernels/cpu/step-inl.hpp"
#include "kernels/cpu/sparse/draws-inl.hpp"
#include "kernels/cpu/sparse/acceptance-inl.hpp"
#include "kernels/cpu/sparse/candidates-inl.hpp"
#include "kernels/cpu/skip_ahead-inl.hpp"
#include "kernels/cpu/pulse-inl.hpp"
#include "kernels/cpu/listed_select-inl.hpp"
#include "kernels/cpu/arrivals-inl.hpp"
#include "kernels/cpu/exchange-inl.hpp"
// clang-format on

template <int P = kMinPlanes>
ChunkKernels kernels_with(int plane_count) {
  if constexpr (P < kMaxPlanes) {
    if (plane_count > P) return kernels_with<P + 1>(plane_count);
  }
  return {kLanes,
          advance_chunk<P>,
          advance_sparsely<P>,
          list_low_draws,
          list_skip_ahead_events<P>,
          skip_ahead<P>,
          take_chunk_census<P>,
          count_groups_in_chunk<P>,
          draw_jumps_in_chunk<P>,
          land_in_chunk,
          select_in_chunk<P>,
          select_listed<P>,
          mark_in_chunk<P>,
          note_arrivals_in_chunk<P>,
          count_between,
          paint_area<P>,
          draw_exchanges_in_words,
          exchange_across,
          exchange_down};
}

ChunkKernels kernels_for(int plane_count) { return kernels_with(plane_count); }

}  // namespace epigrid::kernels::HWY_NAMESPACE

HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace epigrid::kernels {

HWY_EXPORT(kernels_for);

std::vector<SimdTarget> simd_targets() {
  std::vector<SimdTarget> targets;
  for (const std::int64_t target : usable_targets()) {
    hwy::ChosenTarget choice;
    choice.Update(target);
    const auto& table = HWY_DISPATCH_TABLE(kernels_for);
    std::string name = hwy::TargetName(target);
    for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
    targets.push_back({name, table[std::size(table) == 1 ? 0 : choice.GetIndex()]});
  }
  if (targets.empty())
    throw std::runtime_error("this is a quick build for another processor; run ./dev build");
  return targets;
}

}  // namespace epigrid::kernels
#endif

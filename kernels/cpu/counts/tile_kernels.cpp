// Highway includes this file again for each target.
#include "kernels/cpu/counts/tile_kernels.hpp"

#include <strings.h>

#include <numeric>
#include <stdexcept>
#include <utility>

#include "kernels/counts/movement.hpp"
#include "kernels/counts/step.hpp"
#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/usable_targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/counts/tile_kernels.cpp"
// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

// The code in lanes must be compiled with each target's instructions, so its guards are lifted.
#undef EPIGRID_ISA
#define EPIGRID_ISA HWY_NAMESPACE
#undef EPIGRID_SLICED_CELLS
#undef EPIGRID_SLICED_NEIGHBOURS
#undef EPIGRID_SLICED_PHILOX
#undef EPIGRID_SLICED_WINDOW
#undef EPIGRID_SLICED_WORD
#undef EPIGRID_COUNTS_BINOMIAL
#undef EPIGRID_COUNTS_CELL_COUNTS
#undef EPIGRID_COUNTS_CELL_RATES
#undef EPIGRID_COUNTS_ELEMENTARY
#undef EPIGRID_COUNTS_FUNCTIONS
#undef EPIGRID_COUNTS_MOVEMENT
#undef EPIGRID_COUNTS_STEP

HWY_BEFORE_NAMESPACE();

#include "kernels/core/sliced/neighbours.hpp"
#include "kernels/core/sliced/philox.hpp"

#if HWY_TARGET == HWY_SCALAR
#undef EPIGRID_COUNTS_LANES
#else
namespace epigrid::kernels::HWY_NAMESPACE {
// clang-format off
#include "kernels/cpu/vector_word-inl.hpp"
#include "kernels/cpu/vector_logic-inl.hpp"
#include "kernels/cpu/vector_multiply-inl.hpp"
#include "kernels/cpu/counts/vector_lanes-inl.hpp"
// clang-format on
}  // namespace epigrid::kernels::HWY_NAMESPACE
#endif

#include "kernels/counts/movement.hpp"  // NOLINT(readability-duplicate-include)
#include "kernels/counts/step.hpp"      // NOLINT(readability-duplicate-include)

namespace epigrid::kernels::HWY_NAMESPACE {

#include "kernels/cpu/counts/tile-inl.hpp"

EPIGRID_INLINE std::uint16_t states_in_tile(const CountView& view, u32 cell) {
  u32 states = 0;
  for (int c = 0; c < view.model->compartment_count; ++c) {
    const Ints all = count_in(view, cell, low_bits(view.model->group_count), 1U << c);
    states |= any_lane(is_positive(all)) ? 1U << c : 0;
  }
  return static_cast<std::uint16_t>(states);
}

void refresh_tiles(const TilePass& pass, u32 first, u32 end) {
  const RatePrograms programs = pass.view.rate_programs;
  for (u32 tile = first; tile < end; ++tile) {
    const bool changed = std::exchange(pass.flags[tile].changed, false);
    if (changed && pass.recounts_heads) count_heads(pass.view, tile * kTileCells);
    for (int p = 0; p < programs.count; ++p) {
      if (pass.has_new_rates || (changed && programs.programs[p].reads_state))
        evaluate_rate(pass.view, p, pass.rates, tile * kTileCells);
    }
  }
}

void emit_in_tiles(const TilePass& shared, u32 first, u32 end) {
  const TilePass pass = shared;  // A vector store may alias anything but a local.
  for (u32 tile = first; tile < end; ++tile) {
    TileFlags& flags = pass.flags[tile];
    const bool has_cases = (flags.occupied & pass.contact_states) != 0;
    if (!has_cases && !flags.emits) continue;
    flags.emits = has_cases;
    emit_contacts(pass.view, CpuTile{shared, tile * kTileCells});
    if (has_cases) shared.expose_around(tile * kTileCells);
  }
}

void update_tiles(const TilePass& pass, u32 first, u32 end, u32* sums, u64* moves) {
  bool has_sums = false;
  for (u32 index = first; index < end; ++index) {
    TileFlags& flags = pass.flags[index];
    const u32 movable =
        pass.spontaneous_states |
        ((pass.exposed[index] | pass.hit[index]) != 0 ? pass.susceptible_states : 0);
    if ((flags.occupied & movable) != 0) {
      CpuTile tile{pass, index * kTileCells, sums, pass.hit[index] != 0};
      flags.occupied = update_cells(pass.view, tile) | (flags.occupied & pass.final_states);
      flags.changed = has_sums = true;
    }
  }
  std::fill(pass.exposed + first, pass.exposed + end, 0);
  std::fill(pass.hit + first, pass.hit + end, 0);
  if (!has_sums) return;
  for (int half = 0; half < 2 * move_slots(*pass.view.model); ++half, sums += kTileCells) {
    moves[half / 2] += std::accumulate(sums, sums + kTileCells, u64{0}) << (half % 2 * 16);
    store_lanes(Ints(0U), sums);
  }
}

void take_census_of_tiles(const TilePass& pass, u32 first, u32 end, u64* census) {
  const ModelTables& model = *pass.view.model;
  for (int group = 0; group < model.group_count; ++group) {
    for (int c = 0; c < model.compartment_count; ++c) {
      const u32* const plane = pass.view.count_plane(group, c);
      census[group * kMaxCompartments + c] +=
          std::accumulate(plane + first * kTileCells, plane + end * kTileCells, u64{0});
    }
  }
  for (u32 tile = first; tile < end; ++tile) {
    pass.flags[tile].occupied = states_in_tile(pass.view, tile * kTileCells);
    pass.flags[tile].changed = true;
  }
}

void note_arrivals_in_tiles(const TilePass& pass, u32 first, u32 end) {
  for (u32 tile = first; tile < end; ++tile) {
    if ((pass.flags[tile].occupied & pass.view.model->infected.members) != 0)
      note_arrivals(pass.view, tile * kTileCells, pass.view.stream.step);
  }
}

float max_cell_rate(const TilePass& pass, int program) {
  const float* const values = pass.view.cell_rates.plane(program);
  const u64 cells = pass.view.geometry.cells();
  const u64 whole = cells - cells % kTileCells;
  Floats highest = 0.0F;
  for (u64 cell = 0; cell < whole; cell += kTileCells) {
    const Floats own = load_lanes(values + cell);
    highest = select(own > highest, own, highest);
  }
  Array<float, kTileCells> by_lane;
  store_lanes(highest, by_lane.data());
  return std::accumulate(values + whole, values + cells, std::ranges::max(by_lane),
                         std::ranges::max);
}

void walk_from_tiles(const TilePass& pass, u32 first, u32 end) {
  for (u32 index = first; index < end; ++index) {
    const u32 states = pass.flags[index].occupied & pass.view.movement.states;
    if (states == 0) continue;
    const u32 cell = index * kTileCells;
    walk_from_cells(pass.view, CpuTile{pass, cell}, states);
    pass.expose_around(cell);
  }
}

void settle_in_tiles(const TilePass& pass, u32 first, u32 end) {
  for (u32 index = first; index < end; ++index) {
    if (std::exchange(pass.exposed[index], 0) == 0) continue;
    pass.flags[index].occupied |= settle_walkers(pass.view, CpuTile{pass, index * kTileCells});
    pass.flags[index].changed = true;
  }
}

void draw_exchanges_in_tiles(const TilePass& pass, u32 first, u32 end, u32 threshold, u32* drawn) {
  for (u32 cell = first * kTileCells; cell < end * kTileCells; cell += kTileCells)
    store_lanes(draw_exchanges(CpuTile{pass, cell}, threshold), drawn + cell);
}

TileKernels tile_kernels() {
  return {std::countr_zero(kTileCells),
          refresh_tiles,
          emit_in_tiles,
          update_tiles,
          take_census_of_tiles,
          note_arrivals_in_tiles,
          max_cell_rate,
          walk_from_tiles,
          settle_in_tiles,
          draw_exchanges_in_tiles};
}

}  // namespace epigrid::kernels::HWY_NAMESPACE

HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace epigrid::kernels {

HWY_EXPORT(tile_kernels);

TileKernels tile_kernels_for(const std::string& simd) {
  for (const std::int64_t target : usable_targets()) {
    if (strcasecmp(hwy::TargetName(target), simd.c_str()) != 0) continue;
    hwy::ChosenTarget choice;
    choice.Update(target);
    const auto& table = HWY_DISPATCH_TABLE(tile_kernels);
    return table[std::size(table) == 1 ? 0 : choice.GetIndex()]();
  }
  throw std::logic_error("the count lattice was not built for " + simd);
}

}  // namespace epigrid::kernels
#endif

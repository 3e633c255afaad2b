// The phases of rates that vary by cell, of movement and of zones. A plan that has none of those
// runs none of them.
#pragma once

#include "kernels/cuda/counts/step_phases.cuh"

namespace epigrid::kernels::gpu {

struct EvaluateRates {
  EPIGRID_DEVICE void operator()(const CountReplicate& replicate, u32 cell) const {
    const CountView& view = replicate.view;
    if (!is_in_a_tile(view.geometry, cell)) return;
    EPIGRID_NO_UNROLL
    for (int p = 0; p < view.rate_programs.count; ++p) {
      const float rate = portable::evaluate_rate(view, p, replicate.step_rates(), cell);
      if (!view.rate_programs.programs[p].limits_jumps) continue;
      const u32 own = rate > 0 && cell < view.geometry.cells() ? portable::bits_of(rate) : 0;
      const auto highest = static_cast<u32>(WarpThreads::largest(own));
      if (WarpThreads::first() == 0) atomicMax(view.max_cell_rates + p, highest);
    }
  }
};

/// Makes the summed-area tables for jumps. A thread sums a row of one class's table, and then in a
/// second launch a column.
struct SumAreas {
  bool down;

  EPIGRID_DEVICE void operator()(const CountReplicate& replicate, u32 thread) const {
    const CountView& view = replicate.view;
    const Geometry& geometry = view.geometry;
    const u32 lines = down ? geometry.width : geometry.height;
    const auto own_class = static_cast<int>(thread / lines);
    if (own_class >= view.pattern.classes) return;
    const u32 line = thread % lines;
    const u32 pitch = geometry.width + 1;
    u32* next = const_cast<u32*>(replicate.dispersal.areas) +
                own_class * SummedAreas::length(geometry) + pitch + 1 +
                (down ? line : line * pitch);
    u32 sum = 0;
    const u32 length = down ? geometry.height : geometry.width;
    EPIGRID_NO_UNROLL
    for (u32 i = 0; i < length; ++i, next += down ? pitch : 1) {
      sum += down ? *next
                  : replicate.dispersal.in_units(portable::count_in(
                        view, line * geometry.width + i, view.groups_of(own_class), view.inside()));
      *next = sum;
    }
  }
};

template <bool WithHistories>
struct Walk {
  EPIGRID_DEVICE void operator()(const CountReplicate& replicate, u32 cell) const {
    CountView view = replicate.view;
    if (!WithHistories) view.histories = 0;
    if (cell < view.geometry.cells())
      portable::walk_from_cells(view, WarpTile{view, nullptr, cell, false}, view.movement.states);
  }
};

struct SettleWalkers {
  EPIGRID_DEVICE void operator()(const CountReplicate& replicate, u32 cell) const {
    const CountView& view = replicate.view;
    if (cell < view.geometry.cells())
      portable::settle_walkers(view, WarpTile{view, nullptr, cell, false});
  }
};

struct ExchangeCells {
  u32 sweep;

  EPIGRID_DEVICE void operator()(const CountReplicate& replicate, u32 cell) const {
    const CountView& view = replicate.view;
    if (cell >= view.geometry.cells()) return;
    const u32 threshold = view.movement.threshold(replicate.step_rates(), view.model->group_count);
    portable::exchange_cells(
        view, cell % view.geometry.width, cell / view.geometry.width, sweep,
        portable::draw_exchanges(WarpTile{view, nullptr, cell, false}, threshold));
  }
};

/// Fills a row of the counts by zone, which must be all zero.
struct CountZones {
  u32 row;

  EPIGRID_DEVICE void operator()(const CountReplicate& replicate, u32 cell) const {
    if (cell >= replicate.view.geometry.cells()) return;
    count_in_zone(replicate.view, row, cell, [](u64& total, u32 count) {
      if (count != 0) atomic_add(total, count);
    });
  }
};

/// Adds to the tallies what only a finished record has.
struct CompleteRecord {
  EPIGRID_DEVICE void operator()(const CountReplicate& replicate, u32 cell) const {
    if (cell >= replicate.view.geometry.cells()) return;
    const CountView& view = replicate.view;
    if (view.tallies.shape.by_zone != 0) CountZones{0}(replicate, cell);
    EPIGRID_NO_UNROLL
    for (u32 index = 0; index < view.actions.size; ++index) {
      if (view.actions[index].queue)
        atomic_add(view.tallies.waiting(index), waiting_in_cell(view, replicate.kept, index, cell));
    }
  }
};

}  // namespace epigrid::kernels::gpu

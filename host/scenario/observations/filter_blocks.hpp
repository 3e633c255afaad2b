// The parts of the lattice that a particle filter resamples apart from each other.
#pragma once

#include <optional>

#include "host/scenario/observations/fit_settings.hpp"

namespace epigrid::host {

/// Block 0 has the cells that are in no observed zone, and each later block is an observed zone.
/// The bootstrap filter has block 0 alone.
struct FilterBlocks {
  /// Returns a block for each observed zone, or nothing if a series is not of exactly one zone.
  static std::optional<FilterBlocks> by_zone(const FitSettings& fit);

  std::size_t count() const { return 1 + zones.size(); }
  std::size_t of_series(std::size_t series) const { return zones.empty() ? 0 : by_series[series]; }

  std::vector<std::uint32_t> zones;    ///< The zone of each block from 1 on.
  std::vector<std::size_t> by_series;  ///< The block of each of the fit's series.
};

}  // namespace epigrid::host

#include "host/scenario/observations/filter_blocks.hpp"

#include <set>

namespace epigrid::host {

std::optional<FilterBlocks> FilterBlocks::by_zone(const FitSettings& fit) {
  FilterBlocks blocks;
  for (const ObservedSeries& series : fit.series) {
    std::set<std::uint32_t> read;
    for (const ObservedVariable& variable : series.variables) {
      if (variable.what == ObservedVariable::What::kTrials) continue;
      if (variable.stratum.kind != Stratum::Kind::kZone) return {};
      read.insert(variable.stratum.index);
    }
    if (read.size() != 1) return {};
    const auto known = std::ranges::find(blocks.zones, *read.begin());
    blocks.by_series.push_back(1 + (known - blocks.zones.begin()));
    if (known == blocks.zones.end()) blocks.zones.push_back(*read.begin());
  }
  return blocks;
}

}  // namespace epigrid::host

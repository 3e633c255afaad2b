// Grids of cases on a lattice of one individual a cell, and such a lattice as head counts.
#include <fmt/format.h>

#include <cmath>

#include "host/scenario/colours.hpp"
#include "host/scenario/population/count_layers.hpp"
#include "host/scenario/population/pixel_counts.hpp"

namespace epigrid::host {

using kernels::u32;
using kernels::u64;

std::vector<CaseCell> choose_case_cells(const Scenario& scenario,
                                        const std::vector<CaseLayer>& layers, u32 zoom) {
  constexpr u32 kNumberOfChoices = kernels::kMaxGroups + kernels::kMaxCompartments;
  const LatticeSettings& lattice = *scenario.lattice;
  const u64 seed = scenario.run ? scenario.run->layout_seed : 1;
  const u32 columns = lattice.geometry.width / zoom;
  std::vector<std::vector<u32>> counts;
  counts.reserve(layers.size());
  for (const CaseLayer& layer : layers)
    counts.push_back(
        round_keeping_total(layer.counts, seed, kernels::kMaxGroups + layer.compartment));
  std::vector<CaseCell> chosen;
  for (u64 pixel = 0; !counts.empty() && pixel < counts.front().size(); ++pixel) {
    if (std::ranges::all_of(counts, [&](const auto& grid) { return grid[pixel] == 0; })) continue;
    std::vector<CaseCell> hosts;
    for (u32 i = 0; i < zoom * zoom; ++i) {
      const CaseCell cell{static_cast<u32>(pixel % columns * zoom + i % zoom),
                          static_cast<u32>(pixel / columns * zoom + i / zoom), 0};
      if (lattice.map.compartment_at(lattice.geometry, cell.x, cell.y) == 0) hosts.push_back(cell);
    }
    for (std::size_t layer = 0; layer < layers.size(); ++layer) {
      if (counts[layer][pixel] > hosts.size()) {
        layers[layer].origin.fail(fmt::format(
            "the pixel at x = {}, y = {} has more cases than hosts: {}, and {} in {} to take them "
            "from. A cell holds one individual; to keep every host, give the head counts as "
            "lattice.population",
            pixel % columns, pixel / columns, counts[layer][pixel], hosts.size(),
            scenario.model->compartments.front()));
      }
      for (u32 left = counts[layer][pixel]; left > 0; --left, hosts.pop_back()) {
        std::swap(hosts[draw_for_map(hosts.size(), seed, kNumberOfChoices, chosen.size())],
                  hosts.back());
        chosen.push_back({hosts.back().x, hosts.back().y, layers[layer].compartment});
      }
    }
  }
  return chosen;
}

void put_cases_on_map(LatticeSettings& lattice, const std::vector<CaseCell>& cases) {
  for (const auto& [x, y, compartment] : cases) {
    lattice.map.set(lattice.geometry, x, y, compartment);
    --lattice.map_counts.front();
    ++lattice.map_counts[compartment];
    if (!lattice.has_mapped_groups()) continue;
    const std::size_t first =
        lattice.group_map.compartment_at(lattice.geometry, x, y) * lattice.map_counts.size();
    --lattice.map_counts_by_group[first];
    ++lattice.map_counts_by_group[first + compartment];
  }
}

CountLayers layers_of_occupants(const LatticeSettings& lattice, std::vector<CaseLayer> case_layers,
                                const std::vector<CaseCell>& cases) {
  const kernels::Geometry& geometry = lattice.geometry;
  if (lattice.map.words.empty()) return {{{1}}};
  require_room_for_counts(lattice, 1 + case_layers.size());
  CountLayers layers{{{}}, false, std::move(case_layers)};
  for (u32 y = 0; y < geometry.height; ++y) {
    for (u32 x = 0; x < geometry.width; ++x) {
      const bool is_wall = lattice.is_wall(x, y);
      const bool is_inhabited = lattice.heads_at(x, y) != 0;
      layers.heads.front().push_back(is_wall ? NAN : static_cast<double>(is_inhabited));
      layers.compartments.push_back(is_inhabited ? lattice.map.compartment_at(geometry, x, y)
                                    : is_wall    ? kNodataCode
                                                 : 0);
      if (!lattice.has_mapped_groups()) continue;
      layers.groups.push_back(is_wall ? kNodataCode
                                      : lattice.group_map.compartment_at(geometry, x, y));
    }
  }
  for (CaseLayer& layer : layers.cases) {
    layer.counts.assign(geometry.cells(), 0);
    for (const auto& [x, y, compartment] : cases)
      layer.counts[u64{y} * geometry.width + x] += compartment == layer.compartment ? 1 : 0;
  }
  return layers;
}

}  // namespace epigrid::host

#include "host/scenario/maps/occupancy.hpp"

#include <fmt/format.h>

#include "host/base/memory.hpp"
#include "host/scenario/colours.hpp"
#include "kernels/core/sliced/philox.hpp"

namespace epigrid::host {
namespace {

using kernels::u32;
using kernels::u64;

/// Whether each cell's uniform is below its chance, drawing only the digits that it takes to tell.
class Occupancy {
 public:
  Occupancy(u64 seed, u32 word) : draws_{{seed, 0, 0, kernels::Purpose::kOccupancy}, word} {}

  bool inhabited(int bit, double chance) {
    const u64 threshold = kernels::threshold_of(chance);
    u32 prefix = 0;
    for (int b = 0; b < kernels::kUniformBlocks && threshold != 0; ++b) {
      if (b == drawn_) blocks_[drawn_++] = draws_.block(b);
      prefix = kernels::append_digit(prefix, blocks_[b], bit);
      const u64 limit = threshold >> (kernels::kWordBits - kernels::kBlockPlanes * (b + 1));
      if (prefix != limit) return prefix < limit;
    }
    return false;
  }

 private:
  kernels::portable::WordDraws draws_;
  std::array<kernels::Block<u32>, kernels::kUniformBlocks> blocks_{};
  int drawn_ = 0;
};

class GroupLabeller {
 public:
  GroupLabeller(Scenario& scenario, bool has_map) : lattice_(*scenario.lattice) {
    if (!has_map) return;
    const std::size_t groups = scenario.model->group_count();
    lattice_.group_map = kernels::Snapshot(lattice_.geometry, kernels::planes_for_groups(groups));
    lattice_.group_sizes.assign(groups, 0);
    lattice_.map_counts_by_group.assign(groups * lattice_.map_counts.size(), 0);
  }

  /// Returns whether the cell has a group.
  bool take(u32 x, u32 y, int compartment, int group) {
    left_out_ += group == kNodataCode ? 1 : 0;
    if (group == kNodataCode) return false;
    lattice_.group_map.set(lattice_.geometry, x, y, group);
    ++lattice_.group_sizes[group];
    ++lattice_.map_counts_by_group[group * lattice_.map_counts.size() + compartment];
    return true;
  }
  u64 left_out() const { return left_out_; }

 private:
  LatticeSettings& lattice_;
  u64 left_out_ = 0;
};

}  // namespace

void sample_occupancy(ParsedScenario& scenario, const PopulationRaster& raster,
                      const Field& at_fault) {
  const std::vector<std::uint8_t>& map = raster.map;
  const std::vector<float>& chances = raster.chances;
  LatticeSettings& lattice = *scenario.lattice;
  const kernels::Geometry& geometry = lattice.geometry;
  const auto empty_code = static_cast<int>(scenario.model->compartments.size());
  const bool has_empty =
      std::ranges::count(map, kNodataCode) + std::ranges::count(raster.groups, kNodataCode) > 0 ||
      std::any_of(chances.begin(), chances.end(), [](float chance) { return chance < 1; });
  const int codes = empty_code + (has_empty ? 1 : 0);
  if (codes > kernels::kMaxCompartments) {
    at_fault.fail(
        fmt::format("a lattice can have at most {} compartments, and empty cells count as one",
                    kernels::kMaxCompartments));
  }
  if (static_cast<double>(geometry.words() * sizeof(u32) * kernels::planes_for(codes)) >
      available_memory() / 4) {
    lattice.size_origin.fail(
        fmt::format("a {} x {} lattice is too big for the {} of memory that is available",
                    geometry.width, geometry.height, format_available()));
  }
  lattice.has_empty_cells = has_empty;
  lattice.map = kernels::Snapshot(geometry, kernels::planes_for(codes));
  lattice.map_counts.assign(empty_code, 0);
  const kernels::Planes planes = lattice.map.planes(geometry.words());
  GroupLabeller labels(scenario, !raster.groups.empty());
  kernels::Snapshot* const walls =
      lattice.landscape.movement && has_empty ? &lattice.landscape.movement->walls : nullptr;
  if (walls != nullptr) *walls = kernels::Snapshot(geometry, 1);
  double expected = 0;
  double variance = 0;
  for (const double chance : chances) {
    expected += chance;
    variance += chance * (1 - chance);
  }
  lattice.chance_of_vacancy = expected > 0 ? variance / expected : 0;
  const u64 seed = scenario.run ? scenario.run->layout_seed : 1;
  for (u32 y = 0; y < geometry.height; ++y) {
    u64 pixel = u64{y / raster.zoom} * (geometry.width / raster.zoom);
    u32 within = 0;
    for (u32 x = 0; x < geometry.width;) {
      const u32 word = y * geometry.pitch() + x / kernels::kWordBits;
      Occupancy draws(seed, word);
      std::array<u32, kernels::kMaxCompartments> members{};
      for (int bit = 0; bit < kernels::kWordBits && x < geometry.width; ++bit, ++x) {
        const int code = map.empty() ? 0 : map[pixel];
        const float chance = chances[chances.size() == 1 ? 0 : pixel];
        bool lives =
            code != kNodataCode && chance > 0 && (chance == 1 || draws.inhabited(bit, chance));
        if (lives && !raster.groups.empty()) lives = labels.take(x, y, code, raster.groups[pixel]);
        if (walls != nullptr && (code == kNodataCode || !(chance > 0) ||
                                 (!raster.groups.empty() && raster.groups[pixel] == kNodataCode)))
          walls->set(geometry, x, y, 1);
        members[lives ? code : empty_code] |= 1U << bit;
        if (++within == raster.zoom) std::tie(within, pixel) = std::pair(0, pixel + 1);
      }
      for (int code = 0; code < codes; ++code) {
        if (code < empty_code) lattice.map_counts[code] += kernels::count_bits(members[code]);
        for (int p = 0; code >> p != 0; ++p)
          planes.plane(p)[word] |= members[code] & kernels::spread_bit(code, p);
      }
    }
  }
  if (labels.left_out() > 0 && (!map.empty() || chances.size() > 1)) {
    scenario.diagnostics.push_back(
        warning("cells_without_group", at_fault.origin(),
                fmt::format("the groups' map gives no group to {}, so those are left empty",
                            pluralize(static_cast<double>(labels.left_out()), "inhabited cell"))));
  }
}

}  // namespace epigrid::host

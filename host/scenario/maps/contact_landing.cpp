#include "host/scenario/maps/contact_landing.hpp"

#include <cmath>

#include "host/scenario/population/count_landing.hpp"

namespace epigrid::host {
namespace {

using kernels::Geometry;
using kernels::Offset;
using kernels::u32;
using kernels::u64;

/// 2^64 over the golden ratio. Its multiples are spread evenly.
constexpr u64 kGolden = 0x9E3779B97F4A7C15;

std::vector<Offset> neighbour_offsets(const Geometry& geometry) {
  std::vector<Offset> offsets;
  for (int y = -geometry.radius; y <= geometry.radius; ++y) {
    for (int x = -geometry.reach(y); x <= geometry.reach(y); ++x) {
      if (x != 0 || y != 0) offsets.push_back({x, y});
    }
  }
  return offsets;
}

/// An even sample of the kernel.
std::vector<Offset> jump_offsets(const kernels::JumpTable& jumps) {
  constexpr u64 kDraws = 1 << 15;
  std::vector<Offset> offsets;
  for (u64 i = 1; i <= kDraws; ++i) {
    const Offset offset = draw_offset(jumps.view(), i * kGolden);
    const auto squared = [](std::int64_t along) { return static_cast<u64>(along * along); };
    if (squared(offset.x) + squared(offset.y) <= jumps.reach_squared) offsets.push_back(offset);
  }
  return offsets;
}

/// On a lattice with no empty cell, the share of the offsets that stay within its edges.
double share_inside(const Geometry& geometry, const std::vector<Offset>& offsets) {
  if (geometry.periodic()) return 1;
  double sum = 0;
  for (const auto [x, y] : offsets) {
    sum += std::max(1 - 1.0 * std::abs(x) / geometry.width, 0.0) *
           std::max(1 - 1.0 * std::abs(y) / geometry.height, 0.0);
  }
  return sum / static_cast<double>(offsets.size());
}

/// A lattice with empty cells or with a map of groups. Groups that are placed at random count as
/// one.
class MappedLattice {
 public:
  explicit MappedLattice(const LatticeSettings& lattice)
      : lattice_(lattice),
        geometry_(lattice.geometry),
        sizes_(lattice.group_map.words.empty() ? std::vector{lattice.population()}
                                               : lattice.group_sizes) {}

  /// Returns the matrix of `landing_factors` for contacts at these offsets.
  std::vector<double> factors(const std::vector<Offset>& offsets) const {
    constexpr u64 kLookUps = 1 << 19;
    constexpr u64 kOffsetsForACase = 32;
    const std::size_t groups = sizes_.size();
    std::vector<double> landed(groups * groups);
    for (std::size_t from = 0; from < groups; ++from) {
      if (sizes_[from] == 0) continue;
      const u64 look_ups = std::max<u64>(kLookUps / groups, kLookUps / 8);
      const u64 cases =
          std::min(sizes_[from], look_ups / std::min<u64>(offsets.size(), kOffsetsForACase));
      const u64 each = std::min<u64>(offsets.size(), look_ups / cases);
      u64 next_offset = 0;
      for_sample(from, cases, [&](u32 x, u32 y) {
        for (u64 i = 0; i < each; ++i) {
          const int to = group_at(x, y, offsets[next_offset++ % offsets.size()]);
          if (to != kernels::kNone) ++landed[to * groups + from];
        }
      });
      for (std::size_t to = 0; to < groups; ++to) {
        const double share =
            static_cast<double>(sizes_[to]) / static_cast<double>(lattice_.population());
        if (share > 0) landed[to * groups + from] /= static_cast<double>(next_offset) * share;
      }
    }
    return landed;
  }

 private:
  int empty_code() const { return static_cast<int>(lattice_.map_counts.size()); }

  /// kNone for an empty cell, or one beyond an edge.
  int group_at(std::int64_t x, std::int64_t y, Offset offset) const {
    const auto moved = [&](std::int64_t index, std::int64_t size) {
      return geometry_.periodic() ? (index % size + size) % size : index < size ? index : -1;
    };
    x = moved(x + offset.x, geometry_.width);
    y = moved(y + offset.y, geometry_.height);
    if (x < 0 || y < 0 || lattice_.map.compartment_at(geometry_, x, y) == empty_code())
      return kernels::kNone;
    return sizes_.size() == 1 ? 0 : lattice_.group_map.compartment_at(geometry_, x, y);
  }

  /// The cells of a word that have a number in a map's planes.
  u32 cells_with(const kernels::Snapshot& map, u64 word, int number) const {
    u32 cells = kernels::kAllBits;
    for (u64 index = word; index < map.words.size(); index += geometry_.words(), number /= 2)
      cells &= number % 2 == 1 ? map.words[index] : ~map.words[index];
    return number == 0 ? cells : 0;
  }

  /// Calls `body(x, y)` for one inhabitant of the group from each of `count` equal stretches of
  /// them.
  template <class Body>
  void for_sample(std::size_t group, u64 count, const Body& body) const {
    const auto index_of = [&](u64 stretch) {
      const double within = static_cast<double>((stretch * kGolden) >> 32U) * 0x1p-32;
      return static_cast<u64>((static_cast<double>(stretch) + within) *
                              (static_cast<double>(sizes_[group]) / static_cast<double>(count)));
    };
    u64 passed = 0;
    u64 stretch = 0;
    for (u64 word = 0; word < geometry_.words() && stretch < count; ++word) {
      const u32 left = word % geometry_.pitch() * kernels::kWordBits;
      u32 cells = kernels::low_bits(
                      static_cast<int>(std::min<u32>(geometry_.width - left, kernels::kWordBits))) &
                  ~cells_with(lattice_.map, word, empty_code()) &
                  cells_with(lattice_.group_map, word, static_cast<int>(group));
      const u64 end = passed + kernels::count_bits(cells);
      for (; stretch < count && index_of(stretch) < end; ++stretch) {
        for (; passed < index_of(stretch); ++passed) cells &= cells - 1;
        body(left + kernels::lowest_bit(cells), word / geometry_.pitch());
      }
      passed = end;
    }
  }

  const LatticeSettings& lattice_;
  const Geometry& geometry_;
  std::vector<u64> sizes_;
};

}  // namespace

std::vector<double> landing_factors(const LatticeSettings& lattice, const analysis::Model& model) {
  if (lattice.counts) {
    return count_landing_factors(
        lattice, model, neighbour_offsets(lattice.geometry),
        lattice.jump_share > 0 ? jump_offsets(lattice.jumps) : std::vector<Offset>());
  }
  const std::size_t groups = model.group_count();
  std::vector<double> factors(groups * groups, 1);
  const auto add = [&](double weight, const std::vector<Offset>& offsets) {
    const std::vector<double> own = lattice.has_empty_cells || !lattice.group_map.words.empty()
                                        ? MappedLattice(lattice).factors(offsets)
                                        : std::vector{share_inside(lattice.geometry, offsets)};
    for (std::size_t i = 0; i < factors.size(); ++i)
      factors[i] += weight * (own[i % own.size()] - 1);
  };
  const double near = 1 - lattice.long_range;
  // The other rules tie infection to the whole lattice's prevalence, wherever the contacts are.
  if (lattice.transmission == kernels::Transmission::kLocal && near * (1 - lattice.jump_share) > 0)
    add(near * (1 - lattice.jump_share), neighbour_offsets(lattice.geometry));
  if (near * lattice.jump_share > 0) add(near * lattice.jump_share, jump_offsets(lattice.jumps));
  for (double& factor : factors) factor = std::max(factor, 0.0);
  return factors;
}

double share_of_jumps_inside(const LatticeSettings& lattice) {
  return share_inside(lattice.geometry, jump_offsets(lattice.jumps));
}

double peak_head_count_ratio(const LatticeSettings& lattice) {
  const Geometry& geometry = lattice.geometry;
  const auto radius = static_cast<u32>(geometry.radius);
  const double own_share = lattice.counts->spec.own_cell.value_or(0);
  double squares = 0;
  double highest = 0;
  for (u32 y = 0; y < geometry.height; ++y) {
    for (u32 x = 0; x < geometry.width; ++x) {
      const auto own = static_cast<double>(lattice.heads_at(x, y));
      squares += own * own;
      // Only a cell that is fuller than the best neighbourhood so far is tried as a centre.
      if (own <= highest) continue;
      const u32 left = x - std::min(x, radius);
      const u32 top = y - std::min(y, radius);
      const kernels::Rectangle around{left, top, std::min(x + radius + 1, geometry.width) - left,
                                      std::min(y + radius + 1, geometry.height) - top};
      const double mean = static_cast<double>(lattice.inhabitants_in(around)) /
                          (1.0 * around.width * around.height);
      highest = std::max(highest, std::lerp(mean, own, own_share));
    }
  }
  return squares > 0 ? highest * static_cast<double>(lattice.population()) / squares : 1;
}

double peak_crowding(const LatticeSettings& lattice) {
  constexpr u32 kMaxBlocksAlong = 512;
  if (!lattice.has_grid || !lattice.has_empty_cells) return 1;
  const Geometry& geometry = lattice.geometry;
  const u32 side = std::max({8U, static_cast<u32>(geometry.radius),
                             std::max(geometry.width, geometry.height) / kMaxBlocksAlong});
  const auto inhabitants_and_cells = [&](u32 x, u32 y, u32 extent) {
    const kernels::Rectangle area{x, y, std::min(extent, geometry.width - x),
                                  std::min(extent, geometry.height - y)};
    return std::pair(static_cast<double>(lattice.inhabitants_in(area)),
                     1.0 * area.width * area.height);
  };
  double fullest = 0;
  double crowding_sum = 0;
  for (u32 y = 0; y < geometry.height; y += side) {
    for (u32 x = 0; x < geometry.width; x += side) {
      const auto [own, own_cells] = inhabitants_and_cells(x, y, side);
      crowding_sum += own * (own - 1) / std::max(own_cells - 1, 1.0);
      // The squares overlap by half, and those at an edge are moved inwards.
      const auto inside = [&](u32 start, u32 size) {
        return std::min(start, size - std::min(size, 2 * side));
      };
      const auto [near, cells] =
          inhabitants_and_cells(inside(x, geometry.width), inside(y, geometry.height), 2 * side);
      fullest = std::max(fullest, near / cells);
    }
  }
  return crowding_sum > 0
             ? std::max(fullest * static_cast<double>(lattice.population()) / crowding_sum, 1.0)
             : 1;
}

}  // namespace epigrid::host

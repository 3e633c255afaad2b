#include "host/scenario/population/count_layers.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "host/base/memory.hpp"
#include "host/scenario/colours.hpp"
#include "host/scenario/population/pixel_counts.hpp"

namespace epigrid::host {
namespace {

using kernels::u32;
using kernels::u64;

constexpr u64 kMaxIndividuals = (u64{1} << kernels::kMaxCellBits) - 1;

double or_none(double count) { return count > 0 ? count : 0; }

kernels::CountGrid shared_grid(std::vector<u32> counts) {
  return {0, std::make_shared<const std::vector<u32>>(std::move(counts))};
}

class CountLatticeMaker {
 public:
  CountLatticeMaker(ParsedScenario& scenario, CountSettings settings, CountLayers layers,
                    u32 aggregate)
      : scenario_(scenario),
        lattice_(*scenario.lattice),
        settings_(lattice_.counts.emplace(std::move(settings))),
        layers_(std::move(layers)),
        merge_{lattice_.geometry.width, lattice_.geometry.height, aggregate},
        seed_(scenario.run ? scenario.run->layout_seed : 1) {}

  void make() {
    lattice_.has_empty_cells = false;
    lattice_.chance_of_vacancy = 0;
    lattice_.map = lattice_.group_map = {};
    lattice_.map_counts.assign(scenario_.model->compartments.size(), 0);
    is_uniform() ? make_uniform() : make_from_grids();
    if (lattice_.population() == 0) settings_.origin.fail("nobody lives on this lattice");
    if (lattice_.population() > kMaxIndividuals) {
      settings_.origin.fail(fmt::format(
          "the lattice would hold {} individuals, and the limit is {}",
          format_fixed(static_cast<double>(lattice_.population())), format_fixed(kMaxIndividuals)));
    }
    for (analysis::Transition& transition : scenario_.model->transitions) {
      if (const double factor = settings_.ode_contact_factor();
          factor != 1 && !transition.from.empty())
        transition.contact_weights.assign(transition.contact.size(), factor);
    }
  }

 private:
  bool is_uniform() const {
    const std::vector<double>& heads = layers_.heads.front();
    return !lattice_.has_grid && heads.size() == 1 && merge_.side == 1 &&
           heads.front() == std::floor(heads.front());
  }

  void make_uniform() {
    require_room_for_counts(lattice_, 0);
    const auto each = static_cast<u32>(layers_.heads.front().front());
    settings_.spec.heads = {{each}};
    lattice_.map_counts.front() = lattice_.geometry.cells() * each;
    settings_.mean_heads = each;
  }

  void make_from_grids() {
    require_room_for_counts(lattice_, layers_.heads.size() + layers_.cases.size());
    for (std::vector<double>& heads : layers_.heads)
      heads.resize(lattice_.geometry.cells(), heads.front());
    leave_out_unmapped();
    require_hosts_for_cases();
    lattice_.geometry.width = merge_.columns();
    lattice_.geometry.height = merge_.rows();
    if (lattice_.georeference)
      lattice_.georeference = lattice_.georeference->aggregated(merge_.side);
    const std::vector<double> mapped = heads_by_compartment();
    lattice_.map = as_planes(merge_.majorities(std::move(layers_.compartments)),
                             kernels::planes_for(static_cast<int>(lattice_.map_counts.size())));
    lattice_.group_map = as_planes(merge_.majorities(std::move(layers_.groups)),
                                   kernels::planes_for_groups(scenario_.model->group_count()));
    std::vector<std::vector<u32>> cases;
    for (CaseLayer& layer : layers_.cases) {
      cases.push_back(round_keeping_total(merge_.sums(std::move(layer.counts)), seed_,
                                          kernels::kMaxGroups + layer.compartment));
    }
    for (std::vector<double>& heads : layers_.heads) heads = merge_.sums(std::move(heads));
    make_room_for(cases);
    round_heads();
    add_cases(std::move(cases));
    count_individuals();
    warn_of_outvoted(mapped);
  }

  /// Returns the individuals in each compartment of the map, before its pixels are merged.
  std::vector<double> heads_by_compartment() const {
    std::vector<double> totals(lattice_.map_counts.size());
    for (u64 pixel = 0; pixel < layers_.compartments.size(); ++pixel) {
      for (const std::vector<double>& heads : layers_.heads) {
        if (heads[pixel] > 0) totals[layers_.compartments[pixel]] += heads[pixel];
      }
    }
    return totals;
  }

  void warn_of_outvoted(const std::vector<double>& mapped) {
    for (std::size_t c = 1; c < mapped.size(); ++c) {
      const auto left = static_cast<double>(lattice_.map_counts[c]);
      if (merge_.side == 1 || mapped[c] < 1 || (left > mapped[c] / 2 && left < 2 * mapped[c]))
        continue;
      scenario_.diagnostics.push_back(warning(
          "map_changed_by_aggregate", settings_.origin,
          fmt::format(
              "the map puts {0} in {1}, but {2} after lattice.aggregate, since a cell takes the "
              "value of most of its pixels. To keep them, give [initial] {1} a grid of \"counts\"",
              format_fixed(mapped[c]), scenario_.model->compartments[c], format_fixed(left))));
    }
  }

  /// Rounds up the fractions of the cells that would otherwise have too few hosts for their cases,
  /// and lowers the other fractions to keep the total.
  void make_room_for(const std::vector<std::vector<u32>>& cases) {
    const auto fraction = [](double heads) { return heads > 0 ? heads - std::floor(heads) : 0; };
    double added = 0;
    double fractions = 0;
    for (u64 cell = 0; cell < lattice_.geometry.cells() && !cases.empty(); ++cell) {
      double lacking = 0;
      for (const std::vector<u32>& counts : cases) lacking += counts[cell];
      for (const std::vector<double>& heads : layers_.heads)
        lacking -= std::floor(or_none(heads[cell]));
      for (std::vector<double>& heads : layers_.heads) {
        if (lacking > 0 && fraction(heads[cell]) > 0) {
          added += 1 - fraction(heads[cell]);
          heads[cell] = std::ceil(heads[cell]);
          --lacking;
        }
        fractions += fraction(heads[cell]);
      }
    }
    if (added == 0 || fractions == 0) return;
    for (std::vector<double>& heads : layers_.heads) {
      for (double& count : heads) count -= fraction(count) * std::min(added / fractions, 1.0);
    }
  }

  /// Makes walls of the pixels in which a map has no data.
  void leave_out_unmapped() {
    double left_out = 0;
    for (const std::vector<std::uint8_t>* codes : {&layers_.compartments, &layers_.groups}) {
      for (u64 pixel = 0; pixel < codes->size(); ++pixel) {
        if ((*codes)[pixel] != kNodataCode) continue;
        for (std::vector<double>& heads : layers_.heads)
          left_out += or_none(std::exchange(heads[pixel], NAN));
      }
    }
    if (left_out < 0.5 || !heads_vary_) return;
    scenario_.diagnostics.push_back(warning(
        "population_off_map", settings_.origin,
        fmt::format("the pixels in which a map has no data are left empty, and with them {}",
                    pluralize(std::round(left_out), "individual"))));
  }

  void require_hosts_for_cases() const {
    for (u64 pixel = 0; pixel < lattice_.geometry.cells() && !layers_.cases.empty(); ++pixel) {
      double hosts = 0;
      if (layers_.compartments.empty() || layers_.compartments[pixel] == 0) {
        for (const std::vector<double>& heads : layers_.heads) hosts += or_none(heads[pixel]);
      }
      double cases = 0;
      for (const CaseLayer& layer : layers_.cases) {
        if ((cases += or_none(layer.counts[pixel])) <= std::ceil(hosts) + 1e-3) continue;
        layer.origin.fail(fmt::format(
            "the pixel at x = {}, y = {} has more cases than hosts: {:.10g}, and {:.10g} in {} to "
            "take them from. Check that the grids belong together, and that the population "
            "includes the cases",
            pixel % merge_.pixel_columns, pixel / merge_.pixel_columns, cases, hosts,
            scenario_.model->compartments.front()));
      }
    }
  }

  kernels::Snapshot as_planes(const std::vector<std::uint8_t>& codes, int plane_count) const {
    const kernels::Geometry& geometry = lattice_.geometry;
    kernels::Snapshot planes(geometry, codes.empty() ? 0 : plane_count);
    for (u64 cell = 0; cell < codes.size(); ++cell) {
      if (codes[cell] != kNodataCode && codes[cell] != 0)
        planes.set(geometry, cell % geometry.width, cell / geometry.width, codes[cell]);
    }
    return planes;
  }

  void round_heads() {
    const kernels::Geometry& geometry = lattice_.geometry;
    std::vector<bool> walls(geometry.cells(), true);
    std::vector<u32> so_far(layers_.heads.size() > 1 ? geometry.cells() : 0);
    for (std::vector<double>& merged : layers_.heads) {
      const std::vector<double> heads = std::move(merged);
      for (u64 cell = 0; cell < heads.size(); ++cell) {
        if (std::isnan(heads[cell])) continue;
        walls[cell] = false;
        const double most = std::ceil(heads[cell]) + (so_far.empty() ? 0 : so_far[cell]);
        if (most > kernels::kMaxHeadsPerCell) {
          settings_.origin.fail(fmt::format(
              "the cell at x = {}, y = {} would hold {:.0f} individuals, and the limit is {}{}",
              cell % geometry.width, cell / geometry.width, most, kernels::kMaxHeadsPerCell,
              merge_.side > 1 ? "; lower lattice.aggregate" : ""));
        }
        if (!so_far.empty()) so_far[cell] = static_cast<u32>(most);
      }
      settings_.spec.heads.push_back(
          shared_grid(round_keeping_total(heads, seed_, settings_.spec.heads.size())));
    }
    if (std::ranges::count(walls, true) != 0) settings_.walls = std::move(walls);
  }

  /// The majority of a map, or several cases in pixels with a fraction of a host each, can leave a
  /// cell with fewer hosts than cases.
  void add_cases(std::vector<std::vector<u32>> rounded) {
    const kernels::Geometry& geometry = lattice_.geometry;
    for (CaseLayer& layer : layers_.cases) {
      std::vector<u32>& cases = rounded[settings_.spec.cases.size()];
      u64 lost = 0;
      for (u64 cell = 0; cell < cases.size(); ++cell) {
        if (cases[cell] == 0) continue;
        const u32 x = cell % geometry.width;
        const u32 y = cell / geometry.width;
        u64 room = lattice_.map.compartment_at(geometry, x, y) == 0 ? lattice_.heads_at(x, y) : 0;
        for (const kernels::CaseGrid& earlier : settings_.spec.cases)
          room -= earlier.counts.at(cell);
        if (cases[cell] > room) lost += std::exchange(cases[cell], room) - room;
      }
      settings_.spec.cases.push_back({layer.compartment, shared_grid(std::move(cases))});
      if (lost == 0) continue;
      scenario_.diagnostics.push_back(warning(
          "cases_without_hosts", layer.origin,
          fmt::format("{} found no host in {}; {}", pluralize(static_cast<double>(lost), "case"),
                      scenario_.model->compartments.front(),
                      lattice_.map.words.empty() ? "give head counts that include the cases"
                                                 : "a merged cell takes the value of most of its "
                                                   "pixels, so lower lattice.aggregate")));
    }
  }

  void count_individuals() {
    const kernels::Geometry& geometry = lattice_.geometry;
    const std::size_t compartments = lattice_.map_counts.size();
    const bool by_group = layers_.heads_are_by_group || !lattice_.group_map.words.empty();
    const int groups = by_group ? static_cast<int>(scenario_.model->group_count()) : 0;
    lattice_.group_sizes.assign(groups, 0);
    lattice_.map_counts_by_group.assign(groups * compartments, 0);
    double pairs = 0;
    for (u32 y = 0, cell = 0; y < geometry.height; ++y) {
      for (u32 x = 0; x < geometry.width; ++x, ++cell) {
        const u64 heads = lattice_.heads_at(x, y);
        if (heads == 0) continue;
        const int compartment = lattice_.map.compartment_at(geometry, x, y);
        pairs += static_cast<double>(heads * heads);
        lattice_.map_counts[compartment] += heads;
        for (const kernels::CaseGrid& cases : settings_.spec.cases) {
          lattice_.map_counts.front() -= cases.counts.at(cell);
          lattice_.map_counts[cases.compartment] += cases.counts.at(cell);
        }
        for (int group = 0; group < groups; ++group) {
          const u32 members = lattice_.group_heads_at(group, x, y);
          lattice_.group_sizes[group] += members;
          lattice_.map_counts_by_group[group * compartments + compartment] += members;
        }
      }
    }
    if (pairs > 0) settings_.mean_heads = pairs / static_cast<double>(lattice_.population());
  }

  ParsedScenario& scenario_;
  LatticeSettings& lattice_;
  CountSettings& settings_;
  CountLayers layers_;
  /// Whether a grid gives the head counts. With one number, a map's gaps are what shapes the land.
  bool heads_vary_ = layers_.heads.front().size() > 1;
  Aggregation merge_;
  u64 seed_;
};

}  // namespace

void require_room_for_counts(const LatticeSettings& lattice, std::size_t layers) {
  const kernels::Geometry& geometry = lattice.geometry;
  if (!kernels::fits_count_lattice(geometry)) {
    lattice.size_origin.fail(fmt::format(
        "a {} x {} lattice is too big for head counts, whose limit is about {:.3g} cells",
        geometry.width, geometry.height, static_cast<double>(kernels::kMaxCountCells)));
  }
  const auto bytes =
      static_cast<double>(geometry.cells() * layers * (sizeof(double) + sizeof(u32)));
  if (bytes > 1e7 && bytes > available_memory()) {
    lattice.size_origin.fail(
        fmt::format("a {} x {} lattice is too big for the {} of memory that is available",
                    geometry.width, geometry.height, format_available()));
  }
}

void make_count_lattice(ParsedScenario& scenario, CountSettings settings, CountLayers layers,
                        u32 aggregate) {
  CountLatticeMaker(scenario, std::move(settings), std::move(layers), aggregate).make();
}

}  // namespace epigrid::host

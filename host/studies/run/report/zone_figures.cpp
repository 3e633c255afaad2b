#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/ensemble/flow_series.hpp"
#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/ensemble/maps/lattice_picture.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/studies/run/report/map_set.hpp"
#include "host/studies/run/report/sections.hpp"

namespace epigrid::host {
namespace {

/// Returns each zone's mean infections under one policy.
std::vector<double> infections_by_zone(const Scenario& scenario, const Results& results,
                                       std::size_t policy) {
  const FlowSeries everyone(scenario, results, policy, flow_names(scenario), 0);
  std::vector<double> totals(scenario.lattice->landscape.zone_names.size());
  for (std::size_t record = 0; record < scenario.run->schedule.record_count(); ++record) {
    for (std::size_t zone = 0; zone < totals.size(); ++zone)
      totals[zone] += everyone.in_zone(zone).mean(record);
  }
  return totals;
}

/// Returns a choropleth map of the infections for each starting individual.
CoarseMap zone_map(const LatticeSettings& lattice, std::span<const double> infections) {
  constexpr std::uint32_t kMaxSide = 480;
  const kernels::Geometry& geometry = lattice.geometry;
  const kernels::ZoneView zones = lattice.landscape.tables.zones.view();
  const std::uint32_t block = block_for(geometry, kMaxSide);
  CoarseMap map{block, static_cast<std::uint32_t>(kernels::divide_up(geometry.width, block)),
                static_cast<std::uint32_t>(kernels::divide_up(geometry.height, block))};
  for (std::uint32_t y = 0; y < geometry.height; y += block) {
    for (std::uint32_t x = 0; x < geometry.width; x += block) {
      const std::uint32_t zone = zones.zone_at(y * geometry.width + x);
      const double size =
          zone < zones.count ? static_cast<double>(lattice.landscape.zone_sizes[zone]) : 0;
      map.inhabited.push_back(zone < zones.count);
      map.values.push_back(size > 0 ? infections[zone] / size : NAN);
    }
  }
  return map;
}

/// Returns each zone's name at its cell nearest to its centroid, or nothing if there are too many.
std::vector<std::pair<ChartPoint, std::string>> zone_labels(const LatticeSettings& lattice) {
  constexpr std::size_t kMaxLabels = 16;
  constexpr std::uint32_t kMaxSide = 200;
  const kernels::Geometry& geometry = lattice.geometry;
  const kernels::ZoneView zones = lattice.landscape.tables.zones.view();
  if (zones.count > kMaxLabels) return {};
  const std::uint32_t stride = block_for(geometry, kMaxSide);
  std::vector<Points> cells(zones.count);
  for (std::uint32_t y = 0; y < geometry.height; y += stride) {
    for (std::uint32_t x = 0; x < geometry.width; x += stride) {
      if (const std::uint32_t zone = zones.zone_at(y * geometry.width + x); zone < zones.count)
        cells[zone].push_back({x + 0.5, y + 0.5});
    }
  }
  std::vector<std::pair<ChartPoint, std::string>> labels;
  for (std::size_t zone = 0; zone < cells.size(); ++zone) {
    if (cells[zone].empty()) continue;
    ChartPoint sum;
    for (const ChartPoint& cell : cells[zone]) sum = {sum.x + cell.x, sum.y + cell.y};
    const auto count = static_cast<double>(cells[zone].size());
    const auto distance = [&](ChartPoint cell) {
      return std::abs(cell.x - sum.x / count) + std::abs(cell.y - sum.y / count);
    };
    labels.emplace_back(std::ranges::min(cells[zone], {}, distance),
                        lattice.landscape.zone_names[zone]);
  }
  return labels;
}

}  // namespace

void add_zones(Report& report, const Scenario& scenario, const Results& results) {
  constexpr std::size_t kMaxRows = 40;
  const LandscapeSettings& landscape = scenario.lattice->landscape;
  if (landscape.zone_names.empty()) return;
  MapSet maps{"zones", "Attack rate by zone", "Infections per 100 individuals", 100};
  maps.labels = zone_labels(*scenario.lattice);
  TextTable table{"Mean infections in each zone", {{"zone", "individuals at the start"}}};
  std::vector<std::vector<double>> infections;
  for (std::size_t p = 0; p < std::min(results.policies.size(), kMaxPoliciesDrawn); ++p) {
    maps.maps.push_back(zone_map(
        *scenario.lattice, infections.emplace_back(infections_by_zone(scenario, results, p))));
    table.rows.front().push_back(results.policies[p].name);
  }
  std::vector<std::size_t> order(landscape.zone_names.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t zone) { return infections[0][zone]; });
  if (order.size() > kMaxRows) {
    table.notes.push_back(
        fmt::format("These are the {} of {} zones with the most infections under “{}”.", kMaxRows,
                    order.size(), results.policies.front().name));
    order.resize(kMaxRows);
  }
  for (const std::size_t zone : order) {
    TextRow& row = table.rows.emplace_back(TextRow{
        landscape.zone_names[zone], format_fixed(static_cast<double>(landscape.zone_sizes[zone]))});
    for (const std::vector<double>& own : infections)
      row.push_back(format_fixed(own[zone], own[zone] < 100 ? 1 : 0));
  }
  report.heading("Zones");
  report.paragraph(
      "The maps show each zone's mean infections, relative to the individuals that it started "
      "with. White cells are in no zone. zones.csv has every flow by time, with its spread.");
  report.figures(figures_of(maps, scenario));
  report.table(table);
}

}  // namespace epigrid::host

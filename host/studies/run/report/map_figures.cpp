#include <fmt/format.h>

#include <algorithm>

#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/ensemble/maps/cell_maps.hpp"
#include "host/ensemble/maps/lattice_picture.hpp"
#include "host/studies/run/report/map_set.hpp"
#include "host/studies/run/report/sections.hpp"

namespace epigrid::host {

void add_maps(Report& report, const Scenario& scenario, const Results& results) {
  constexpr std::uint32_t kMaxSide = 160;
  if (!scenario.run->maps) return;
  const std::uint32_t block =
      readable_block(*scenario.lattice, block_for(scenario.lattice->geometry, kMaxSide));
  MapSet risk{"risk", "Probability of infection", "Ever infected (% of replicates)", 100,
              ColourScale::kSquareRoot};
  MapSet arrival{"arrival", "Time of arrival", with_unit("Mean first time", scenario.time_unit), 1};
  MapSet attack{"attack", "Attack rate", "Infections per 100 individuals", 100};
  MapSet averted{"averted", "Risk averted",          "Percentage points",
                 100,       ColourScale::kDiverging, {CoarseMap()}};
  for (std::size_t p = 0; p < std::min(results.policies.size(), kMaxPoliciesDrawn); ++p) {
    risk.maps.push_back(CellMap(scenario, results.policies[p], MapKind::kRisk).coarse(block));
    arrival.maps.push_back(CellMap(scenario, results.policies[p], MapKind::kArrival).coarse(block));
    if (scenario.lattice->counts)
      attack.maps.push_back(CellMap(scenario, results.policies[p], MapKind::kAttack).coarse(block));
    if (p == 0) continue;
    std::vector<double>& values = averted.maps.emplace_back(risk.maps.back()).values;
    std::ranges::transform(risk.maps.front().values, values, values.begin(), std::minus());
  }
  report.heading("Risk maps");
  report.paragraph(fmt::format(
      "A cell's risk is the share of replicates in which it {}. The colours follow its "
      "square root, so that small risks show.{}{}",
      scenario.lattice->counts ? "ever held a case" : "was ever infected",
      block > 1 ? fmt::format(" Each square is the mean of {0} x {0} cells.", block) : "",
      std::ranges::count(risk.maps.front().inhabited, false) != 0
          ? " Nobody lives in the white parts."
          : ""));
  report.figures(figures_of(risk, scenario));
  if (averted.maps.size() > 1) {
    report.paragraph(
        fmt::format("The risk averted is the risk under “{}” minus the risk under the policy. Blue "
                    "is a gain, and orange a loss.",
                    results.policies.front().name));
    report.figures(figures_of(averted, scenario));
  }
  if (!attack.maps.empty()) {
    report.paragraph(
        "A cell's attack rate is its mean number of infections, relative to the individuals that "
        "it started with.");
    report.figures(figures_of(attack, scenario));
  }
  report.paragraph(
      "Arrival is the mean time of a cell's first infection, among the replicates that had one. "
      "Grey cells had none.");
  report.figures(figures_of(arrival, scenario));
}

}  // namespace epigrid::host

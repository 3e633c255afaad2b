#include <algorithm>

#include "host/report/curves.hpp"
#include "host/studies/run/ode_discrepancy.hpp"
#include "host/studies/run/report/sections.hpp"
#include "host/studies/run/wavefront_speed.hpp"

namespace epigrid::host {
namespace {

Figure discrepancy_figure(const Scenario& scenario, const OdeDiscrepancy& discrepancy) {
  const RunSettings& run = *scenario.run;
  // Up to where every curve has fallen to a fiftieth of its peak for good.
  std::size_t last = 1;
  for (const EpidemicCurve* one : {&discrepancy.ode, &discrepancy.lattice,
                                   discrepancy.pairs ? &*discrepancy.pairs : &discrepancy.map}) {
    for (std::size_t r = last; r < one->infected.size(); ++r)
      last = one->infected[r] > one->peak / 50 ? r : last;
  }
  last += last / 10;
  Chart chart("From the ODE to the lattice",
              time_axis(scenario, run.time_at(run.schedule.step_of_record(last))),
              ChartAxis::from_zero("Infected"));
  const auto draw = [&](const EpidemicCurve& one, const std::string& label, const Style& style) {
    Points points;
    for (std::size_t r = 0; r < std::min(last + 1, one.infected.size()); ++r)
      points.push_back({run.time_at(run.schedule.step_of_record(r)), one.infected[r]});
    draw_curves(chart, {points, {}, {}, {}}, label, style);
  };
  draw(discrepancy.ode, "ODE", {0x333333, Dash::kDashed, Marker::kNone, 1.3});
  draw(discrepancy.map, "discrete map", {0xE69F00});
  if (discrepancy.spatial) draw(*discrepancy.spatial, "with r0_spatial", {0xCC79A7});
  if (discrepancy.pairs) draw(*discrepancy.pairs, "pair approximation", {0x0072B2});
  if (discrepancy.triangles)
    draw(*discrepancy.triangles, "pairs with clustering", {0x009E73, Dash::kDotted});
  draw(discrepancy.lattice, "lattice", {0x111111, Dash::kSolid, Marker::kNone, 2.4});
  return chart.figure("gap",
                      "The curves show only the recorded times, after any pulses, so they can stay "
                      "below the table's peaks, which are over all steps. The lattice's curve is a "
                      "mean of replicates that may peak at different times.");
}

}  // namespace

void add_ode_discrepancy(Report& report, const Scenario& scenario, const Results& results) {
  const std::optional<OdeDiscrepancy> discrepancy = explain_ode_discrepancy(scenario, results);
  if (!discrepancy) return;
  report.heading("Why the lattice differs from the ODE");
  report.paragraph(discrepancy->sentence());
  report.paragraph("The discrete map is the ODE solved with the lattice's time step. " +
                   (discrepancy->pairs
                        ? "The pair approximation adds the local depletion of susceptibles around "
                          "each case. Both start with the cases scattered at random, so the effect "
                          "of a patch or a map is part of the rest."
                        : "There is no pair approximation: " + discrepancy->why_no_pairs + "."));
  report.table(discrepancy->table(scenario));
  report.figures({discrepancy_figure(scenario, *discrepancy)});
  const std::string front = describe_wavefront(scenario, results.policies[discrepancy->policy],
                                               scenario.policies[discrepancy->policy].has_pulses());
  if (!front.empty()) report.paragraph(front);
}

}  // namespace epigrid::host

#include "host/studies/run/ode_discrepancy.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/ensemble/checks/spatial_r0.hpp"
#include "host/ensemble/metrics.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/scenario/make_plan.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/pairs.hpp"

namespace epigrid::host {
namespace {

constexpr std::array kCauses{"the time step", "where contacts land",
                             "local depletion of susceptibles",
                             "larger-scale structure and chance"};

EpidemicCurve solved(const Scenario& scenario, const analysis::Model& model,
                     const analysis::OdeProblem& problem) {
  const double population = head_count(scenario);
  EpidemicCurve curve;
  const analysis::OdeTotals totals =
      solve(model, scenario.run->dt, problem, [&](const analysis::State& state) {
        double& infected = curve.infected.emplace_back();
        for (const std::size_t c : model.infected) infected += state.shares[c] * population;
      });
  curve.peak = totals.peak_infected * population;
  curve.infections = totals.infections * population;
  return curve;
}

/// Returns the number infected at each recorded time. `count` takes an index into a series by time
/// and compartment.
template <class Count>
std::vector<double> infected_in(const Scenario& scenario, const Count& count) {
  std::vector<double> infected(scenario.run->schedule.record_count());
  for (std::size_t r = 0; r < infected.size(); ++r) {
    for (const std::size_t c : scenario.model->infected)
      infected[r] += count(r * scenario.model->compartments.size() + c);
  }
  return infected;
}

/// Returns the part of the discrepancy that is due to each of kCauses.
std::array<double, 4> parts_of(const OdeDiscrepancy& discrepancy, double EpidemicCurve::*measure) {
  const double landed = discrepancy.spatial.value_or(discrepancy.map).*measure;
  const double with_pairs = discrepancy.pairs ? *discrepancy.pairs.*measure : landed;
  return {discrepancy.map.*measure - discrepancy.ode.*measure, landed - discrepancy.map.*measure,
          with_pairs - landed, discrepancy.lattice.*measure - with_pairs};
}

std::string signed_text(double individuals) {
  constexpr double kRoundingError = 1e-6;
  if (std::abs(individuals) < kRoundingError) return "0";
  return (individuals > 0 ? "+" : "") + format_short(individuals);
}

/// Returns a clause such as "the lattice's peak is 45 % below the ODE's, and the largest cause is
/// ...".
std::string clause_for(const OdeDiscrepancy& discrepancy, double EpidemicCurve::*measure,
                       const char* name, double margin) {
  const double whole = discrepancy.lattice.*measure - discrepancy.ode.*measure;
  const std::array<double, 4> parts = parts_of(discrepancy, measure);
  const std::size_t cause =
      std::ranges::max_element(parts, {}, [](double part) { return std::abs(part); }) -
      parts.begin();
  if (std::abs(parts.at(cause)) <= std::max(margin, 0.01 * discrepancy.ode.*measure))
    return fmt::format("{} agrees with the ODE's, to within 1 % or the margin of its mean", name);
  if (std::abs(whole) <= margin)
    return fmt::format(
        "{} agrees with the ODE's to within the margin of its mean, though some of the effects "
        "below are larger",
        name);
  const bool is_fading =
      cause == 3 && discrepancy.major &&
      std::abs(discrepancy.lattice.*measure - *discrepancy.major.*measure) > std::abs(parts[3]) / 2;
  return fmt::format("{} is {} {} the ODE's {}, and the largest cause is {}{}", name,
                     format_short(std::abs(whole)), whole < 0 ? "below" : "above",
                     format_short(discrepancy.ode.*measure),
                     cause == 1 ? "that " + discrepancy.spatial_cause + " (r0_spatial)"
                     : cause == 3 && !discrepancy.pairs ? "space and chance"
                                                        : kCauses.at(cause),
                     is_fading ? ", mainly the outbreaks that die out early" : "");
}

}  // namespace

std::optional<OdeDiscrepancy> explain_ode_discrepancy(const Scenario& scenario,
                                                      const Results& results) try {
  // A step of the pairs takes about as long as they are many. This is a second or two.
  constexpr double kMaxWork = 1e7;
  const auto described = std::ranges::find_if(scenario.policies, [&](const PolicySettings& policy) {
    return why_pairs_do_not_apply(scenario, policy).empty();
  });
  OdeDiscrepancy discrepancy;
  discrepancy.policy =
      described == scenario.policies.end() ? 0 : described - scenario.policies.begin();
  const PolicyResults& policy = results.policies[discrepancy.policy];
  const RunSettings& run = *scenario.run;
  const auto states = static_cast<double>(scenario.plain_model().compartments.size());
  if (!policy.ode || run.schedule.steps == 0 || run.schedule.steps * states > kMaxWork) return {};
  discrepancy.ode = {infected_in(scenario, [&](std::size_t i) { return policy.ode->series[i]; }),
                     policy.ode->totals.peak_infected, policy.ode->totals.infections};
  const analysis::MeanEstimate peak = estimate(kPeakInfected, policy, run);
  const analysis::MeanEstimate infections = estimate(kInfections, policy, run);
  discrepancy.lattice = {
      infected_in(scenario, [&](std::size_t i) { return policy.series[i].mean(); }), *peak.mean,
      *infections.mean};
  discrepancy.peak_margin = peak.high().value_or(*peak.mean) - *peak.mean;
  discrepancy.infections_margin = infections.high().value_or(*infections.mean) - *infections.mean;
  if (const std::optional<double> from = major_from(results)) {
    const PolicyResults majors = outbreaks_of(policy, *from, true).members;
    if (!majors.outcomes.empty() && majors.outcomes.size() < policy.outcomes.size())
      discrepancy.major = {
          {}, *estimate(kPeakInfected, majors, run).mean, *estimate(kInfections, majors, run).mean};
  }
  analysis::OdeProblem problem =
      baseline_problem(scenario, outline_parameters(scenario), discrepancy.policy);
  problem.dynamics = discrete_map_of(run);
  const analysis::Model& model = scenario.counting_model();
  discrepancy.map = solved(scenario, model, problem);
  discrepancy.why_no_pairs =
      why_pairs_do_not_apply(scenario, scenario.policies[discrepancy.policy]);
  if (const std::optional<SpatialR0> r0 = spatial_r0(scenario); r0 && r0->differs()) {
    discrepancy.spatial = solved(scenario, r0->model, problem);
    discrepancy.spatial_cause = r0->cause;
    if (discrepancy.why_no_pairs.empty() &&
        (scenario.lattice->has_grid || !scenario.lattice->has_empty_cells))
      discrepancy.why_no_pairs = "it cannot represent a map or an edge, and here those change R0";
  }
  if (discrepancy.why_no_pairs.empty()) discrepancy.why_no_pairs = why_pairs_misread_map(scenario);
  if (discrepancy.why_no_pairs.empty() && run.schedule.steps * states * states > kMaxWork)
    discrepancy.why_no_pairs =
        "it would take too long for a report; `epigrid ode --pairs --discrete` solves it";
  if (!discrepancy.why_no_pairs.empty()) return discrepancy;
  problem.pairs = neighbours_of(scenario, false);
  discrepancy.pairs = solved(scenario, model, problem);
  problem.pairs = neighbours_of(scenario, true);
  if (problem.pairs->triangles > 0 && spreads_locally(scenario))
    discrepancy.triangles = solved(scenario, model, problem);
  return discrepancy;
} catch (const std::runtime_error&) {
  return {};  // The run has warned of what the solver cannot do.
}

TextTable OdeDiscrepancy::table(const Scenario& scenario) const {
  TextTable table{
      fmt::format("From the ODE to the lattice, under “{}”", scenario.policies[policy].name),
      {{"", "peak infected", "final size"}}};
  const auto add = [&](const std::string& name, double peak, double size, bool is_change) {
    table.rows.push_back({name, is_change ? signed_text(peak) : format_short(peak),
                          is_change ? signed_text(size) : format_short(size)});
  };
  const std::array<double, 4> of_peak = parts_of(*this, &EpidemicCurve::peak);
  const std::array<double, 4> of_size = parts_of(*this, &EpidemicCurve::infections);
  add("the ODE", ode.peak, ode.infections, false);
  add("the time step (the discrete map)", of_peak[0], of_size[0], true);
  if (spatial) add("the map and the edges (r0_spatial)", of_peak[1], of_size[1], true);
  if (pairs) add("local depletion of susceptibles (pairs)", of_peak[2], of_size[2], true);
  add(pairs ? "the rest: larger-scale structure and chance" : "the rest: space and chance",
      of_peak[3], of_size[3], true);
  if (major)
    add("(part of the rest: outbreaks that die out early)", lattice.peak - major->peak,
        lattice.infections - major->infections, true);
  if (triangles)
    add("(part of the rest: clustering of neighbours)", triangles->peak - pairs->peak,
        triangles->infections - pairs->infections, true);
  add("the lattice's mean", lattice.peak, lattice.infections, false);
  table.notes = {"The final size is the number of infections by the end of the run."};
  if (peak_margin + infections_margin > 0)
    table.notes.push_back(
        fmt::format("The lattice's means, and so the rest, have 95 % margins of ± {} for the peak "
                    "and ± {} for the final size.",
                    format_short(peak_margin), format_short(infections_margin)));
  return table;
}

std::string OdeDiscrepancy::sentence() const {
  std::string text = fmt::format(
      "{}. {}.", clause_for(*this, &EpidemicCurve::peak, "The lattice's peak", peak_margin),
      clause_for(*this, &EpidemicCurve::infections, "Its final size", infections_margin));
  if (!triangles) return text;
  const EpidemicCurve& aim = major ? *major : lattice;
  const auto are_triangles_nearer = [&](double EpidemicCurve::*measure) {
    return std::abs(*triangles.*measure - aim.*measure) < std::abs(*pairs.*measure - aim.*measure);
  };
  const bool in_peak = are_triangles_nearer(&EpidemicCurve::peak);
  const bool in_size = are_triangles_nearer(&EpidemicCurve::infections);
  return text + fmt::format(
                    " The pair approximation is nearer to {1} {0} a correction for the clustering "
                    "of neighbours, {2}.",
                    in_peak ? "with" : "without", major ? "the major outbreaks" : "the lattice",
                    in_peak == in_size ? "in both the peak and the final size"
                                       : "in the peak but not in the final size");
}

}  // namespace epigrid::host

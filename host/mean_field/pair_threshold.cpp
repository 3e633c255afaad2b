#include "host/mean_field/pair_threshold.hpp"

#include <fmt/format.h>

#include "analysis/pairs/pair_integrator.hpp"
#include "host/io/table/table.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/pairs.hpp"
#include "host/scenario/policy/ode_actions.hpp"

namespace epigrid::host {

std::optional<PairThreshold> pair_threshold_of(const Scenario& scenario,
                                               const analysis::MeanFieldAnalysis& mean_field) {
  if (!spreads_locally(scenario) || !mean_field.reproduction) return {};
  PairThreshold threshold{why_pairs_do_not_apply(scenario, {})};
  if (threshold.why_none.empty()) threshold.why_none = why_pairs_misread_map(scenario);
  if (mean_field.timing != analysis::Timing::kConstant)
    threshold.why_none = "the rates vary in time";
  if (!(mean_field.reproduction->r0 > 0)) threshold.why_none = "nobody is infected by anyone";
  if (!threshold.why_none.empty()) return threshold;
  try {
    analysis::AnalysisInput input = analysis_input(scenario);
    input.only_r0 = true;
    const analysis::Reproduction plain = *analysis::analyze(input).reproduction;
    const analysis::MeanField field(input.model, input.dt, analysis::Clock::kStopped);
    const auto needed = [&](bool with_triangles) -> std::optional<double> {
      const auto factor = analysis::pair_threshold_factor(
          field, neighbours_of(scenario, with_triangles), plain.disease_free, plain.r0);
      return factor ? std::optional(to_significant_digits(*factor * plain.r0, 5)) : std::nullopt;
    };
    threshold.r0 = needed(false);
    threshold.has_triangles = neighbours_of(scenario, true).triangles > 0;
    if (threshold.has_triangles) threshold.r0_with_triangles = needed(true);
  } catch (const std::runtime_error& error) {
    threshold = {error.what()};
  }
  return threshold;
}

namespace {

std::string note_on_space(const Scenario& scenario, const std::optional<SpatialR0>& on_lattice,
                          const std::optional<PairThreshold>& pairs) {
  if (on_lattice && on_lattice->changes_the_answer()) {
    return fmt::format(
        "R0 on this lattice differs from the well-mixed value because {}. {}All that follows is "
        "for a well-mixed population.",
        on_lattice->cause,
        !spreads_locally(scenario) ? ""
        : scenario.lattice->has_grid
            ? "A case also depletes the susceptibles around it, so an outbreak needs an R0 well "
              "above 1 where it starts. "
            : "A case also depletes the susceptibles around it, so an outbreak needs an r0_spatial "
              "well above 1; `epigrid threshold` measures how far above. ");
  }
  if (!spreads_locally(scenario)) return "";
  std::string predicted;
  if (pairs && pairs->why_none.empty()) {
    predicted = pairs->r0 ? fmt::format(" The pair approximation predicts {:.3g}", *pairs->r0)
                          : " The pair approximation predicts that no R0 is enough";
    if (pairs->r0_with_triangles)
      predicted += fmt::format(", or {:.3g} with clustering", *pairs->r0_with_triangles);
    predicted += pairs->r0 ? ", and the lattice's threshold is usually higher still." : ".";
  }
  return "That R0 is the well-mixed value. With spread between neighbours, the epidemic threshold "
         "is higher than 1." +
         predicted + " `epigrid threshold` measures it.";
}

}  // namespace

std::string well_mixed_note(const Scenario& scenario, const std::optional<SpatialR0>& on_lattice,
                            const std::optional<PairThreshold>& pairs) {
  const std::string means = note_on_means(scenario);
  const std::string space = note_on_space(scenario, on_lattice, pairs);
  return means + (means.empty() || space.empty() ? "" : " ") + space;
}

}  // namespace epigrid::host

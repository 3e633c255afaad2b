#include "host/ensemble/checks/spatial_r0.hpp"

#include <fmt/format.h>

#include "host/scenario/make_plan.hpp"
#include "host/scenario/maps/contact_landing.hpp"
#include "host/scenario/mean_field.hpp"

namespace epigrid::host {
namespace {

analysis::Model with_factors(const Scenario& scenario, analysis::Model model,
                             const std::vector<double>& factors) {
  const std::optional<analysis::Expansion>& expansion = scenario.expansion;
  const std::size_t groups = scenario.model->group_count();
  for (std::size_t t = 0; t < model.transitions.size(); ++t) {
    analysis::Transition& transition = model.transitions[t];
    if (transition.from.empty()) continue;
    transition.contact_weights.resize(transition.contact.size(), 1);
    for (std::size_t i = 0; i < transition.contact.size(); ++i) {
      transition.contact_weights[i] *=
          factors[expansion ? expansion->transitions[t].group * groups +
                                  expansion->compartments[transition.contact[i]].group
                            : 0];
    }
  }
  return model;
}

std::optional<double> r0_of(const Scenario& scenario, const analysis::Model& model) {
  const analysis::AnalysisInput own = analysis_input(scenario);
  const auto reproduction =
      analysis::analyze({model, own.dt, own.initial, own.disease_free, own.period, true})
          .reproduction;
  return reproduction ? std::optional(reproduction->r0) : std::nullopt;
}

std::string cause_of(const LatticeSettings& lattice, const std::vector<double>& factors,
                     bool is_higher) {
  const auto [min_factor, max_factor] = std::ranges::minmax(factors);
  if (lattice.counts && lattice.counts->spec.per && lattice.geometry.cells() == 1)
    return "a single cell has no neighbours, and contacts with them are lost unless own_cell = 1";
  if (lattice.counts && lattice.counts->spec.per && !lattice.has_mapped_groups()) {
    return is_higher
               ? "the cells around a case hold more individuals than its own"
               : "the cells within a case's reach hold fewer individuals than the ODE assumes";
  }
  if (is_higher)
    return "the map keeps groups apart, so more of a case's contacts are with its own group";
  if (lattice.has_mapped_groups() && max_factor > 2 * min_factor)
    return "the map separates groups that meet in the contact matrix";
  if (lattice.counts)
    return "cells hold so few individuals that many of a case's contacts are with itself, or find "
           "nobody";
  return lattice.has_empty_cells ? "many of a case's contacts land on empty cells"
                                 : "many of a case's contacts fall beyond the lattice's edge";
}

std::optional<SpatialR0> with_landing(const Scenario& scenario, bool only_if_far) try {
  constexpr double kNearlyOne = 0.1;
  if (!scenario.lattice || !scenario.run) return {};
  require_lattice_model(scenario);
  const std::vector<double> factors = landing_factors(*scenario.lattice, *scenario.model);
  const auto [min_factor, max_factor] = std::ranges::minmax(factors);
  const LatticeSettings& lattice = *scenario.lattice;
  const bool depends_on_density = lattice.counts && lattice.counts->spec.per;
  if (only_if_far && !depends_on_density && min_factor > 1 - kNearlyOne &&
      max_factor < 1 + kNearlyOne)
    return {};
  const std::optional<double> well_mixed = r0_of(scenario, scenario.analysed_model());
  if (!well_mixed) return {};
  analysis::Model model = with_factors(scenario, scenario.analysed_model(), factors);
  const std::optional<double> spatial =
      min_factor == 1 && max_factor == 1 ? well_mixed : r0_of(scenario, model);
  if (!spatial) return {};
  double crowded = *spatial;
  if (const double crowding =
          depends_on_density ? peak_head_count_ratio(lattice) : peak_crowding(lattice);
      crowding > 1) {
    const double far = lattice.long_range;
    std::vector<double> raised = factors;
    // Only density dependence lets a case make more contacts than in a well-mixed population.
    for (double& factor : raised) {
      factor = depends_on_density
                   ? std::max(factor, far + (1 - far) * crowding)
                   : std::min(far + (factor - far) * crowding, std::max(factor, 1.0));
    }
    crowded = r0_of(scenario, with_factors(scenario, scenario.analysed_model(), raised))
                  .value_or(crowded);
  }
  if (scenario.in_heads) model = with_factors(scenario, *scenario.in_heads, factors);
  return SpatialR0{*well_mixed, *spatial, crowded, std::move(model),
                   cause_of(*scenario.lattice, factors, *spatial > *well_mixed)};
} catch (const std::runtime_error&) {
  return {};  // `analyze` and `run` say why.
}

}  // namespace

std::optional<SpatialR0> spatial_r0(const Scenario& scenario) {
  return with_landing(scenario, false);
}

std::optional<Diagnostic> check_spatial_r0(const Scenario& scenario) {
  return scenario.expects_r0_spatial ? std::nullopt
                                     : check_spatial_r0(scenario, with_landing(scenario, true));
}

std::optional<Diagnostic> check_spatial_r0(const Scenario& scenario,
                                           const std::optional<SpatialR0>& r0) {
  if (scenario.expects_r0_spatial || !r0 || !r0->changes_the_answer()) return {};
  constexpr double kUneven = 1.5;
  const std::string unevenness =
      r0->crowded > kUneven * r0->spatial || r0->hides_crowded_places()
          ? fmt::format(
                "That is a mean over the map; in its most crowded places it is about {:.2g}. ",
                r0->crowded)
          : "";
  const std::string rescaling = r0->spatial > 0 ? fmt::format(
                                                      "To give the lattice a mean R0 of {:.3g}, "
                                                      "multiply the rates of infection by {:.3g}. ",
                                                      r0->well_mixed, r0->well_mixed / r0->spatial)
                                                : "";
  return warning(
      "r0_spatial",
      fmt::format(
          "R0 is {:.3g} in a well-mixed population, but {:.3g} on this lattice (r0_spatial), "
          "because {}. The ODE follows the first and the lattice the second. {}{}Once the rates "
          "are meant for this lattice, say so with r0 = \"spatial\" under [analysis]",
          r0->well_mixed, r0->spatial, r0->cause, unevenness, rescaling));
}

}  // namespace epigrid::host

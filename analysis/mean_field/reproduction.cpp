#include "analysis/mean_field/reproduction.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "analysis/mean_field/conditions.hpp"
#include "analysis/mean_field/rest.hpp"
#include "analysis/mean_field/simplex.hpp"
#include "analysis/numerics/scalar.hpp"

namespace epigrid::analysis {
namespace {

Shares disease_free_state(const MeanField& field) {
  const std::string& first = field.model().compartments.front();
  const std::string advice = "; give one with [analysis] disease_free = {...}";
  if (field.model().is_infected(0)) {
    throw ModelError(fmt::format(
        "the first compartment, {}, is infected, so it leads to no disease-free state{}", first,
        advice));
  }
  Shares start(field.size());
  start.front() = 1;
  if (const std::optional<State> rest = come_to_rest(field, start)) return rest->shares;
  throw ModelError(fmt::format(
      "with everyone in {} and no infection, the population keeps moving, so there is no "
      "disease-free state of rest{}",
      first, advice));
}

Rows rows_of(const Matrix& matrix) {
  Rows rows;
  // Adding 0 turns -0 into 0.
  for (Index i = 0; i < matrix.rows(); ++i)
    rows.push_back(to_list(matrix.row(i).transpose().array() + 0.0));
  return rows;
}

/// The least share of everyone susceptible that must be immune for the radius to fall to 1. That is
/// 1 - 1/R0 only if infections are in proportion to the susceptible.
std::optional<double> herd_immunity(const MeanField& field, const Shares& disease_free,
                                    const NextGeneration& matrices) {
  constexpr double kFewest = 1e-12;
  std::vector<bool> susceptible(field.size());
  for (const Flow& flow : field.flows()) {
    if (flow.infects && flow.from) susceptible[*flow.from] = true;
  }
  const std::vector<Group> groups = groups_of(field);
  const auto excess = [&](double spared) {
    Shares state = disease_free;
    for (const Group& group : groups) {
      const auto immune = std::find_if(group.begin(), group.end(), [&](std::size_t c) {
        return !susceptible[c] && !field.model().is_infected(c);
      });
      for (const std::size_t c : group) {
        if (!susceptible[c]) continue;
        if (immune != group.end()) state[*immune] += (1 - spared) * state[c];
        state[c] *= spared;
      }
    }
    return radius_at(field, state, matrices.growth).value_or(2) - 1;
  };
  if (excess(1) <= 0) return 0;
  if (excess(kFewest) > 0) return std::nullopt;
  return 1 - find_root(excess, kFewest, 1);
}

/// For each variable, whether a flow among the uninfected reads it.
std::vector<bool> shapes_disease_free_state(const MeanField& field) {
  const Model& model = field.model();
  std::vector<bool> shapes(model.parameters.variable_names().size());
  for (const Flow& flow : field.flows()) {
    if ((flow.from && model.is_infected(*flow.from)) || (flow.to && model.is_infected(*flow.to)))
      continue;
    const std::vector<bool> read =
        model.parameters.read_by(model.transitions[flow.transition].rate);
    std::transform(read.begin(), read.end(), shapes.begin(), shapes.begin(), std::logical_or());
  }
  return shapes;
}

/// By differences of the whole calculation, since a parameter can move the disease-free state along
/// a continuum, where only the path decides. Two steps are combined to cancel the leading error.
std::vector<Elasticity> elasticities(const MeanField& field, const AnalysisInput& input,
                                     const Reproduction& found) {
  constexpr double kStep = 1e-4;
  const Parameters& parameters = field.model().parameters;
  const std::vector<bool> shapes = shapes_disease_free_state(field);
  std::vector<Elasticity> result;
  for (std::size_t v = parameters.first_variable(); v < shapes.size(); ++v) {
    const auto r0_with = [&](double change) {
      Model model = field.model();
      model.parameters.multiply(v - parameters.first_variable(), 1 + change);
      const MeanField changed(model, field.dt(), Clock::kStopped);
      try {
        const bool moves = shapes[v] && !input.disease_free;
        return radius_at(changed, moves ? disease_free_state(changed) : found.disease_free)
            .value_or(NAN);
      } catch (const std::runtime_error&) {
        return static_cast<double>(NAN);
      }
    };
    // At the edge of its range, as for a share of 1, a parameter can only be lowered.
    const double lower = r0_with(-kStep);
    const double lowest = r0_with(-2 * kStep);
    double slope = (8 * (r0_with(kStep) - lower) - (r0_with(2 * kStep) - lowest)) / (12 * kStep);
    if (!std::isfinite(slope)) slope = (3 * found.r0 - 4 * lower + lowest) / (2 * kStep);
    const double rounded = std::round(slope / found.r0 * 1e9) / 1e9 + 0.0;
    result.push_back({parameters.variable_names()[v],
                      std::isfinite(rounded) ? std::optional(rounded) : std::nullopt});
  }
  return result;
}

}  // namespace

Reproduction find_reproduction(const MeanField& field, const AnalysisInput& input) {
  require_no_spontaneous_infection(field);
  require_infection(field);
  Reproduction found;
  found.disease_free = input.disease_free ? *input.disease_free : disease_free_state(field);
  const NextGeneration matrices(field, found.disease_free);
  require_drain(field, matrices);
  if (matrices.f.minCoeff() < 0) {
    throw ModelError(
        "a rate of infection is negative at the disease-free state (condition A1 fails)");
  }
  found.f = rows_of(matrices.f);
  found.v = rows_of(matrices.v_of_shares());
  found.k = rows_of(matrices.k());
  found.r0 = matrices.radius();
  if (!std::isfinite(found.r0)) throw ModelError("R0 is too large for a floating-point number");
  found.r0_absolute = radius_at(field, found.disease_free, 0);
  found.r_initial = radius_at(field, input.initial);
  found.herd_immunity = herd_immunity(field, found.disease_free, matrices);
  found.elasticities = elasticities(field, input, found);
  found.conditions = check_conditions(field, found.disease_free);
  return found;
}

}  // namespace epigrid::analysis

#include "analysis/mean_field/conditions.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "analysis/mean_field/simplex.hpp"
#include "analysis/mean_field/steady_state.hpp"

namespace epigrid::analysis {
namespace {

/// Returns random states in which every compartment is present, or every uninfected one.
std::vector<Shares> probes(const MeanField& field, bool with_infection) {
  constexpr int kProbes = 200;
  Shares even(field.size(), 1);
  if (!with_infection) {
    for (const std::size_t c : field.model().infected) even[c] = 0;
  }
  const double count =
      field.model().in_amounts ? static_cast<double>(field.size()) : field.people_in(even);
  for (double& share : even) share /= std::max(count, 1.0);
  const Simplex simplex(field, even);
  std::mt19937_64 random;
  std::vector<Shares> states{even};
  while (states.size() < kProbes) states.push_back(*simplex.sample(support_of(even), random));
  return states;
}

std::string negative_flow(const MeanField& field) {
  try {
    for (const Shares& state : probes(field, true)) field.check_rates(0, state);
  } catch (const ModelError& error) {
    return fmt::format("in transition {}, {}", *error.transition + 1, error.what());
  }
  return "";
}

/// Checks condition A2, which fails if a rate such as 1/I keeps its flow going as the source
/// empties.
std::string flow_from_empty_source(const MeanField& field) {
  for (std::size_t c = 0; c < field.size(); ++c) {
    Shares state(field.size(), 1 / static_cast<double>(field.size()));
    state[c] = 1e-15;
    const std::vector<double> few = field.amounts(state);
    state[c] = 1e-30;
    const std::vector<double> fewer = field.amounts(state);
    for (std::size_t k = 0; k < few.size(); ++k) {
      const Flow& flow = field.flows()[k];
      if (flow.from != c || fewer[k] <= few[k] / 2) continue;
      return fmt::format("transition {} keeps taking from {} when that compartment is empty",
                         flow.transition + 1, field.model().compartments[c]);
    }
  }
  return "";
}

std::string disease_free_instability(const MeanField& field, const Shares& disease_free) {
  constexpr double kDigitsTyped = 1e-6;
  if (!is_steady_state(field, disease_free, kDigitsTyped)) {
    return "the disease-free state is not an equilibrium, so R0 holds only while the population is "
           "near it";
  }
  const Simplex::Chart chart = Simplex(field, disease_free).chart_at(disease_free);
  std::vector<Index> rows;
  std::vector<Index> columns;
  for (std::size_t i = 0; i < chart.free.size(); ++i) {
    if (field.model().is_infected(chart.free[i])) continue;
    rows.push_back(chart.free[i]);
    columns.push_back(static_cast<Index>(i));
  }
  const Matrix slopes = jacobian(field, disease_free);
  if (rows.empty() || !slopes.allFinite()) return "";
  const Matrix uninfected = Matrix(slopes * chart.directions)(rows, columns);
  if (eigenvalues(uninfected).front().real() <= 1e-11 * slopes.lpNorm<Eigen::Infinity>()) return "";
  return "the disease-free state is unstable even without infection, so R0 < 1 does not make it "
         "stable";
}

}  // namespace

void require_infection(const MeanField& field) {
  if (field.model().infected.empty())
    throw ModelError("the model has no infection: `infected` lists no compartment");
  if (std::none_of(field.flows().begin(), field.flows().end(),
                   [](const Flow& flow) { return flow.infects; })) {
    throw ModelError(
        "the model has no infection: no transition with a `contact`, and no `flow`, leads from an "
        "uninfected compartment to one of infected people");
  }
}

void require_no_spontaneous_infection(const MeanField& field, double time) {
  const Model& model = field.model();
  for (const Shares& state : probes(field, false)) {
    const std::vector<double> amounts = field.amounts(time, state);
    for (std::size_t k = 0; k < amounts.size(); ++k) {
      const Flow& flow = field.flows()[k];
      if (!flow.to || !model.is_infected(*flow.to) || !(amounts[k] > 0)) continue;
      throw ModelError(fmt::format("this fills {} while nobody is infected, so no state stays free "
                                   "of disease (condition A4 "
                                   "fails). If it comes from a latent stage or a reservoir, list "
                                   "that as `infected`; if it is "
                                   "importation, set its rate to 0",
                                   model.compartments[*flow.to]),
                       flow.transition);
    }
  }
}

void require_infected_die_out(const MeanField& field, const NextGeneration& matrices) {
  if (matrices.infected_die_out()) return;
  const Matrix v = matrices.v_of_shares();
  const Matrix trapped = null_space(
      v, 1e-12 * std::max(matrices.v.lpNorm<Eigen::Infinity>(), std::abs(matrices.growth)));
  if (trapped.cols() == 0) {
    throw ModelError(
        "the transition matrix V has an eigenvalue that is not positive (condition A5 fails): the "
        "infected share grows "
        "even without new infections");
  }
  std::vector<std::string> names;
  for (Index i = 0; i < v.rows(); ++i) {
    if (trapped.row(i).norm() > 1e-9)
      names.push_back(field.model().compartments[field.model().infected[i]]);
  }
  throw ModelError(
      fmt::format("the transition matrix V is singular (condition A5 fails): an infection that "
                  "reaches {} never ends. R0 "
                  "is defined only if infections end, by recovery or death",
                  fmt::join(names, ", ")));
}

std::vector<Condition> check_conditions(const MeanField& field,
                                        const std::optional<Shares>& disease_free) {
  // A3, that infections enter only infected compartments, is how they are defined here.
  return {{"A1", negative_flow(field)},
          {"A2", flow_from_empty_source(field)},
          {"A3", ""},
          {"A4", ""},
          {"A5", disease_free ? disease_free_instability(field, *disease_free) : ""}};
}

}  // namespace epigrid::analysis

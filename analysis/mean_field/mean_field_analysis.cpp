#include "analysis/mean_field/mean_field_analysis.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "analysis/mean_field/amounts.hpp"
#include "analysis/mean_field/cycles.hpp"
#include "analysis/mean_field/disease_free.hpp"
#include "analysis/mean_field/dulac.hpp"
#include "analysis/mean_field/equilibria.hpp"
#include "analysis/mean_field/reproduction.hpp"
#include "analysis/mean_field/steady_state.hpp"

namespace epigrid::analysis {
namespace {

constexpr std::size_t kMaxCompartmentsForCycles = 32;

/// Returns the start, with a trace of infection if it has none, which gives the final size of a
/// small seed.
Shares seeded(const MeanField& field, const Simplex& simplex, Shares start) {
  if (field.infected_in(start) > 0) return start;
  for (const std::size_t c : field.model().infected) start[c] = 1e-12;
  simplex.normalise(start);
  return start;
}

void warn_of_missing_groups(const MeanField& field, MeanFieldAnalysis& findings) {
  std::vector<std::string> names;
  for (const Group& group : findings.groups) {
    const bool takes_part = std::any_of(
        group.begin(), group.end(), [&](std::size_t c) { return field.model().is_infected(c); });
    if (!takes_part || total_of(group, findings.reproduction->disease_free) > 0) continue;
    for (const std::size_t c : group) names.push_back(field.model().compartments[c]);
  }
  if (names.empty()) return;
  findings.warnings.push_back(fmt::format(
      "R0 leaves out {}: nobody is in that group, and no transition links it to the others; give "
      "it its size in [initial], or with [analysis] disease_free = {{...}}",
      fmt::join(names, ", ")));
}

void warn_of_unlikely_r0(const MeanField& field, const AnalysisInput& input,
                         MeanFieldAnalysis& findings) {
  const Reproduction& found = *findings.reproduction;
  if (!field.model().has_flows() && found.r0 > 0 && found.r0 < 1e-3) {
    findings.warnings.push_back(
        fmt::format("R0 is only {:.2g}. A `rate` is per capita and compartments are shares, so a "
                    "model in head counts needs `flow` in its place",
                    found.r0));
  }
  if (field.people_in(found.disease_free) == 0 && !found.susceptible.empty()) {
    findings.warnings.emplace_back(field.people_in(input.initial) > 0
                                       ? "with no infection the population dies out, so R0 is that "
                                         "of an empty one; read R at the start, or add births"
                                       : "there are no susceptibles; in a model with a `flow`, "
                                         "[initial] gives each compartment's amount");
  }
}

void add_reproduction(const MeanField& field, const AnalysisInput& input,
                      MeanFieldAnalysis& findings) {
  try {
    findings.reproduction = findings.timing == Timing::kPeriodic
                                ? find_periodic_reproduction(field, input)
                                : find_reproduction(field, input);
  } catch (const ModelError& error) {
    findings.why_no_r0 = error;
    return;
  }
  for (const std::size_t c : field.model().infected)
    findings.reproduction->infected.push_back(field.model().compartments[c]);
  for (const auto& [name, failure] : findings.reproduction->conditions) {
    if (!failure.empty())
      findings.warnings.push_back(fmt::format("condition {} fails: {}", name, failure));
  }
  warn_of_missing_groups(field, findings);
  warn_of_unlikely_r0(field, input, findings);
}

/// Returns the steady state that the start leads to. Only other searches use it, so a failure is
/// just a warning.
std::optional<State> destination(const MeanField& field, const Shares& start,
                                 std::vector<std::string>& warnings) {
  try {
    return integrate_to_steady_state(field, start);
  } catch (const std::runtime_error& error) {
    warnings.push_back(fmt::format(
        "the ODE could not be solved from the initial state to its end: {}", error.what()));
    return std::nullopt;
  }
}

/// Returns whether people are born, so that an epidemic has no final size.
bool renews(const Model& model) {
  return model.in_amounts ? std::ranges::any_of(model.transitions,
                                                [&](const Transition& transition) {
                                                  return transition.from.empty() &&
                                                         model.is_person(transition.to);
                                                })
                          : model.is_open();
}

void add_long_run(const MeanField& field, const AnalysisInput& input, MeanFieldAnalysis& findings) {
  const Simplex simplex(field, input.disease_free.value_or(input.initial));
  std::optional<Shares> disease_free;
  std::vector<Shares> leads;
  if (findings.reproduction) disease_free = findings.reproduction->disease_free;
  if (disease_free && simplex.normalise(*disease_free)) leads.push_back(*disease_free);

  const bool from_trace = field.infected_in(input.initial) == 0;
  Shares start = input.initial;
  if (from_trace && input.disease_free) start = *input.disease_free;
  if (field.people_in(start) == 0 && disease_free) start = *disease_free;
  start = seeded(field, Simplex(field, start), start);
  const std::optional<State> end = destination(field, start, findings.warnings);
  if (Shares lead = end ? end->shares : start; simplex.normalise(lead)) leads.push_back(lead);

  findings.equilibria = find_equilibria(field, simplex, leads, disease_free);
  if (findings.equilibria.cut_short) {
    findings.warnings.emplace_back(
        "there are too many combinations of infections to try them all, so equilibria may be "
        "missing");
  }
  const std::vector<Continuum>& continua = findings.equilibria.continua;
  const bool burns_out = std::any_of(continua.begin(), continua.end(),
                                     [](const Continuum& one) { return !one.endemic; });
  if (burns_out && end && field.infected_in(end->shares) == 0 && !renews(input.model) &&
      findings.timing == Timing::kConstant) {
    const double people = input.model.in_amounts ? field.people_in(start) : 1;
    findings.final_size = {
        end->shares, (end->infections + field.infected_people(input.initial)) / people, from_trace};
  }

  findings.dulac = dulac_test(field);
  findings.cycles_searched = findings.dulac != DulacVerdict::kNoPeriodicOrbits &&
                             field.size() <= kMaxCompartmentsForCycles;
  if (findings.cycles_searched && simplex.dimension() >= 2) {
    simplex.normalise(start);
    findings.cycles = find_cycles(field, simplex, findings.equilibria.points, start);
  }
}

void convert_to_amounts(const MeanField& field, MeanFieldAnalysis& findings) {
  const auto convert = [&](Shares& shares) { shares = field.to_amounts(shares); };
  for (Equilibrium& point : findings.equilibria.points) convert(point.shares);
  for (Continuum& continuum : findings.equilibria.continua) convert(continuum.example);
  for (Cycle& cycle : findings.cycles) convert(cycle.point);
  if (findings.final_size) convert(findings.final_size->shares);
  if (!findings.reproduction) return;
  convert(findings.reproduction->disease_free);
  const std::vector<std::size_t>& infected = field.model().infected;
  for (Rows* matrix :
       {&findings.reproduction->f, &findings.reproduction->v, &findings.reproduction->k}) {
    for (std::size_t i = 0; i < infected.size(); ++i) {
      for (std::size_t j = 0; j < infected.size(); ++j)
        (*matrix)[i][j] *= field.units()[infected[i]] / field.units()[infected[j]];
    }
  }
}

/// Adds what the counting compartments hold when the epidemic is over, or NaN if they go on
/// growing.
void add_final_tallies(const AnalysisInput& input, MeanFieldAnalysis& findings) {
  const MeanField field = field_for(input.model, input.dt, Clock::kStopped, input.initial);
  const Shares start = field.from_amounts(input.initial);
  const std::optional<State> end =
      destination(field, seeded(field, Simplex(field, start), start), findings.warnings);
  for (const std::size_t c : findings.tallies)
    findings.final_size->shares[c] = end ? field.to_amounts(end->shares)[c] : NAN;
}

}  // namespace

bool Equilibrium::has_caught(const Shares& state, double tolerance) const {
  return stable() &&
         std::equal(shares.begin(), shares.end(), state.begin(), [&](double own, double other) {
           return std::abs(other - own) <= tolerance * (own > 0 ? own : 1e-3);
         });
}

MeanFieldAnalysis analyze(const AnalysisInput& input) {
  MeanFieldAnalysis findings;
  if (input.model.varies_in_time())
    findings.timing = input.period ? Timing::kPeriodic : Timing::kFrozen;
  findings.period = input.period.value_or(0);
  if (findings.timing == Timing::kFrozen) {
    findings.warnings.emplace_back(
        "rates vary in time, and the analysis takes them at t = 0, so it shows no threshold. If "
        "they repeat, give their period in the model's unit of time, as in [analysis] period = 365 "
        "for a year in days");
  }
  findings.tallies = tallies_of(input.model);
  Model model = without_inflow_to(input.model, findings.tallies);
  const Clock clock = findings.timing == Timing::kPeriodic ? Clock::kRunning : Clock::kStopped;
  MeanField field = field_for(model, input.dt, clock, input.initial);
  AnalysisInput own{model,        input.dt,     input.initial, input.disease_free,
                    input.period, input.only_r0};
  const auto for_states = [&](const auto& change) {
    change(own.initial);
    if (own.disease_free) change(*own.disease_free);
  };
  for_states([&](Shares& state) {
    for (const std::size_t c : findings.tallies) state[c] = 0;
    state = field.from_amounts(state);
  });
  if (model.in_amounts && grows_in_proportion(field, infection_free_start(field, own.initial))) {
    for_states([&](Shares& state) {
      state = to_list(to_vector(field.to_amounts(state)) / field.people_in(state));
    });
    model.in_amounts = false;
    field = {model, input.dt, clock};
  }
  findings.in_amounts = model.in_amounts;
  findings.groups = groups_of(field);
  for (const std::size_t c : findings.tallies) std::erase(findings.groups, Group{c});

  add_reproduction(field, own, findings);
  if (input.only_r0) return findings;
  if (findings.timing != Timing::kPeriodic) add_long_run(field, own, findings);
  convert_to_amounts(field, findings);
  if (findings.final_size && !findings.tallies.empty()) add_final_tallies(input, findings);
  return findings;
}

MeanFieldAnalysis summed(MeanFieldAnalysis findings, const Expansion& expansion) {
  const auto sum = [&](Shares& shares) { shares = expansion.by_compartment(shares); };
  const auto sum_with_groups = [&](auto& state) {
    state.by_group = expansion.by_group(state.shares);
    sum(state.shares);
  };
  const auto rename = [&](std::vector<std::size_t>& compartments) {
    for (std::size_t& c : compartments) c = expansion.compartments[c].of;
    std::ranges::sort(compartments);
    compartments.erase(std::unique(compartments.begin(), compartments.end()), compartments.end());
  };
  std::ranges::for_each(findings.equilibria.points, sum_with_groups);
  for (Continuum& continuum : findings.equilibria.continua) sum(continuum.example);
  for (Cycle& cycle : findings.cycles) sum(cycle.point);
  if (findings.final_size) sum_with_groups(*findings.final_size);
  rename(findings.tallies);
  if (!findings.reproduction) return findings;
  sum(findings.reproduction->disease_free);
  rename(findings.reproduction->susceptible);
  return findings;
}

std::optional<Equilibrium> long_run_equilibrium(const Model& model, double dt, const Shares& start,
                                                const Shares& guess) {
  const MeanField field(model, dt, Clock::kStopped);
  const Simplex simplex(field, start);
  const std::optional<State> end = integrate_to_steady_state(field, start, 40'000);
  const std::optional<Balance> balance = find_balance(field, simplex, end ? end->shares : guess);
  if (!balance) return std::nullopt;
  return classify(field, simplex, *balance);
}

}  // namespace epigrid::analysis

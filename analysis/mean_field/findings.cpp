#include "analysis/mean_field/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/mean_field/cycles.hpp"
#include "analysis/mean_field/dulac.hpp"
#include "analysis/mean_field/equilibria.hpp"
#include "analysis/mean_field/reproduction.hpp"
#include "analysis/mean_field/rest.hpp"

namespace epigrid::analysis {
namespace {

constexpr std::size_t kMostCompartmentsForCycles = 32;

/// A start without infection gets a trace of it, which gives the final size of a small seed.
Shares seeded(const MeanField& field, const Simplex& simplex, Shares start) {
  if (field.infected_in(start) > 0) return start;
  for (const std::size_t c : field.model().infected) start[c] = 1e-12;
  simplex.normalise(start);
  return start;
}

void warn_of_missing_groups(const MeanField& field, Findings& findings) {
  std::vector<std::string> names;
  for (const Group& group : findings.groups) {
    const bool takes_part = std::any_of(
        group.begin(), group.end(), [&](std::size_t c) { return field.model().is_infected(c); });
    if (!takes_part || total_of(group, findings.reproduction->disease_free) > 0) continue;
    for (const std::size_t c : group) names.push_back(field.model().compartments[c]);
  }
  if (names.empty()) return;
  findings.warnings.push_back(
      fmt::format("R0 leaves out {}, which no transition links to the disease-free state; give "
                  "every group its share with "
                  "[analysis] disease_free = {{...}}",
                  fmt::join(names, ", ")));
}

void add_reproduction(const MeanField& field, const AnalysisInput& input, Findings& findings) {
  try {
    findings.reproduction = find_reproduction(field, input);
  } catch (const ModelError& error) {
    findings.why_no_r0 = error;
    return;
  }
  for (const auto& [name, failure] : findings.reproduction->conditions) {
    if (!failure.empty())
      findings.warnings.push_back(fmt::format("condition {} fails: {}", name, failure));
  }
  warn_of_missing_groups(field, findings);
}

/// Where the start leads. This only helps other searches, so a failure ends nothing.
std::optional<State> destination(const MeanField& field, const Shares& start,
                                 std::vector<std::string>& warnings) {
  try {
    return come_to_rest(field, start);
  } catch (const std::runtime_error& error) {
    warnings.push_back(
        fmt::format("the initial state could not be followed to its end: {}", error.what()));
    return std::nullopt;
  }
}

}  // namespace

bool Equilibrium::has_caught(const Shares& state, double tolerance) const {
  return stable() &&
         std::equal(shares.begin(), shares.end(), state.begin(), [&](double own, double other) {
           return std::abs(other - own) <= tolerance * (own > 0 ? own : 1e-3);
         });
}

Findings analyze(const AnalysisInput& input) {
  const MeanField field(input.model, input.dt, Clock::kStopped);
  Findings findings;
  findings.groups = groups_of(field);
  if (input.model.varies_in_time()) {
    findings.warnings.emplace_back("rates vary in time, and the analysis takes them at t = 0");
  }
  add_reproduction(field, input, findings);

  const Simplex simplex(field, input.disease_free.value_or(input.initial));
  std::optional<Shares> disease_free;
  std::vector<Shares> leads;
  if (findings.reproduction) disease_free = findings.reproduction->disease_free;
  if (disease_free && simplex.normalise(*disease_free)) leads.push_back(*disease_free);

  const bool from_trace = field.infected_in(input.initial) == 0;
  Shares start = input.initial;
  if (from_trace && input.disease_free) start = *input.disease_free;
  start = seeded(field, Simplex(field, start), start);
  const std::optional<State> end = destination(field, start, findings.warnings);
  if (Shares lead = end ? end->shares : start; simplex.normalise(lead)) leads.push_back(lead);

  findings.equilibria = find_equilibria(field, simplex, leads, disease_free);
  if (findings.equilibria.cut_short) {
    findings.warnings.emplace_back(
        "the infections can be combined in too many ways to try them all, so equilibria may be "
        "missing");
  }
  const std::vector<Continuum>& continua = findings.equilibria.continua;
  const bool burns_out = std::any_of(continua.begin(), continua.end(),
                                     [](const Continuum& one) { return !one.endemic; });
  if (burns_out && end && field.infected_in(end->shares) == 0 && !input.model.is_open()) {
    findings.final_size = {end->shares, end->infections,
                           end->infections + field.infected_in(input.initial), from_trace};
  }

  findings.dulac = dulac_test(field);
  findings.cycles_searched = findings.dulac != DulacVerdict::kNoPeriodicOrbits &&
                             field.size() <= kMostCompartmentsForCycles;
  if (findings.cycles_searched && simplex.dimension() >= 2) {
    simplex.normalise(start);
    findings.cycles = find_cycles(field, simplex, findings.equilibria.points, start);
  }
  return findings;
}

std::optional<Equilibrium> long_run_equilibrium(const Model& model, double dt, const Shares& start,
                                                const Shares& guess) {
  const MeanField field(model, dt, Clock::kStopped);
  const Simplex simplex(field, start);
  const std::optional<State> end = come_to_rest(field, start, 40'000);
  const std::optional<Balance> balance = find_balance(field, simplex, end ? end->shares : guess);
  if (!balance) return std::nullopt;
  return classify(field, simplex, *balance);
}

}  // namespace epigrid::analysis

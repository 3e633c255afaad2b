#include "host/studies/forewarnings.hpp"

#include <fmt/format.h>

#include "host/formats/text_table.hpp"
#include "host/results/afterwarnings.hpp"
#include "host/results/step_effect.hpp"

namespace epigrid::host {
namespace {

void warn_of_start(const Scenario& scenario, const Point& point, std::vector<Caution>& cautions) {
  const LatticeSettings& lattice = *scenario.lattice;
  for (const std::size_t number : lattice.empty_patches) {
    cautions.push_back(
        {fmt::format("patch {}", number),
         fmt::format("nobody lives under [[patch]] number {}: its cells are empty, so it places no "
                     "one. Give it nearest = true for the inhabitant nearest to x and y",
                     number)});
  }
  for (std::size_t c = 1; c < scenario.initial_shares.size(); ++c) {
    if (scenario.initial_shares[c] == 0 || point.parameters.initial_counts[c] > 0) continue;
    const std::string& name = scenario.model->compartments[c];
    cautions.push_back(
        {"initial " + name,
         fmt::format("[initial] {0} = {1:.6g} rounds to nobody among {2}. For an exact number, "
                     "write {0} = {{ count = 1 }}",
                     name, scenario.initial_shares[c],
                     counted(static_cast<double>(lattice.population()), "inhabitant"))});
  }
  const bool imports = point.circumstances.imports;
  if (!imports && !starts_infected(scenario, point.parameters)) {
    if (cautions.empty()) {
      cautions.push_back({"start", "nobody is infected at the start; see [initial] and [[patch]]"});
    } else {
      cautions.front().text.insert(0, "nobody is infected at the start, because ");
    }
  }
  if (imports && point.circumstances.ends_when_free) {
    cautions.push_back(
        {"until",
         R"(until = "extinction" ends a replicate when it is first free of infection, though that can come back here; leave it out)"});
  }
}

void warn_of_scatter(const LatticeSettings& lattice, std::vector<Caution>& cautions) {
  if (!lattice.largest_cluster) return;
  cautions.push_back(
      {"scatter",
       fmt::format(
           "the inhabitants are too sparse for local spread to cross the map: from "
           "neighbour to neighbour, one case can reach at most {} of the {}. Fill more cells, "
           "with a lower lattice.full_at or a higher density, or raise lattice.radius or "
           "lattice.long_range",
           format_fixed(static_cast<double>(*lattice.largest_cluster)),
           format_fixed(static_cast<double>(lattice.population())))});
}

void warn_of_pulses(const Scenario& scenario, const Point& point, std::vector<Caution>& cautions) {
  for (std::size_t p = 0; p < point.parameters.policies.size(); ++p) {
    const PolicySettings& policy = scenario.policies[p];
    const kernels::Policy& actions = point.parameters.policies[p];
    for (std::size_t a = 0; a < actions.size(); ++a) {
      const std::optional<double> share = policy.actions[a].share;
      if (share.value_or(0) == 0 || actions[a].doses > 0) continue;
      cautions.push_back({fmt::format("share {} {}", a, policy.name),
                          fmt::format("policy \"{}\": a share of {} of this lattice rounds to 0 {}",
                                      policy.name, *share, policy.actions[a].unit)});
    }
    const PulsePlan& plan = point.circumstances.pulses[p];
    if (std::ranges::any_of(actions, is_planned) && !plan.doses_expected &&
        plan.expected_measures.empty())
      cautions.push_back({"idle " + policy.name, skipped_pulses_warning(policy.name)});
  }
}

}  // namespace

std::vector<Caution> forewarnings(const Scenario& scenario, const Point& point,
                                  std::uint64_t points) {
  constexpr std::uint64_t kMostAllTried = 64;
  constexpr std::uint64_t kStretches = 12;  // Otherwise their ends are tried.
  std::vector<Caution> cautions;
  warn_of_start(scenario, point, cautions);
  warn_of_scatter(*scenario.lattice, cautions);
  warn_of_pulses(scenario, point, cautions);
  const bool sampled = points > kMostAllTried;
  if (sampled && point.index * kStretches % (points - 1) >= kStretches) return cautions;
  if (std::string text =
          coarse_step_warning(scenario, point.parameters, point.circumstances.imports);
      !text.empty())
    cautions.push_back({"dt", std::move(text), sampled});
  return cautions;
}

}  // namespace epigrid::host

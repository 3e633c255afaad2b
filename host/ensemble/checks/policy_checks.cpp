#include "host/ensemble/checks/policy_checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/scenario/mean_field.hpp"

namespace epigrid::host {
namespace {

double pulse_count(const kernels::Action& action) {
  if (action.doses == 0 || action.start > action.stop) return 0;
  const std::span schedule(action.schedule, action.schedule_length());
  if (!schedule.empty())
    return static_cast<double>(std::ssize(schedule) - std::ranges::count(schedule, 0));
  return std::floor(static_cast<double>(action.stop - action.start) / action.every) + 1;
}

/// Estimates the share of an action's doses that go to those who have had one, if doses fall at
/// random among those who are eligible at the start.
double share_repeated(const Scenario& scenario, const ActionSettings& settings,
                      const kernels::Action& action) {
  // Those who are offered doses in vain may be few at the start, but an outbreak adds to them.
  constexpr double kMinShareInVain = 0.25;
  const bool has_offers_in_vain = !std::ranges::includes(settings.from, settings.offered_to);
  if (pulse_count(action) < 2 || (settings.efficacy == 1 && !has_offers_in_vain)) return 0;
  const analysis::Shares start = mean_initial_shares(scenario, scenario.initial_shares);
  double eligible = 0;
  double changed = 0;
  for (const std::size_t c : settings.offered_to) {
    eligible += start[c];
    changed += std::ranges::count(settings.from, c) != 0 ? settings.efficacy * start[c] : 0;
  }
  const double staying = std::max(eligible > 0 ? 1 - changed / eligible : 1 - settings.efficacy,
                                  has_offers_in_vain ? kMinShareInVain : 0);
  double in_groups = action.groups == 0 ? 1 : 0;
  for (std::size_t g = 0; action.groups != 0 && g < scenario.model->group_count(); ++g)
    in_groups += action.concerns(static_cast<int>(g)) ? scenario.model->groups.shares[g] : 0;
  const double people = std::max((eligible > 0 ? eligible : 1) * in_groups * settings.area_share *
                                     static_cast<double>(scenario.lattice->population()),
                                 1.0);
  double doses = pulse_count(action) * std::min(static_cast<double>(action.doses), people);
  if (action.schedule != nullptr) {
    doses = 0;
    for (const std::uint64_t pulse : *settings.schedule)
      doses += std::min(static_cast<double>(pulse), people);
  }
  const double each = std::min(doses, static_cast<double>(action.stockpile)) / people;
  return each > 0 ? staying * (1 + std::expm1(-each) / each) : 0;
}

/// Returns whether births or waning undo an action's work, so that repeating it is usually meant.
bool renews_susceptibles(const analysis::Model& model, const ActionSettings& settings) {
  return model.has_births() ||
         std::ranges::any_of(model.transitions, [&](const analysis::Transition& one) {
           return std::ranges::count(one.from, settings.numbers.to) != 0 &&
                  std::ranges::count(settings.from, one.to) != 0;
         });
}

/// Returns whether a ring with few doses can lose cells that it has marked, because its targets are
/// culled as a routine.
bool can_drop_backlog(const Scenario& scenario, const PolicySettings& policy,
                      const ActionSettings& settings, const kernels::Action& action) {
  constexpr double kRingsAtOnce = 10;
  if (!kernels::Strategies::has_ring(action) || pulse_count(action) < 2) return false;
  const LatticeSettings& lattice = *scenario.lattice;
  const double side = 2.0 * action.radius + 1;
  const double in_ring = side * side * static_cast<double>(lattice.population()) /
                         static_cast<double>(lattice.geometry.cells());
  if (static_cast<double>(action.doses) >=
      std::min(kRingsAtOnce * in_ring, static_cast<double>(lattice.population())))
    return false;
  const std::vector<std::size_t>& targets =
      settings.around.empty() ? scenario.model->infected : settings.around;
  return std::ranges::any_of(policy.own_actions(), [&](const ActionSettings& other) {
    const bool is_routine =
        other.trigger.value == 0 && !kernels::Strategies::has_regions(other.numbers);
    return other.has_pulses() && is_routine && std::ranges::count(targets, other.numbers.to) == 0 &&
           std::ranges::find_first_of(other.from, targets) != other.from.end();
  });
}

/// Returns the step by which an action has given all that it can.
double last_useful_step(const Scenario& scenario, const kernels::Action& action) {
  auto supply = static_cast<double>(action.stockpile);
  if (action.once && !action.queue)
    supply = std::min(supply, static_cast<double>(scenario.lattice->population()));
  const double pulses =
      std::min(pulse_count(action), std::ceil(supply / static_cast<double>(action.doses)));
  return action.schedule != nullptr ? action.stop : action.start + (pulses - 1) * action.every;
}

/// Warns where `until = "extinction"` freezes what a contingency plan still counts or does.
void warn_of_early_end(const Scenario& scenario, const kernels::ParameterSet& parameters,
                       Diagnostics& warnings) {
  if (!scenario.run->schedule.stop_at_extinction) return;
  const auto warn = [&](const std::string& subject, const std::string& effect) {
    warnings.push_back(warning(
        "until_cuts_short",
        fmt::format(
            R"(until = "extinction" ends a replicate when nobody is infected, so {}; leave it out)",
            effect),
        subject));
  };
  const analysis::Model& model = *scenario.model;
  for (const TimeAbove& call : scenario.outcome_variables.by_level) {
    const std::string& name = model.compartments[call.compartment];
    const bool empties =
        std::ranges::any_of(model.transitions, [&](const analysis::Transition& one) {
          return std::ranges::count(one.from, call.compartment) != 0 && one.contact.empty();
        });
    if (empties && !model.is_infected(call.compartment))
      warn(name, fmt::format("those who are in {0} then stay there to the end, and time_above({0}, "
                             "...) can be far too long",
                             name));
  }
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    const PolicySettings& policy = scenario.policies[p];
    double last_import = 0;
    for (std::size_t a = 0; a < policy.actions.size(); ++a) {
      const kernels::Action& action = parameters.policies[p][a];
      if (action.imports_infection) last_import = std::max<double>(last_import, action.stop);
      const bool is_of_plan = policy.import_count() != 0 || action.once || action.queue;
      if (!policy.actions[a].is_import && is_of_plan && action.preventive &&
          pulse_count(action) > 0 && last_useful_step(scenario, action) > last_import) {
        warn(policy.name,
             fmt::format(R"(the preventive pulses of policy "{}" may stop before they are done)",
                         policy.name));
        break;
      }
    }
  }
}

}  // namespace

Diagnostics check_policies(const Scenario& scenario, const kernels::ParameterSet& parameters) {
  constexpr double kMinShareRepeated = 0.1;
  Diagnostics warnings;
  warn_of_early_end(scenario, parameters, warnings);
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    const PolicySettings& policy = scenario.policies[p];
    for (std::size_t a = policy.import_count(); a < policy.actions.size(); ++a) {
      const ActionSettings& settings = policy.actions[a];
      if (!settings.has_pulses()) continue;
      const kernels::Action& action = parameters.policies[p][a];
      const std::string subject =
          policy.own_actions().size() == 1
              ? fmt::format(R"(policy "{}")", policy.name)
              : fmt::format(R"(policy "{}", action {})", policy.name,
                            settings.name.empty() ? std::to_string(a + 1 - policy.import_count())
                                                  : '"' + settings.name + '"');
      // Treating a case again, or bringing one in, is usually meant.
      const bool protects = !settings.imports(*scenario.model) &&
                            std::ranges::none_of(settings.from, [&](std::size_t c) {
                              return scenario.model->is_infected(c);
                            });
      if (protects && !settings.says_once && !renews_susceptibles(*scenario.model, settings) &&
          share_repeated(scenario, settings, action) >= kMinShareRepeated) {
        warnings.push_back(warning(
            "doses_repeated",
            fmt::format("{}: individuals whose compartment a dose does not change stay eligible, "
                        "so many of its {} go to the same individuals again. For at most one each, "
                        "add once = true; if repeats are meant, add once = false",
                        subject, settings.unit),
            subject));
      }
      if (!settings.says_queue && can_drop_backlog(scenario, policy, settings, action)) {
        warnings.push_back(warning(
            "ring_backlog_dropped",
            fmt::format(
                "{}: the policy removes the ring's targets, and cells that its {} {} a pulse "
                "have not reached by then are dropped untreated. To keep them waiting, add "
                "queue = true; if that is not wanted, add queue = false",
                subject, action.doses, settings.unit),
            subject));
      }
    }
  }
  return warnings;
}

}  // namespace epigrid::host

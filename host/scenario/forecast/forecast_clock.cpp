#include "host/scenario/forecast/forecast_clock.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/scenario/make_plan.hpp"
#include "host/scenario/observations/observations.hpp"

namespace epigrid::host {
namespace {

/// Shifts an action that scales rates, and returns whether any of it is left.
bool shift_scaling(kernels::Action& action, bool has_trigger, std::uint32_t now,
                   std::uint32_t steps) {
  // With no trigger, a lag only postpones the action, and a part of it may have passed.
  const std::uint32_t lag = has_trigger ? 0 : std::exchange(action.lag, 0);
  action.start = std::max(action.start + lag, now) - now;
  action.stop = std::min(std::max(action.stop + lag, now) - now, steps);
  return action.stop > 0;
}

/// Drops the pulses before step `first`, shifts the rest, and returns whether any are left.
bool shift_pulses(ActionSettings& settings, std::uint32_t first, std::uint32_t now,
                  std::uint32_t steps) {
  kernels::Action& action = settings.numbers;
  const std::uint64_t dropped =
      action.start < first ? kernels::divide_up(first - action.start, action.every) : 0;
  const std::uint64_t start = action.start + dropped * action.every;
  if (start > action.stop) {
    action.start = steps + 1;
    action.stop = steps;
    action.imports_infection = false;
    action.schedule = nullptr;
    settings.schedule.reset();
    return dropped == 0;  // An action that starts after the end has a warning of its own.
  }
  action.start = static_cast<std::uint32_t>(start) - now;
  action.stop -= now;
  if (settings.schedule) {
    settings.schedule = std::make_shared<std::vector<std::uint64_t>>(
        settings.schedule->begin() + static_cast<std::ptrdiff_t>(dropped),
        settings.schedule->end());
    action.schedule = settings.schedule->data();
  }
  return true;
}

/// Returns whether what an action does depends on what has happened since it started.
bool has_memory(const ActionSettings& action) {
  const kernels::Action& numbers = action.numbers;
  return action.trigger.value > 0 || numbers.stockpile != kernels::Action().stockpile ||
         numbers.once || numbers.queue || numbers.delay != 0;
}

void shift_action(ActionSettings& action, const std::string& policy, ParsedScenario& scenario) {
  const ForecastStart& fit = *scenario.forecast;
  const std::uint32_t steps = scenario.run->schedule.steps;
  const auto is_alike = [&](const ForecastStart::FittedAction& other) {
    return other.kind == ForecastStart::kind_of(action);
  };
  const bool was_fitted = std::ranges::any_of(fit.actions, is_alike);
  const bool has_begun = action.numbers.start < fit.step;
  // The fitted states have had the pulses of their own step, so only a new action has one then.
  const bool is_due = action.numbers.start == fit.step && !action.is_import;
  const bool starts_now = is_due && std::ranges::none_of(fit.actions, [&](const auto& other) {
                            return is_alike(other) && other.pulsed_last;
                          });
  const bool is_left =
      action.is_scaling() ? shift_scaling(action.numbers, action.trigger.value > 0, fit.step, steps)
                          : shift_pulses(action, fit.step + (starts_now ? 0 : 1), fit.step, steps);
  if (action.is_import) return;
  if (is_due && !starts_now) {
    scenario.diagnostics.push_back(warning(
        "pulse_was_fitted", action.origin,
        fmt::format(
            R"(in policy "{}", the pulse at time {:.12g} is not given. The fit's first policy )"
            "had such a pulse then, and every policy starts with its doses. Start this action "
            "later, or fit again under a first policy that has only what was really done",
            policy, scenario.run->time_at(0))));
  } else if (!is_left && !was_fitted) {
    scenario.diagnostics.push_back(warning(
        "action_before_forecast", action.origin,
        fmt::format(
            R"(in policy "{}", this has no pulse between the last observation, at time )"
            R"({:.12g}, and the end, so it never acts in the forecast; change its "start", or the duration)",
            policy, scenario.run->time_at(0))));
  } else if (is_left && was_fitted && has_begun && has_memory(action)) {
    scenario.diagnostics.push_back(warning(
        "action_starts_afresh", action.origin,
        fmt::format(
            R"(in policy "{0}", this was under way in the fit, but its trigger, stockpile, )"
            "queue, delay and `once` are reset at time {1:.12g}. Write it as it stands then, with "
            "the stockpile that is left, and with its next pulse after that time as its start",
            policy, scenario.run->time_at(0))));
  }
}

void shift_policies(ParsedScenario& scenario) {
  for (PolicySettings& policy : scenario.policies) {
    for (ActionSettings& action : policy.actions) {
      if (!action.is_idle()) shift_action(action, policy.name, scenario);
    }
  }
}

void shift_snapshots(ParsedScenario& scenario) {
  RunSettings& run = *scenario.run;
  const std::set<std::uint32_t> steps = std::exchange(run.snapshots, {});
  for (const std::uint32_t step : steps) {
    if (step >= run.first_step) run.snapshots.insert(step - run.first_step);
  }
  if (run.snapshots.size() == steps.size()) return;
  scenario.diagnostics.push_back(
      note("snapshot_before_forecast", {scenario.name, "run.snapshots"},
           fmt::format("a forecast has no snapshots before time {:.12g}", run.time_at(0))));
}

void add_future_observations(const Observations& data, ParsedScenario& scenario) {
  RunSettings& run = *scenario.run;
  if (data.all.back().step > run.first_step) {
    scenario.diagnostics.push_back(note(
        "data_after_fit", {scenario.name, "fit.data"},
        fmt::format("the data go on to time {:.12g}, but the fit ended at {:.12g}. The forecast "
                    "only draws the later values; to use them, fit again",
                    data.all.back().step * run.dt, run.time_at(0))));
  }
  const auto future = std::make_shared<Observations>(
      data.continued(run.first_step, run.schedule.steps, run.schedule.record_every));
  scenario.forecast_observations = future;
  if (std::exchange(run.schedule.record_every, future->record_every) == future->record_every)
    return;
  scenario.diagnostics.push_back(
      note("records_follow_data", {scenario.name, "run.record_every"},
           fmt::format("the forecast records every {:.12g}, to match the spacing of the data",
                       future->record_every * run.dt)));
}

}  // namespace

void start_at_last_observation(ParsedScenario& scenario) {
  require_lattice_model(scenario);
  RunSettings& run = *scenario.run;
  const std::uint32_t now = scenario.forecast->step;
  if (run.schedule.steps <= now) {
    run.duration_origin.fail(fmt::format(
        "the fit's last observation is at time {:.12g}, and a forecast goes on from there; set a "
        "later end, as with --set run.duration={:.12g}",
        run.time_at(now), run.time_at(2 * now)));
  }
  if (scenario.forecast->mean_state.size() != scenario.plain_model().compartments.size()) {
    scenario.origins.compartments.fail(
        "a forecast needs the compartments, stages and groups of its fit; fit this model first");
  }
  const Observations data(scenario);
  run.first_step = now;
  run.schedule.steps -= now;
  for (kernels::ParameterMap& map : scenario.lattice->landscape.tables.maps) map.steps_before = now;
  shift_snapshots(scenario);
  shift_policies(scenario);
  add_future_observations(data, scenario);
}

void with_policies_from_time_zero(ParsedScenario& scenario, const std::function<void()>& read) {
  if (!scenario.forecast) return read();
  const RunSettings shifted = *scenario.run;
  scenario.run->schedule.steps += std::exchange(scenario.run->first_step, 0);
  read();
  scenario.run = shifted;
  shift_policies(scenario);
}

}  // namespace epigrid::host

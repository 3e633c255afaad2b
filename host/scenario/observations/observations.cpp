#include "host/scenario/observations/observations.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/io/text/text_table.hpp"
#include "host/scenario/read/readers.hpp"
#include "host/scenario/tables/table_checks.hpp"

namespace epigrid::host {
namespace {

/// Returns the trials that the data give for a row, or NaN if they are an expression.
double trials_of(const ObservedSeries& series, const TimedValue& row, const Origin& origin) {
  if (!series.trials) return NAN;
  const std::vector<TimedValue>& rows = series.trials->rows;
  const auto found = std::ranges::lower_bound(rows, row.time, {}, &TimedValue::time);
  if (found == rows.end() || found->time != row.time) {
    origin.fail(fmt::format(R"("{}" has a value, but "{}" has none; fill in both or neither)",
                            series.column, series.trials->name));
  }
  if (found->value != std::floor(found->value) || found->value < row.value) {
    origin.fail(fmt::format(
        R"("{}" is {}, but the trials must be a whole number, and at least the {} of "{}")",
        series.trials->name, found->value, row.value, series.column));
  }
  return found->value;
}

std::vector<Observation> place_on_steps(const FitSettings& fit, std::size_t s,
                                        const Scenario& scenario, Diagnostics& diagnostics) {
  const ObservedSeries& series = fit.series[s];
  const Origin file{fit.path, ""};
  const double dt = scenario.run->dt;
  const std::string advice = advice_on_fractional_step(*series.data, scenario);
  std::vector<Observation> own;
  double too_early = 0;
  for (const TimedValue& row : series.data->rows) {
    too_early += row.time < 0 ? 1 : 0;
    if (row.time < 0) continue;
    const Origin origin{fmt::format("{}:{}", fit.path, row.line), ""};
    const std::uint32_t step = steps_in(row.time, dt, 0, origin, advice);
    Observation one{s, step, row.start > 0 ? steps_in(row.start, dt, 0, origin, advice) : 0,
                    row.value, row.line};
    if (series.is_of_counts() && row.value < 0)
      origin.fail(fmt::format(R"("{}" is {}, which is not a count; {})", series.column, row.value,
                              advice_on_negative(row.value)));
    if (series.is_of_counts() && (row.value != std::floor(row.value) || row.value > 0x1p53)) {
      origin.fail(fmt::format(
          R"("{}" is {}, which is not a count; leave it blank, or use noise = "normal". If it has a separator of thousands, say which the decimal mark is, with decimal = "." or "," under [fit])",
          series.column, row.value));
    }
    one.trials = trials_of(series, row, origin);
    if (one.step > 0 || !series.is_of_new_cases()) {
      own.push_back(one);
    } else if (row.value != 0 && !series.data->is_from_totals) {
      diagnostics.push_back(warning(
          "data_at_time_zero", file,
          fmt::format(
              R"(the count of "{}" on line {} is left out: it is at time 0, before any transition has happened. A row counts what happened up to its time, so start the run earlier; or if it counts the day of its date, add dated_by = "last-day")",
              series.column, row.line)));
    }
  }
  if (own.empty() || own.back().step == 0) {
    series.origin.fail(fmt::format(
        R"("{}" has no value after time 0; see the data's times, and any run.start_date)",
        series.column));
  }
  if (too_early > 0)
    diagnostics.push_back(warning(
        "data_before_start", file,
        fmt::format(
            R"({} of "{}" before time 0 cannot be fitted; to use all, start the run earlier)",
            pluralize(too_early, "value"), series.column)));
  return own;
}

}  // namespace

Observations::Observations(const Scenario& scenario) : fit(scenario.fit) {
  const Origin file{scenario.name, ""};
  if (!fit)
    file.fail("there is no [fit] table; `epigrid example school` prints a scenario with one");
  if (!scenario.run) file.fail("a fit needs a [run] table with dt and duration");
  const RunSettings& run = *scenario.run;
  diagnostics = fit->diagnostics;
  for (std::size_t s = 0; s < fit->series.size(); ++s)
    std::ranges::copy(place_on_steps(*fit, s, scenario, diagnostics), std::back_inserter(all));
  std::ranges::stable_sort(all, {}, &Observation::step);
  for (const Observation& one : all)
    record_every = std::gcd(record_every, std::gcd(one.step, one.step_before));
  if (all.back().step > run.schedule.steps) {
    diagnostics.push_back(warning(
        "data_after_duration", run.duration_origin,
        fmt::format("the data go on to time {:.6g}, on line {} of {}, so the fit runs that long; "
                    "see that they are in the model's unit of time",
                    run.time_at(all.back().step), all.back().line, fit->path)));
  }
}

std::vector<Override> Observations::overrides(const RunSettings& run,
                                              std::uint32_t more_steps) const {
  const std::string last_row = fmt::format("{}:{}", fit->path, all.back().line);
  return {{fmt::format("run.duration={}", (all.back().step + more_steps) * run.dt),
           fmt::format("{}: the fit runs until this row's time, {:.12g}", last_row,
                       run.time_at(all.back().step))},
          {fmt::format("run.record_every={}", record_every * run.dt), fit->path},
          {"run.until=duration"},
          {"run.replicates=1"}};
}

Observations Observations::continued(std::uint32_t first_step, std::uint32_t steps,
                                     std::uint32_t max_record_every) const {
  constexpr std::size_t kMaxForecasts = 100'000;
  // Each series' last observation so far, with the start of its last interval as `step_before`.
  std::map<std::size_t, Observation> last;
  for (Observation one : all) {
    const auto before = last.find(one.series);
    if (one.step == 0 || (one.step > first_step && before != last.end())) continue;
    if (!fit->series[one.series].reads_flows)
      one.step_before = before != last.end() ? before->second.step : 0;
    last[one.series] = one;
  }
  Observations future;
  future.fit = fit;
  future.record_every = max_record_every;
  for (const auto& [series, one] : last) {
    const std::uint32_t spacing = one.step - one.step_before;
    if (spacing == 0 || spacing > steps) continue;
    if (future.all.size() + steps / spacing > kMaxForecasts) {
      fit->series[series].origin.fail(fmt::format(
          "the limit is {} observations in a forecast; shorten run.duration", kMaxForecasts));
    }
    future.record_every = std::gcd(future.record_every, spacing);
    for (std::uint32_t step = spacing; step <= steps; step += spacing)
      future.all.push_back({series, step, step - spacing, NAN, one.line, one.trials});
  }
  std::ranges::stable_sort(future.all, {}, &Observation::step);
  return future;
}

}  // namespace epigrid::host

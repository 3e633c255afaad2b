#include <fmt/format.h>

#include <cmath>

#include "host/io/table/table.hpp"
#include "host/scenario/contacts/band_labels.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {

double RunSettings::time_at(std::uint32_t step) const {
  return to_table_digits((first_step + step) * dt);
}

namespace {

Calendar read_calendar(const Field& field, const std::string& time_unit) {
  const std::optional<Day> start = field.date();
  if (!start) field.fail("expected a date, such as 2021-03-01");
  const double days = time_unit.empty() ? 1 : days_in(to_lower(time_unit));
  if (days == 0)
    field.fail(fmt::format(
        R"(dates need a time_unit of "days", "weeks", "months" or "years", not "{}")", time_unit));
  return {*start, days};
}

void read_calendar_months(const Field& field, std::optional<Calendar>& calendar) {
  if (field.flag()) {
    if (!calendar || calendar->days_per_unit != kDaysInMeanMonth)
      field.fail(R"(this needs time_unit = "months" and a start_date)");
    if (calendar_date(calendar->start).day() != std::chrono::day(1) ||
        calendar->start != std::floor(calendar->start))
      field.fail("this needs a start_date that is the first of a month");
  }
  if (calendar) calendar->has_calendar_months = field.flag();
}

/// Returns a time. One that reads parameters, which a fit or a search may set to anything, goes to
/// the nearest step.
double read_time(const Field& field, Domain domain, double dt) {
  const double time = field.number_in(domain);
  return field.reads_parameters() && time >= static_cast<double>(field.spec().min_whole) * dt / 2
             ? std::round(time / dt) * dt
             : time;
}

}  // namespace

std::uint32_t read_steps(const Field& field, double dt) {
  field.require_declared(ValueType::kDuration);
  const auto min_steps = static_cast<std::uint32_t>(field.spec().min_whole);
  return steps_in(read_time(field, min_steps > 0 ? Domain::kPositive : Domain::kNonNegative, dt),
                  dt, min_steps, field.origin());
}

std::uint32_t read_moment(const Field& field, const Scenario& scenario) {
  field.require_declared(ValueType::kTime);
  const double dt = scenario.run->dt;
  const std::optional<Day> day = field.is_text() && (!scenario.calendar || field.reads_parameters())
                                     ? std::nullopt
                                     : field.date();
  if (!day) return steps_in(read_time(field, Domain::kNonNegative, dt), dt, 0, field.origin());
  if (!scenario.calendar)
    field.fail("this is a date, so say which is time 0, as in start_date = 2021-03-01 under [run]");
  if (*day < scenario.calendar->start) field.fail("this is before run.start_date");
  return steps_in(scenario.calendar->time_of(*day), dt, 0, field.origin(),
                  scenario.calendar->has_mean_months() ? kCalendarMonthsAdvice : "");
}

std::uint32_t steps_in(double time, double dt, std::uint32_t min_steps, const Origin& origin,
                       std::string_view advice) {
  constexpr double kRoundingAllowed = 1e-6;  // A fraction of a step.
  const double steps = time / dt;
  if (steps > kernels::kMaxSteps) {
    origin.fail(fmt::format("{} is {:.3g} steps of dt = {}, and the limit is {}", time, steps, dt,
                            kernels::kMaxSteps));
  }
  const double nearest = std::round(steps);
  if (std::abs(steps - nearest) > kRoundingAllowed || nearest < min_steps) {
    const double below = std::max<double>(std::floor(steps), min_steps);
    origin.fail(fmt::format(
        "{} is not a whole number of steps of dt = {}; the nearest are {:.12g} and {:.12g}{}", time,
        dt, below * dt, (below + 1) * dt, advice));
  }
  return static_cast<std::uint32_t>(nearest);
}

void read_run(const Section& table, ParsedScenario& scenario) {
  table.check_keys();
  RunSettings& run = scenario.run.emplace();
  const Field dt = table.require("dt");
  const Field duration = table.require("duration");
  run.dt = dt.number();
  const auto start_date = table.find("start_date");
  if (start_date) scenario.calendar = read_calendar(*start_date, scenario.time_unit);
  if (const auto field = table.find("calendar_months"))
    read_calendar_months(*field, scenario.calendar);
  run.schedule.steps = read_moment(duration, scenario);
  if (start_date &&
      scenario.calendar->day_at(run.time_at(run.schedule.steps)) > *day_of(9999, 12, 31))
    start_date->fail("the run would end after the year 9999; leave out the date");
  run.dt_origin = dt.origin();
  run.duration_origin = duration.origin();
  run.replicates_origin = table.origin();
  if (const auto field = table.find("scheme")) {
    run.scheme = static_cast<kernels::Scheme>(field->keyword());
  }
  if (const auto field = table.find("replicates")) {
    run.replicates = field->whole();
    run.replicates_origin = field->origin();
  }
  if (const auto field = table.find("seed")) run.seed = run.layout_seed = field->whole();
  if (const auto field = table.find("record_every"))
    run.schedule.record_every = read_steps(*field, run.dt);
  if (const auto field = table.find("until")) {
    run.schedule.stop_at_extinction = field->keyword() == 1;
  }
  if (const auto field = table.find("maps")) run.maps = field->flag();
  if (const auto field = table.find("snapshots")) {
    const std::vector<Field> times = field->list();
    if (times.size() > field->spec().max_count)
      field->fail(fmt::format("the limit is {} snapshots", field->spec().max_count));
    for (const Field& time : times) {
      const std::uint32_t step = read_moment(time, scenario);
      if (step <= run.schedule.steps) {
        run.snapshots.insert(step);
      } else {
        // Not an error, so that --set can shorten a run.
        scenario.diagnostics.push_back(
            warning("snapshot_after_end", time.origin(),
                    fmt::format("{} is after the end, so it has no snapshot", run.time_at(step))));
      }
    }
  }
}

}  // namespace epigrid::host

#include <fmt/core.h>

#include <cmath>

#include "host/formats/table.hpp"
#include "host/scenario/readers.hpp"

namespace epigrid::host {

double RunSettings::time_at(std::uint32_t step) const { return to_table_digits(step * dt); }

std::uint32_t read_steps(const Field& field, double dt, std::uint32_t least) {
  constexpr double kRoundingAllowed = 1e-6;  // Of a step.
  const double time = least > 0 ? field.positive() : field.non_negative();
  const double steps = time / dt;
  if (steps > kernels::kMaxSteps) {
    field.fail(fmt::format("{} is {:.3g} steps of dt = {}, and the limit is {}", time, steps, dt,
                           kernels::kMaxSteps));
  }
  const double nearest = std::round(steps);
  if (std::abs(steps - nearest) > kRoundingAllowed || nearest < least) {
    const double below = std::max<double>(std::floor(steps), least);
    field.fail(fmt::format(
        "{} is not a whole number of steps of dt = {}; the nearest are {:.12g} and {:.12g}", time,
        dt, below * dt, (below + 1) * dt));
  }
  return static_cast<std::uint32_t>(nearest);
}

void read_run(const Section& table, Scenario& scenario) {
  table.allow({"dt", "duration", "scheme", "replicates", "seed", "record_every", "until",
               "snapshots", "objective", "maps"});
  RunSettings& run = scenario.run.emplace();
  const Field dt = table.require("dt");
  const Field duration = table.require("duration");
  run.dt = dt.positive();
  run.schedule.steps = read_steps(duration, run.dt, 0);
  run.dt_origin = dt.origin();
  run.duration_origin = duration.origin();
  run.replicates_origin = table.origin();
  if (const auto field = table.find("scheme")) {
    run.scheme = static_cast<kernels::Scheme>(field->keyword({"exponential", "euler"}));
  }
  if (const auto field = table.find("replicates")) {
    run.replicates = field->whole(1, UINT32_MAX);
    run.replicates_origin = field->origin();
  }
  if (const auto field = table.find("seed")) run.seed = field->whole(0, UINT64_MAX);
  if (const auto field = table.find("record_every"))
    run.schedule.record_every = read_steps(*field, run.dt, 1);
  if (const auto field = table.find("until")) {
    run.schedule.stop_at_extinction = field->keyword({"duration", "extinction"}) == 1;
  }
  if (const auto field = table.find("maps")) run.maps = field->flag();
  if (const auto field = table.find("snapshots")) {
    constexpr std::size_t kMostSnapshots = 10'000;
    const std::vector<Field> times = field->list();
    if (times.size() > kMostSnapshots)
      field->fail(fmt::format("the limit is {} snapshots", kMostSnapshots));
    for (const Field& time : times) {
      const std::uint32_t step = read_steps(time, run.dt, 0);
      if (step <= run.schedule.steps) {
        run.snapshots.insert(step);
      } else {
        // Not an error, so that --set can shorten a run.
        scenario.warnings.push_back(time.origin().describe(
            fmt::format("{} is after the end, so it has no snapshot", time.number())));
      }
    }
  }
}

}  // namespace epigrid::host

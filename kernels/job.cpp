#include "kernels/job.hpp"

#include <stdexcept>

namespace epigrid::kernels {
namespace {

/// The steps from `now` to `end` in which an action scales, if the watched cells stay as they are.
u64 steps_scaled(const Action& action, u64 watched, bool is_on, u32 now, u32 end) {
  if (action.scaled_flows == 0 || (!is_on && watched < action.trigger)) return 0;
  const u32 first = std::max(now, action.start);
  return std::max(std::min(end, action.stop), first) - first;
}

}  // namespace

Record Record::blank(const Job& job) {
  const Plan& plan = *job.plan;
  const Policy& policy = job.parameters->policies[job.policy];
  if (policy.size() > plan.tallied_actions && needs_tallies(policy))
    throw std::logic_error("the plan has no room for the tallies of a policy's actions");
  return {job,
          {},
          std::vector<u64>(plan.series_length()),
          std::vector<u64>(plan.flows_length()),
          std::vector<u64>(plan.tally_shape().length()),
          Snapshot(plan.geometry, plan.arrival_planes())};
}

void Record::hold_last_state(const Job& whole_job) {
  const Plan& plan = *whole_job.plan;
  const Schedule& schedule = plan.schedule;
  const Actions actions = whole_job.actions();
  const Tallies totals = view(plan).tallies;
  const TallyShape& shape = totals.shape;
  const Census last{outcome.final_counts};
  const auto compartments = static_cast<std::size_t>(plan.model.inhabited_compartments());
  u32 held_until = outcome.steps;
  for (std::size_t row = schedule.record_at_or_after(outcome.steps); row < schedule.record_count();
       ++row) {
    const u32 step = schedule.step_of_record(row);
    for (u32 a = 0; a < std::min(actions.size, shape.actions); ++a) {
      totals.given(a) +=
          steps_scaled(actions[a], last.count_in(actions[a].watched(plan.model.infected.members)),
                       totals.on(a) != 0, held_until, step);
    }
    held_until = step;
    std::copy_n(last.counts.begin(), compartments, &series[row * compartments]);
    if (plan.model.has_groups() && row > schedule.record_at_or_after(outcome.steps)) {
      u64* const by_group = view(plan).group_row(plan.model, schedule, step, true);
      std::copy(by_group - plan.model.group_count * compartments, by_group, by_group);
    }
    u64* const flow_row = &flows[row * shape.flow_columns()];
    flow_row[0] = outcome.infections;
    std::copy_n(tallies.begin(), shape.flow_columns() - 1, flow_row + 1);
  }
  for (u32 c = 0; c < shape.compartments; ++c)
    totals.cell_steps(c) += last.counts[c] * (schedule.steps - outcome.steps) - last.counts[c];
  clear_working_tallies(plan);
}

void Record::clear_working_tallies(const Plan& plan) {
  const Tallies totals = view(plan).tallies;
  for (u32 a = 0; a < totals.shape.actions; ++a) totals.on(a) = 0;
  if (totals.shape.follows_states()) totals.states_seen() = 0;
}

}  // namespace epigrid::kernels

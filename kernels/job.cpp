#include "kernels/job.hpp"

#include <stdexcept>

#include "kernels/core/early_stop.hpp"

namespace epigrid::kernels {

Record Record::blank(const Job& job) {
  Record record;
  record.clear_for(job);
  return record;
}

void Record::clear_for(const Job& next, bool every_row) {
  const Plan& plan = *next.plan;
  const Policy& policy = next.parameters->policies[next.policy];
  const auto overflows = [&](const Action& action) {
    return action.history_length() > plan.history_length || (action.queue && !plan.tallies_queues);
  };
  if ((policy.size() > plan.tallied_actions && needs_tallies(policy)) ||
      std::ranges::any_of(policy, overflows))
    throw std::logic_error("the plan has no room for the tallies of a policy's actions");
  job = next;
  outcome = {};
  // Unlike `assign`, this compiles to a memset.
  tallies.clear();
  if (every_row || !plan.schedule.stop_at_extinction) {
    series.clear();
    flows.clear();
  }
  filled_rows = kNever;
  series.resize(plan.series_length());
  flows.resize(plan.flows_length());
  tallies.resize(plan.tally_shape().length());
  arrivals = Snapshot(plan.plane_words(), plan.arrival_planes());
}

u64 Record::column(const Plan& plan, std::size_t index) const {
  if (index < series.size()) return series[index];
  const std::size_t flow = index - series.size();
  const std::size_t row = plan.tally_shape().flow_columns();
  return flows[flow] - (flow < row ? 0 : flows[flow - row]);
}

void Record::fill_after_early_stop(const Job& whole_job, bool every_row) {
  const Plan& plan = *whole_job.plan;
  filled_rows = kernels::fill_after_early_stop(plan.model, plan.schedule, whole_job.actions(),
                                               outcome, view(plan), every_row);
}

void Record::clear_working_tallies(const Plan& plan) {
  kernels::clear_working_tallies(view(plan).tallies);
}

}  // namespace epigrid::kernels

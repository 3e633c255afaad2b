#include "kernels/backend.hpp"

namespace epigrid::kernels {

void Record::hold_last_state(const Plan& plan) {
  const auto compartments = static_cast<std::size_t>(plan.model.inhabited_compartments());
  for (std::size_t row = plan.schedule.record_at_or_after(outcome.steps);
       row < plan.schedule.record_count(); ++row) {
    std::copy_n(outcome.final_counts.begin(), compartments, &series[row * compartments]);
  }
}

double record_bytes(const Plan& plan) {
  return static_cast<double>(plan.series_length() * sizeof(u64));
}

}  // namespace epigrid::kernels

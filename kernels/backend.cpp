#include "kernels/backend.hpp"

namespace epigrid::kernels {

int Snapshot::compartment_at(const Geometry& geometry, u32 x, u32 y) const {
  int compartment = 0;
  int plane = 0;
  for (u64 word = u64{y} * geometry.pitch() + x / kWordBits; word < words.size();
       word += geometry.words(), ++plane) {
    if (has_bit(words[word], static_cast<int>(x % kWordBits))) compartment |= 1 << plane;
  }
  return compartment;
}

void Record::hold_last_state(const Plan& plan) {
  const auto compartments = static_cast<std::size_t>(plan.model.compartment_count);
  for (std::size_t row = plan.schedule.record_at_or_after(outcome.steps);
       row < plan.schedule.record_count(); ++row) {
    std::copy_n(outcome.final_counts.begin(), compartments, &series[row * compartments]);
  }
}

double record_bytes(const Plan& plan) {
  const double snapshot_words = static_cast<double>(plan.snapshot_steps.size()) *
                                static_cast<double>(plan.geometry.words()) * plan.model.plane_count;
  return static_cast<double>(plan.series_length() * sizeof(u64)) + snapshot_words * sizeof(u32);
}

}  // namespace epigrid::kernels

// CpuLattice's part in skip_ahead-inl.hpp.
#include "kernels/cpu/cpu_lattice.hpp"

namespace epigrid::kernels {

u32 CpuLattice::next_change_of_rates() const {
  const u32 now = record_->outcome.steps;
  const RateTable& rates = parameters_->rates;
  u32 change = rates.varies() ? plan_->schedule.steps : kNever;
  for (const Rule& rule : std::span(model_.rules).first(model_.rule_count)) {
    if (rule.contact_set != kNone) continue;
    if (rule.scaled_as != kNone && has_bit(scaled_flows_, rule.scaled_as)) return now + 1;
    if (!rates.varies()) continue;
    // The search goes no further ahead than the run has come, since the run may end at any step.
    const u32 end = std::min(change, 2 * now + 1);
    change = now + 1;
    while (change < end && rates.at(change)[rule.rate] == rates.at(now)[rule.rate]) ++change;
  }
  return change;
}

bool CpuLattice::prepare_step() {
  if (chunking_.count() != 1 || model_.has_groups() || exchanges_ ||
      census_.count_in(contacts()) != 0) {
    rules_hold_until_ = 0;
    fill_hazards();
    return false;
  }
  if (record_->outcome.steps >= rules_hold_until_) {
    fill_hazards();
    rules_.assign(hazards_, census_, view_.mixing);
    spontaneous_chances_ = rules_.spontaneous_chances();
    rules_hold_until_ = next_change_of_rates();
    forget_events();
  }
  return census_.count_in(spontaneous_chances_.quick) == 0;
}

void CpuLattice::skip_ahead() {
  const u32 now = record_->outcome.steps;
  u32 next_event = kNever;
  if (census_.count_in(spontaneous_chances_.slow.members) != 0) {
    Worker& worker = workers_.front();
    const ChunkStep step{&rules_, stream(Purpose::kTransition), {}, shared_};
    LowDraws& low = shared_ != nullptr ? shared_->low : own_low_draws_;
    if (now >= low.end_step) {
      // The list goes as far ahead as the whole cohort has skipped. So little is drawn in vain if a
      // job soon ends, or needs the same draws for a full step.
      const u32 since = std::max(skipping_since_, shared_ != nullptr ? shared_->skipping_since : 0);
      const u32 ahead = now > since ? now - since : 1;
      kernels_.list_low_draws(step, std::min(now + ahead, plan_->schedule.steps), chunking_.at(0),
                              worker.staging, low);
    }
    if (now >= events_.end_step)
      kernels_.list_skip_ahead_events(view_, now, spontaneous_chances_, low, events_);
    kernels_.skip_ahead(view_, step, low, events_, worker.step_counts, census_);
    next_event = events_.next_step(low);
  }
  if (plan_->maps_arrivals) note_arrivals_in(view_, 0, now + 1);
  census_is_current_ = census_.count_in(contacts()) == 0;
  if (!census_is_current_) forget_contacts();
  if (census_.count_in(contacts() | spontaneous_chances_.quick) == 0)
    next_event_step_ = std::min(next_event, rules_hold_until_);
}

}  // namespace epigrid::kernels

// A batch's states on their way to and from the host, for checkpoints, step ranges and forecasts.
#include "kernels/cuda/batch.cuh"

namespace epigrid::kernels::gpu {

void Batch::copy_state(u32 replicate, const JobState& state, cudaMemcpyKind direction) {
  const BatchView& shape = layout().shape;
  const auto copy = [&](auto* device, auto* host, u64 count) {
    const bool up = direction == cudaMemcpyHostToDevice;
    copy_async(up ? device : host, up ? host : device, count, direction, stream_.get());
  };
  const u32 slots = jobs_[replicate].extra_planes();
  copy(raw(lattices_) + (u64{2} * replicate + state.record.outcome.steps % 2) * shape.state_words,
       state.lattice.words, shape.state_words);
  copy(raw(records_) + replicate * shape.record_length,
       hand_over_.records() + replicate * shape.record_length, shape.record_length);
  copy(raw(arrivals_) + replicate * shape.arrival_words,
       hand_over_.arrivals() + replicate * shape.arrival_words, shape.arrival_words);
  copy(raw(policy_planes_) + replicate * shape.policy_words, state.extra.words,
       slots * plan().geometry.words());
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
}

JobState Batch::staged_state(Record& record) {
  const BatchView& shape = layout().shape;
  const u64 words =
      shape.state_words + shape.moving_label_words + shape.kept_planes * plan().geometry.words();
  if (!staged_planes_ || staged_planes_->size() < words) staged_planes_.emplace(words);
  const Planes lattice{staged_planes_->data(), plan().geometry.words()};
  return {record, lattice, {lattice.plane(plan().model.plane_count), lattice.stride}};
}

void Batch::upload_given_starts() {
  const BatchView& batch = launch_->batch;
  const u64 each = batch.state_words + batch.label_words;
  const PinnedArray<u32> staged(each * jobs_.size());
  parallel_for(jobs_.size(), hand_over_.thread_count(), [&](u64 i, int /*thread*/) {
    u32* const words = staged.data() + i * each;
    std::ranges::copy(jobs_[i].start->lattice(plan()).words, words);
    if (batch.label_words != 0)
      std::ranges::copy(jobs_[i].start->labels(plan()).words, words + batch.state_words);
  });
  for (u64 i = 0; i < jobs_.size(); ++i) {
    const u32* const words = staged.data() + i * each;
    copy_async(raw(lattices_) + 2 * i * batch.state_words, words, batch.state_words,
               cudaMemcpyHostToDevice, stream_.get());
    copy_async(batch.labels + i * batch.label_stride, words + batch.state_words, batch.label_words,
               cudaMemcpyHostToDevice, stream_.get());
  }
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
}

void Batch::resume() {
  hand_over_.records();
  for (u32 i = 0; i < jobs_.size(); ++i) {
    Record record = Record::blank(jobs_[i]);
    const JobState state = staged_state(record);
    hooks().states->load(jobs_[i], state);
    hand_over_.pack(i, plan(), record);
    copy_state(i, state, cudaMemcpyHostToDevice);
    saved_steps_[i] = record.outcome.steps;
  }
  copy_async(raw(outcomes_), hand_over_.outcomes(), jobs_.size(), cudaMemcpyHostToDevice,
             stream_.get());
  go_on_from_saved_steps();
}

void Batch::go_on_from_saved_steps() {
  enqueue_resumption(*launch_);
  const u32 step = std::ranges::min(saved_steps_);
  const std::vector<u32>& snapshots = plan().snapshot_steps;
  snapshots_enqueued_ = snapshots_shown_ =
      std::lower_bound(snapshots.begin(), snapshots.end(), step) - snapshots.begin();
  next_step_ = step + 1;
  issue_ticket(step, false);
}

void Batch::save() {
  // Each state is a file, and the device is idle while they are written.
  constexpr u32 kMaxWorthSaving = 64;
  if (jobs_.size() > kMaxWorthSaving) return;
  const PinnedArray<ReplicateState> states(jobs_.size());
  copy_async(states.data(), raw(states_), jobs_.size(), cudaMemcpyDeviceToHost, stream_.get());
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
  for (u32 i = 0; i < jobs_.size(); ++i) {
    Record record = Record::blank(jobs_[i]);
    record.outcome = states.data()[i].outcome;
    const JobState state = staged_state(record);
    copy_state(i, state, cudaMemcpyDeviceToHost);
    hand_over_.unpack(i, plan(), record);
    hooks().states->save(jobs_[i], state);
  }
}

void Batch::copy_all_states(cudaMemcpyKind direction) {
  const BatchView& shape = layout().shape;
  const bool up = direction == cudaMemcpyHostToDevice;
  const auto copy = [&](auto* device, auto* host, u64 each) {
    copy_async(up ? device : host, up ? host : device, each * jobs_.size(), direction,
               stream_.get());
  };
  copy(raw(lattices_), step_range_buffers_->lattices.data(), 2 * shape.state_words);
  copy(raw(policy_planes_), step_range_buffers_->policy_planes.data(), shape.policy_words);
  copy(raw(records_), hand_over_.records(), shape.record_length);
  copy(raw(arrivals_), hand_over_.arrivals(), shape.arrival_words);
  if (up) copy(raw(outcomes_), hand_over_.outcomes(), 1);
  if (!up) copy(raw(states_), step_range_buffers_->states.data(), 1);
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
}

JobState Batch::state_in_step_range(u64 replicate, u32 step, Record& record) const {
  const BatchView& shape = layout().shape;
  const u64 words = plan().geometry.words();
  return {record,
          {step_range_buffers_->lattices.data() + (2 * replicate + step % 2) * shape.state_words,
           words},
          {step_range_buffers_->policy_planes.data() + replicate * shape.policy_words, words}};
}

void Batch::allocate_step_range_buffers() {
  hand_over_.records();
  if (!step_range_buffers_)
    step_range_buffers_.emplace(states_.size(), lattices_.size(), policy_planes_.size());
}

void Batch::resume_step_range() {
  const u32 step = hooks().step_range.resume_step;
  saved_steps_.assign(jobs_.size(), step);
  if (hooks().resampling != nullptr &&
      particles_.try_gathering(*launch_, jobs_, *hooks().resampling, step))
    return go_on_from_saved_steps();
  allocate_step_range_buffers();
  parallel_for(jobs_.size(), hand_over_.thread_count(), [&](u64 i, int /*thread*/) {
    Record record = Record::blank(jobs_[i]);
    hooks().states->load(jobs_[i], state_in_step_range(i, step, record));
    hand_over_.pack(i, plan(), record);
  });
  copy_all_states(cudaMemcpyHostToDevice);
  go_on_from_saved_steps();
}

void Batch::pause_step_range() {
  if (hooks().resampling != nullptr &&
      particles_.try_holding(*launch_, jobs_, *hooks().resampling, hooks().step_range.pause_step,
                             hand_over_.thread_count()))
    return;
  allocate_step_range_buffers();
  copy_all_states(cudaMemcpyDeviceToHost);
  parallel_for(jobs_.size(), hand_over_.thread_count(), [&](u64 i, int /*thread*/) {
    Record record = Record::blank(jobs_[i]);
    record.outcome = step_range_buffers_->states.data()[i].outcome;
    hand_over_.unpack(i, plan(), record);
    hooks().states->save(jobs_[i], state_in_step_range(i, hooks().step_range.pause_step, record));
  });
}

}  // namespace epigrid::kernels::gpu

// A batch's states on their way to and from the host, for checkpoints and for legs.
#include "kernels/cuda/batch.cuh"

namespace epigrid::kernels::gpu {

void Batch::copy_state(u32 replicate, const JobState& state, cudaMemcpyKind direction) {
  const BatchView& shape = layout().shape;
  const auto copy = [&](auto* device, auto* host, u64 count) {
    const bool up = direction == cudaMemcpyHostToDevice;
    copy_async(up ? device : host, up ? host : device, count, direction, stream_.get());
  };
  const u32 slots = jobs_[replicate].actions().lag_slots();
  copy(raw(lattices_) + (u64{2} * replicate + state.record.outcome.steps % 2) * shape.state_words,
       state.lattice.words, shape.state_words);
  copy(raw(records_) + replicate * shape.record_length, hand_over_.records(), shape.record_length);
  copy(raw(arrivals_) + replicate * shape.arrival_words, hand_over_.arrivals(),
       shape.arrival_words);
  copy(raw(policy_planes_) + replicate * shape.policy_words, state.lagged.words,
       slots * plan().geometry.words());
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
}

namespace {

/// Host memory for one job's state.
struct StateBuffers {
  StateBuffers(const Plan& plan, const Job& job)
      : record(Record::blank(job)),
        words(plan.geometry.words() * (plan.model.plane_count + job.actions().lag_slots())),
        lattice{words.data(), plan.geometry.words()},
        view{record, lattice, {lattice.plane(plan.model.plane_count), lattice.stride}} {}

  Record record;
  PinnedArray<u32> words;
  Planes lattice;
  JobState view;
};

}  // namespace

void Batch::resume() {
  StateBuffers buffers(plan(), jobs_.front());
  hooks().states->load(jobs_.front(), buffers.view);
  hand_over_.finish();
  hand_over_.pack(0, plan(), buffers.record);
  copy_async(raw(outcomes_), hand_over_.outcomes(), 1, cudaMemcpyHostToDevice, stream_.get());
  copy_state(0, buffers.view, cudaMemcpyHostToDevice);
  go_on_from(buffers.record.outcome.steps);
}

void Batch::go_on_from(u32 step) {
  enqueue_resumption(*launch_, step);
  const std::vector<u32>& snapshots = plan().snapshot_steps;
  snapshots_enqueued_ = snapshots_shown_ =
      std::lower_bound(snapshots.begin(), snapshots.end(), step) - snapshots.begin();
  next_step_ = step + 1;
  issue_ticket(step, false);
}

void Batch::save() {
  constexpr u32 kMostWorthSaving =
      64;  // Each would later have to be resumed in a batch of its own.
  if (jobs_.size() > kMostWorthSaving) return;
  const PinnedArray<ReplicateState> states(jobs_.size());
  copy_async(states.data(), raw(states_), jobs_.size(), cudaMemcpyDeviceToHost, stream_.get());
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
  for (u32 i = 0; i < jobs_.size(); ++i) {
    StateBuffers buffers(plan(), jobs_[i]);
    buffers.record.outcome = states.data()[i].outcome;
    copy_state(i, buffers.view, cudaMemcpyDeviceToHost);
    hand_over_.unpack(0, plan(), buffers.record);
    hooks().states->save(jobs_[i], buffers.view);
  }
}

void Batch::copy_all_states(cudaMemcpyKind direction) {
  const BatchView& shape = layout().shape;
  const bool up = direction == cudaMemcpyHostToDevice;
  const auto copy = [&](auto* device, auto* host, u64 each) {
    copy_async(up ? device : host, up ? host : device, each * jobs_.size(), direction,
               stream_.get());
  };
  copy(raw(lattices_), leg_buffers_->lattices.data(), 2 * shape.state_words);
  copy(raw(policy_planes_), leg_buffers_->policy_planes.data(), shape.policy_words);
  copy(raw(records_), hand_over_.records(), shape.record_length);
  copy(raw(arrivals_), hand_over_.arrivals(), shape.arrival_words);
  if (up) copy(raw(outcomes_), hand_over_.outcomes(), 1);
  if (!up) copy(raw(states_), leg_buffers_->states.data(), 1);
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
}

JobState Batch::state_in_leg(u64 replicate, u32 step, Record& record) const {
  const BatchView& shape = layout().shape;
  const u64 words = plan().geometry.words();
  return {record,
          {leg_buffers_->lattices.data() + (2 * replicate + step % 2) * shape.state_words, words},
          {leg_buffers_->policy_planes.data() + replicate * shape.policy_words, words}};
}

void Batch::ready_leg_buffers() {
  hand_over_.finish();
  if (!leg_buffers_) leg_buffers_.emplace(states_.size(), lattices_.size(), policy_planes_.size());
}

void Batch::resume_leg() {
  const u32 step = hooks().leg.resume_step;
  ready_leg_buffers();
  parallel_for(jobs_.size(), hand_over_.thread_count(), [&](u64 i, int /*thread*/) {
    Record record = Record::blank(jobs_[i]);
    hooks().states->load(jobs_[i], state_in_leg(i, step, record));
    hand_over_.pack(i, plan(), record);
  });
  copy_all_states(cudaMemcpyHostToDevice);
  go_on_from(step);
}

void Batch::pause_leg() {
  ready_leg_buffers();
  copy_all_states(cudaMemcpyDeviceToHost);
  parallel_for(jobs_.size(), hand_over_.thread_count(), [&](u64 i, int /*thread*/) {
    Record record = Record::blank(jobs_[i]);
    record.outcome = leg_buffers_->states.data()[i].outcome;
    hand_over_.unpack(i, plan(), record);
    hooks().states->save(jobs_[i], state_in_leg(i, hooks().leg.pause_step, record));
  });
}

}  // namespace epigrid::kernels::gpu

#include "kernels/cuda/batch.cuh"

namespace epigrid::kernels::gpu {

DeviceTables::DeviceTables(const Plan& plan)
    : model_(&plan.model, &plan.model + 1),
      map_(plan.map.words.begin(), plan.map.words.end()),
      policies_(plan.policies.begin(), plan.policies.end()),
      patches_(plan.patches.begin(), plan.patches.end()),
      rates_(plan.rates.values.begin(), plan.rates.values.end()) {}

void DeviceTables::point(BatchView& view) const {
  view.model = raw(model_);
  view.map = map_.empty() ? nullptr : raw(map_);
  view.policies = raw(policies_);
  view.patches = raw(patches_);
  view.rates = raw(rates_);
}

Batch::Batch(const Plan& plan, const Layout& layout, const DeviceTables& tables, Workload& workload,
             HostThreads& host_threads)
    : plan_(plan),
      layout_(layout),
      workload_(workload),
      jobs_(layout.capacity),
      replicates_over_(1),
      states_(layout.capacity),
      outcomes_(layout.capacity),
      lattices_(layout.shape.state_words * 2 * layout.capacity),
      hazards_(u64{layout.shape.rule_count} * layout.capacity),
      thresholds_(u64{layout.shape.threshold_count} * layout.capacity),
      region_counts_(u64{layout.shape.most_regions} * layout.capacity),
      series_(layout.shape.series_length * layout.capacity),
      selecting_by_region_(u64{layout.shape.most_split_regions} * layout.capacity),
      region_keys_(selecting_by_region_.size()),
      policy_planes_(layout.shape.policy_words * layout.capacity),
      host_jobs_(jobs_.size()),
      host_over_(kWindowsInFlight),
      hand_over_(plan, workload, host_threads, layout.capacity),
      host_snapshots_(layout.shape.state_words * layout.most_with_snapshots * kWindowsInFlight),
      launch_{plan,           layout.shape,       0,
              layout.threads, layout.most_blocks, layout.most_shared_bytes,
              stream_.get()} {
  BatchView& view = launch_.batch;
  tables.point(view);
  view.jobs = raw(jobs_);
  view.replicates_over = raw(replicates_over_);
  view.states = raw(states_);
  view.outcomes = raw(outcomes_);
  view.lattices = raw(lattices_);
  view.hazards = raw(hazards_);
  view.thresholds = raw(thresholds_);
  view.region_counts = raw(region_counts_);
  view.series = raw(series_);
  view.selecting_by_region = raw(selecting_by_region_);
  view.region_keys = raw(region_keys_);
  view.policy_planes = raw(policy_planes_);
  // Thrust filled the tables on the default stream, which this batch's stream does not wait for.
  EPIGRID_CHECK(cudaStreamSynchronize, nullptr);
}

void Batch::start(u64 first_job, u32 count) {
  watch_.emplace(workload_);
  launch_.replicates = count;
  next_step_ = with_snapshots_ = snapshots_enqueued_ = snapshots_shown_ = reported_step_ = 0;
  for (u32 i = 0; i < count; ++i) {
    host_jobs_.data()[i] = workload_.job(first_job + i);
    if (i < layout_.most_with_snapshots &&
        host_jobs_.data()[i].replicate < plan_.snapshot_replicates)
      ++with_snapshots_;
  }
  copy_async(raw(jobs_), host_jobs_.data(), count, cudaMemcpyHostToDevice, stream_.get());
  EPIGRID_CHECK(cudaMemsetAsync, raw(replicates_over_), 0, sizeof(u32), stream_.get());
  if (workload_.has_state(*host_jobs_.data())) resume();
  fill_windows();
}

void Batch::fill_windows() {
  while (in_flight_.size() < kWindowsInFlight && next_step_ <= plan_.schedule.steps)
    enqueue_window();
}

void Batch::enqueue_window() {
  const std::vector<u32>& snapshots = plan_.snapshot_steps;
  const u32 snapshot_step = with_snapshots_ != 0 && snapshots_enqueued_ < snapshots.size()
                                ? snapshots[snapshots_enqueued_]
                                : kNever;
  const u32 last =
      std::min({next_step_ + layout_.steps_per_window - 1, plan_.schedule.steps, snapshot_step});
  (layout_.resident ? enqueue_resident : enqueue_tiled)(launch_, next_step_, last);
  next_step_ = last + 1;
  issue_ticket(last, false);
}

void Batch::enqueue_results() {
  const auto fetch = [&](auto* host, const auto& device) {
    copy_async(host, raw(device), device.size() / layout_.capacity * launch_.replicates,
               cudaMemcpyDeviceToHost, stream_.get());
  };
  fetch(hand_over_.outcomes(), outcomes_);
  fetch(hand_over_.series(), series_);
  snapshots_enqueued_ = snapshots_shown_;
  issue_ticket(plan_.schedule.steps, true);
}

u32* Batch::host_lattice(u32 slot, u32 replicate) const {
  return host_snapshots_.data() +
         (u64{slot} * layout_.most_with_snapshots + replicate) * layout_.shape.state_words;
}

void Batch::issue_ticket(u32 last_step, bool brings_results) {
  const u32 slot = tickets_issued_++ % kWindowsInFlight;
  const std::vector<u32>& snapshots = plan_.snapshot_steps;
  const u32 snapshots_end =
      std::upper_bound(snapshots.begin(), snapshots.end(), last_step) - snapshots.begin();
  if (with_snapshots_ != 0 && snapshots_end > snapshots_enqueued_) {
    Launch shown = launch_;
    shown.replicates = with_snapshots_;
    enqueue_hold(shown, last_step);
    const u64 words = layout_.shape.state_words;
    for (u32 i = 0; i < with_snapshots_; ++i) {
      copy_async(host_lattice(slot, i), raw(lattices_) + (u64{2} * i + last_step % 2) * words,
                 words, cudaMemcpyDeviceToHost, stream_.get());
    }
  }
  snapshots_enqueued_ = snapshots_end;
  copy_async(host_over_.data() + slot, raw(replicates_over_), 1, cudaMemcpyDeviceToHost,
             stream_.get());
  EPIGRID_CHECK(cudaEventRecord, events_[slot].get(), stream_.get());
  in_flight_.push_back({slot, last_step, snapshots_end, brings_results});
}

void Batch::show_snapshots(const Ticket& ticket) {
  for (; snapshots_shown_ < ticket.snapshots_end; ++snapshots_shown_) {
    for (u32 i = 0; i < with_snapshots_; ++i) {
      workload_.snapshot(host_jobs_.data()[i], snapshots_shown_,
                         {host_lattice(ticket.slot, i), plan_.geometry.words()});
    }
  }
}

void Batch::tend() {
  const Ticket ticket = in_flight_.front();
  in_flight_.pop_front();
  EPIGRID_CHECK(cudaEventSynchronize, events_[ticket.slot].get());
  report_progress(ticket.last_step);
  show_snapshots(ticket);
  if (ticket.brings_results) {
    hand_over_.start({host_jobs_.data(), host_jobs_.data() + launch_.replicates});
  } else if (host_over_.data()[ticket.slot] == launch_.replicates) {
    in_flight_.clear();  // A later window finds nothing to do.
    enqueue_results();
  } else if (ticket.last_step == plan_.schedule.steps) {
    throw std::runtime_error("the GPU did not finish its replicates; run `epigrid verify`");
  } else if (!watch_->due() || (idle() && watch_->attend([&] { save(); }))) {
    fill_windows();  // To save, the windows in flight are first left to run out.
  }
}

void Batch::copy_state(u32 replicate, const JobState& state, cudaMemcpyKind direction) {
  const BatchView& shape = layout_.shape;
  const auto copy = [&](auto* device, auto* host, u64 count) {
    const bool up = direction == cudaMemcpyHostToDevice;
    copy_async(up ? device : host, up ? host : device, count, direction, stream_.get());
  };
  const u32 slots = plan_.policies[state.record.job.policy].lag_slots();
  copy(raw(lattices_) + (u64{2} * replicate + state.record.outcome.steps % 2) * shape.state_words,
       state.lattice.words, shape.state_words);
  copy(raw(series_) + replicate * shape.series_length, hand_over_.series(), shape.series_length);
  copy(raw(policy_planes_) + replicate * shape.policy_words, state.lagged.words,
       slots * plan_.geometry.words());
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
}

namespace {

/// Host memory for one job's state.
struct StateBuffers {
  StateBuffers(const Plan& plan, const Job& job)
      : record{job, {}, std::vector<u64>(plan.series_length())},
        words(plan.geometry.words() *
              (plan.model.plane_count + plan.policies[job.policy].lag_slots())),
        lattice{words.data(), plan.geometry.words()},
        view{record, lattice, {lattice.plane(plan.model.plane_count), lattice.stride}} {}

  Record record;
  PinnedArray<u32> words;
  Planes lattice;
  JobState view;
};

}  // namespace

void Batch::resume() {
  StateBuffers buffers(plan_, *host_jobs_.data());
  workload_.load_state(buffers.view);
  const u32 step = buffers.record.outcome.steps;
  *hand_over_.outcomes() = buffers.record.outcome;
  std::copy(buffers.record.series.begin(), buffers.record.series.end(), hand_over_.series());
  copy_async(raw(outcomes_), hand_over_.outcomes(), 1, cudaMemcpyHostToDevice, stream_.get());
  copy_state(0, buffers.view, cudaMemcpyHostToDevice);
  enqueue_resumption(launch_, step);
  const std::vector<u32>& snapshots = plan_.snapshot_steps;
  snapshots_enqueued_ = snapshots_shown_ =
      std::lower_bound(snapshots.begin(), snapshots.end(), step) - snapshots.begin();
  next_step_ = step + 1;
  issue_ticket(step, false);
}

void Batch::save() {
  constexpr u32 kMostWorthSaving =
      64;  // Each would later have to be resumed in a batch of its own.
  if (launch_.replicates > kMostWorthSaving) return;
  const PinnedArray<ReplicateState> states(launch_.replicates);
  copy_async(states.data(), raw(states_), launch_.replicates, cudaMemcpyDeviceToHost,
             stream_.get());
  EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());
  for (u32 i = 0; i < launch_.replicates; ++i) {
    StateBuffers buffers(plan_, host_jobs_.data()[i]);
    buffers.record.outcome = states.data()[i].outcome;
    copy_state(i, buffers.view, cudaMemcpyDeviceToHost);
    std::copy_n(hand_over_.series(), buffers.record.series.size(), buffers.record.series.begin());
    workload_.save_state(buffers.view);
  }
}

void Batch::report_progress(u32 step) {
  workload_.advanced(u64{step - reported_step_} * launch_.replicates);
  reported_step_ = step;
}

}  // namespace epigrid::kernels::gpu

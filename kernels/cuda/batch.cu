#include <set>

#include "kernels/cuda/batch.cuh"

namespace epigrid::kernels::gpu {

Batch::Batch(const Layout& layout, HostThreads& host_threads)
    : device_jobs_(layout.capacity),
      replicates_over_(1),
      states_(layout.capacity),
      outcomes_(layout.capacity),
      lattices_(layout.shape.state_words * 2 * layout.capacity),
      hazards_(u64{layout.shape.hazard_count} * layout.capacity),
      thresholds_(u64{layout.shape.threshold_count} * layout.capacity),
      region_counts_(u64{layout.shape.max_regions} * layout.capacity),
      records_(layout.shape.record_length * layout.capacity),
      arrivals_(layout.shape.arrival_words * layout.capacity),
      selecting_by_region_(u64{layout.shape.max_split_regions} * layout.capacity),
      region_keys_(selecting_by_region_.size()),
      policy_planes_(layout.shape.policy_words * layout.capacity),
      model_planes_(layout.shape.model_words * layout.capacity),
      group_censuses_(u64{layout.shape.group_census_length} * layout.capacity),
      host_jobs_(layout.capacity),
      host_over_(kWindowsInFlight),
      hand_over_(host_threads, layout.capacity, layout.shape.record_length,
                 layout.shape.arrival_words),
      host_snapshots_(layout.shape.state_words * layout.max_with_snapshots * kWindowsInFlight) {}

BatchView Batch::view() {
  BatchView view = layout().shape;
  work_->tables.point(view);
  view.jobs = raw(device_jobs_);
  view.replicates_over = raw(replicates_over_);
  view.states = raw(states_);
  view.outcomes = raw(outcomes_);
  view.lattices = raw(lattices_);
  view.hazards = raw(hazards_);
  view.thresholds = raw(thresholds_);
  view.region_counts = raw(region_counts_);
  view.records = raw(records_);
  view.arrivals = raw(arrivals_);
  view.selecting_by_region = raw(selecting_by_region_);
  view.region_keys = raw(region_keys_);
  view.policy_planes = raw(policy_planes_);
  view.model_planes = raw(model_planes_);
  view.labels = view.moving_label_words != 0 ? view.policy_planes : view.model_planes;
  view.group_censuses = raw(group_censuses_);
  return view;
}

void Batch::start(const PlanOnDevice& work, std::span<const Job> jobs) {
  work_ = &work;
  jobs_ = jobs;
  is_under_way_ = true;
  saved_steps_.assign(jobs.size(), 0);
  order_ = order_by_policy(jobs);
  watch_.emplace(hooks());
  graphs_.clear();
  launch_.emplace(Launch{plan(), view(), static_cast<u32>(jobs.size()), layout().threads,
                         layout().max_blocks, layout().max_shared_bytes, layout().selection_rounds,
                         stream_.get(), work.demand.placed});
  next_step_ = with_snapshots_ = snapshots_enqueued_ = snapshots_shown_ = reported_step_ = 0;
  std::set<const Policy*> policies;
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    policies.insert(&jobs[i].parameters->policies[jobs[i].policy]);
    if (i < layout().max_with_snapshots && jobs[i].takes_snapshots) ++with_snapshots_;
  }
  launch_->policies.assign(policies.begin(), policies.end());
  EPIGRID_CHECK(cudaMemsetAsync, raw(replicates_over_), 0, sizeof(u32), stream_.get());
  const bool resumes = hooks().resumes(jobs.front());
  const bool is_given = jobs.front().start != nullptr;
  if (is_given || (resumes && layout().shape.label_words + layout().shape.hit_words != 0)) {
    upload_jobs(true);
    enqueue_preparation(*launch_);
    EPIGRID_CHECK(cudaStreamSynchronize, stream_.get());  // Before the host's list changes.
  }
  upload_jobs(false);
  if (is_given) upload_given_starts();
  if (resumes) {
    hooks().step_range.resume_step == kNever ? resume() : resume_step_range();
  } else if (is_given) {
    enqueue_given_start(*launch_);
    next_step_ = 1;
    issue_ticket(0, false);
  }
  fill_windows();
}

void Batch::upload_jobs(bool as_founders) {
  for (std::size_t i = 0; i < jobs_.size(); ++i) {
    DeviceJob& job = host_jobs_.data()[i] = work_->tables.device_job_for(jobs_[i]);
    job.job_in_slot = order_[i];
    if (as_founders) job.replicate = jobs_[i].replicate_of_groups();
  }
  copy_async(raw(device_jobs_), host_jobs_.data(), jobs_.size(), cudaMemcpyHostToDevice,
             stream_.get());
}

void Batch::fill_windows() {
  while (in_flight_.size() < kWindowsInFlight && next_step_ <= final_step()) enqueue_window();
}

void Batch::enqueue_window() {
  const std::vector<u32>& snapshots = plan().snapshot_steps;
  const u32 snapshot_step = with_snapshots_ != 0 && snapshots_enqueued_ < snapshots.size()
                                ? snapshots[snapshots_enqueued_]
                                : kNever;
  const u32 last =
      std::min({next_step_ + layout().steps_per_window - 1, final_step(), snapshot_step});
  if (layout().resident) {
    enqueue_resident(*launch_, next_step_, last);
  } else {
    enqueue_tiled(*launch_, graphs_, next_step_, last);
  }
  next_step_ = last + 1;
  issue_ticket(last, false);
}

void Batch::enqueue_results() {
  copy_async(hand_over_.outcomes(), raw(outcomes_), jobs_.size(), cudaMemcpyDeviceToHost,
             stream_.get());
  const BatchView& shape = layout().shape;
  if (!hand_over_.try_gathering(*launch_, jobs_, order_, hooks())) {
    copy_async(hand_over_.records(), raw(records_), jobs_.size() * shape.record_length,
               cudaMemcpyDeviceToHost, stream_.get());
  }
  copy_async(hand_over_.arrivals(), raw(arrivals_), jobs_.size() * shape.arrival_words,
             cudaMemcpyDeviceToHost, stream_.get());
  snapshots_enqueued_ = snapshots_shown_;
  issue_ticket(plan().schedule.steps, true);
}

u32* Batch::host_lattice(u32 slot, u32 replicate) const {
  return host_snapshots_.data() +
         (u64{slot} * layout().max_with_snapshots + replicate) * layout().shape.state_words;
}

void Batch::issue_ticket(u32 last_step, bool brings_results) {
  const u32 slot = tickets_issued_++ % kWindowsInFlight;
  const std::vector<u32>& snapshots = plan().snapshot_steps;
  const u32 snapshots_end =
      std::upper_bound(snapshots.begin(), snapshots.end(), last_step) - snapshots.begin();
  if (with_snapshots_ != 0 && snapshots_end > snapshots_enqueued_) {
    Launch shown = *launch_;
    shown.replicates = with_snapshots_;
    enqueue_state_alignment(shown, last_step);
    const u64 words = layout().shape.state_words;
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
      if (plan().snapshot_steps[snapshots_shown_] < saved_steps_[i]) continue;
      hooks().on_snapshot(jobs_[i], snapshots_shown_,
                          {host_lattice(ticket.slot, i), plan().geometry.words()});
    }
  }
}

void Batch::poll() {
  const Ticket ticket = in_flight_.front();
  in_flight_.pop_front();
  EPIGRID_CHECK(cudaEventSynchronize, events_[ticket.slot].get());
  report_progress(ticket.last_step);
  show_snapshots(ticket);
  if (ticket.brings_results) {
    hand_over_.start(jobs_, hooks());
    is_under_way_ = false;
  } else if (host_over_.data()[ticket.slot] == jobs_.size()) {
    in_flight_.clear();  // A later window finds nothing to do.
    enqueue_results();
  } else if (ticket.last_step == hooks().step_range.pause_step) {
    pause_step_range();
    is_under_way_ = false;
  } else if (ticket.last_step == plan().schedule.steps) {
    throw std::runtime_error("the GPU did not finish its replicates; run `epigrid verify`");
  } else if (!watch_->due() || (idle() && watch_->attend([&] { save(); }))) {
    fill_windows();  // To save, the windows in flight are first left to run out.
  }
}

std::span<const Job> Batch::abandon() {
  if (!std::exchange(is_under_way_, false)) return {};
  hooks().take_back(u64{reported_step_} * jobs_.size());
  return jobs_;
}

void Batch::report_progress(u32 step) {
  hooks().report(u64{step - reported_step_} * jobs_.size());
  reported_step_ = step;
}

}  // namespace epigrid::kernels::gpu

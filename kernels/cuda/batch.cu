#include "kernels/cuda/batch.cuh"
#include "kernels/parallel.hpp"

namespace epigrid::kernels::gpu {

DeviceTables::DeviceTables(const Plan& plan)
    : model_(&plan.model, &plan.model + 1),
      policies_(plan.policies.begin(), plan.policies.end()),
      patches_(plan.patches.begin(), plan.patches.end()),
      rates_(plan.rates.values.begin(), plan.rates.values.end()) {}

void DeviceTables::point(BatchView& view) const {
  view.model = raw(model_);
  view.policies = raw(policies_);
  view.patches = raw(patches_);
  view.rates = raw(rates_);
}

Batch::Batch(const Plan& plan, const Layout& layout, const DeviceTables& tables, Workload& workload,
             int host_threads)
    : plan_(plan),
      layout_(layout),
      workload_(workload),
      host_threads_(host_threads),
      jobs_(layout.capacity),
      replicates_over_(1),
      states_(layout.capacity),
      outcomes_(layout.capacity),
      lattices_(layout.shape.state_words * 2 * layout.capacity),
      hazards_(u64{layout.shape.rule_count} * layout.capacity),
      thresholds_(u64{layout.shape.threshold_count} * layout.capacity),
      region_counts_(u64{layout.shape.most_regions} * layout.capacity),
      series_(layout.shape.series_length * layout.capacity),
      snapshots_(layout.shape.state_words * layout.shape.snapshot_count * layout.capacity),
      host_jobs_(jobs_.size()),
      host_over_(kWindowsInFlight),
      host_outcomes_(outcomes_.size()),
      host_series_(series_.size()),
      host_snapshots_(snapshots_.size()),
      launch_{plan, layout.shape, 0, layout.threads, stream_.get()} {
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
  view.snapshots = raw(snapshots_);
  // Thrust filled the tables on the default stream, which this batch's stream does not wait for.
  EPIGRID_CHECK(cudaStreamSynchronize, nullptr);
}

void Batch::start(u64 first_job, u32 count) {
  launch_.replicates = count;
  next_step_ = next_snapshot_ = reported_step_ = 0;
  for (u32 i = 0; i < count; ++i) host_jobs_.data()[i] = workload_.job(first_job + i);
  copy_async(raw(jobs_), host_jobs_.data(), count, cudaMemcpyHostToDevice, stream_.get());
  EPIGRID_CHECK(cudaMemsetAsync, raw(replicates_over_), 0, sizeof(u32), stream_.get());
  for (u32 i = 0; i < kWindowsInFlight; ++i) enqueue_window();
}

void Batch::enqueue_window() {
  if (next_step_ > plan_.schedule.steps) return;
  const std::vector<u32>& snapshots = plan_.snapshot_steps;
  const u32 snapshot_step = next_snapshot_ < snapshots.size() ? snapshots[next_snapshot_] : kNever;
  const u32 last =
      std::min({next_step_ + layout_.steps_per_window - 1, plan_.schedule.steps, snapshot_step});
  (layout_.resident ? enqueue_resident : enqueue_tiled)(launch_, next_step_, last);
  if (last == snapshot_step) enqueue_snapshot(launch_, next_snapshot_++);
  next_step_ = last + 1;
  issue_ticket(last, false);
}

void Batch::enqueue_results() {
  while (next_snapshot_ < plan_.snapshot_steps.size()) enqueue_snapshot(launch_, next_snapshot_++);
  const auto fetch = [&](const auto& host, const auto& device) {
    copy_async(host.data(), raw(device), device.size() / layout_.capacity * launch_.replicates,
               cudaMemcpyDeviceToHost, stream_.get());
  };
  fetch(host_outcomes_, outcomes_);
  fetch(host_series_, series_);
  fetch(host_snapshots_, snapshots_);
  issue_ticket(plan_.schedule.steps, true);
}

void Batch::issue_ticket(u32 last_step, bool brings_results) {
  const u32 slot = tickets_issued_++ % kWindowsInFlight;
  copy_async(host_over_.data() + slot, raw(replicates_over_), 1, cudaMemcpyDeviceToHost,
             stream_.get());
  EPIGRID_CHECK(cudaEventRecord, events_[slot].get(), stream_.get());
  in_flight_.push_back({slot, last_step, brings_results});
}

void Batch::tend() {
  const Ticket ticket = in_flight_.front();
  in_flight_.pop_front();
  EPIGRID_CHECK(cudaEventSynchronize, events_[ticket.slot].get());
  report_progress(ticket.last_step);
  if (ticket.brings_results) {
    hand_over();
  } else if (host_over_.data()[ticket.slot] == launch_.replicates) {
    in_flight_.clear();  // A later window finds nothing to do.
    enqueue_results();
  } else if (ticket.last_step == plan_.schedule.steps) {
    throw std::runtime_error("the GPU did not finish its replicates; run `epigrid verify`");
  } else {
    enqueue_window();
  }
}

void Batch::report_progress(u32 step) {
  workload_.advanced(u64{step - reported_step_} * launch_.replicates);
  reported_step_ = step;
}

void Batch::hand_over() const {
  const BatchView& shape = layout_.shape;
  parallel_for(launch_.replicates, host_threads_, [&](u64 i, int /*thread*/) {
    const u64* series = host_series_.data() + i * shape.series_length;
    Record record{
        host_jobs_.data()[i], host_outcomes_.data()[i], {series, series + shape.series_length}, {}};
    record.hold_last_state(plan_);
    for (u64 number = 0; number < shape.snapshot_count; ++number) {
      const u32* words =
          host_snapshots_.data() + (i * shape.snapshot_count + number) * shape.state_words;
      record.snapshots.push_back({{words, words + shape.state_words}});
    }
    workload_.finished(record);
  });
}

}  // namespace epigrid::kernels::gpu

// A batch of replicates on one stream, from its jobs to its records.
#pragma once

#include <deque>

#include "kernels/cuda/device_vector.cuh"
#include "kernels/cuda/launches.cuh"
#include "kernels/cuda/layout.cuh"

namespace epigrid::kernels::gpu {

/// The plan's tables on the current device, for all its batches.
class DeviceTables {
 public:
  explicit DeviceTables(const Plan& plan);

  void point(BatchView& view) const;

 private:
  DeviceVector<ModelTables> model_;
  DeviceVector<Policy> policies_;
  DeviceVector<Patch> patches_;
  DeviceVector<double> rates_;
};

/// Steps are enqueued in windows. The host looks at how one window ended only when the next is on
/// the stream already, so the device never waits for it.
class Batch {
 public:
  Batch(const Plan& plan, const Layout& layout, const DeviceTables& tables, Workload& workload,
        int host_threads);

  bool idle() const { return in_flight_.empty(); }
  /// Takes at most the layout's capacity.
  void start(u64 first_job, u32 count);
  /// Waits for the oldest work in flight, then enqueues more or hands over the records.
  void tend();

 private:
  static constexpr u32 kWindowsInFlight = 2;

  struct Ticket {
    u32 slot;  ///< Of its event, and of its count of replicates that are over.
    u32 last_step;
    bool brings_results;
  };

  void enqueue_window();
  void enqueue_results();
  void issue_ticket(u32 last_step, bool brings_results);
  void report_progress(u32 step);
  void hand_over() const;

  const Plan& plan_;
  Layout layout_;
  Workload& workload_;
  int host_threads_;

  DeviceVector<Job> jobs_;
  DeviceVector<u32> replicates_over_;
  DeviceVector<ReplicateState> states_;
  DeviceVector<Outcome> outcomes_;
  DeviceVector<u32> lattices_;
  DeviceVector<Hazard> hazards_;
  DeviceVector<Threshold> thresholds_;
  DeviceVector<u64> region_counts_;
  DeviceVector<u64> series_;
  DeviceVector<u32> snapshots_;

  PinnedArray<Job> host_jobs_;
  PinnedArray<u32> host_over_;
  PinnedArray<Outcome> host_outcomes_;
  PinnedArray<u64> host_series_;
  PinnedArray<u32> host_snapshots_;

  std::array<OwnedEvent, kWindowsInFlight> events_{make_event(), make_event()};
  OwnedStream stream_ =
      make_stream();  ///< After the memory, so that it drains before that is freed.
  Launch launch_;

  std::deque<Ticket> in_flight_;
  u32 tickets_issued_ = 0;
  u32 next_step_ = 0;
  u32 next_snapshot_ = 0;
  u32 reported_step_ = 0;
};

}  // namespace epigrid::kernels::gpu

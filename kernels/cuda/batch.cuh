// A batch of replicates on one stream, from its jobs to its records.
#pragma once

#include <deque>
#include <optional>

#include "kernels/cuda/device_vector.cuh"
#include "kernels/cuda/hand_over.cuh"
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
  DeviceVector<u32> map_;
  DeviceVector<Policy> policies_;
  DeviceVector<Patch> patches_;
  DeviceVector<double> rates_;
};

/// Steps are enqueued in windows. The host looks at how one window ended only when the next is on
/// the stream already, so the device has work meanwhile.
class Batch {
 public:
  Batch(const Plan& plan, const Layout& layout, const DeviceTables& tables, Workload& workload,
        HostThreads& host_threads);

  bool idle() const { return in_flight_.empty(); }
  /// Takes at most the layout's capacity. A job that was saved midway must come alone.
  void start(u64 first_job, u32 count);
  /// Waits for the oldest work in flight, then enqueues more or hands over the records. If the
  /// workload is stopping, the batch falls idle without them.
  void tend();
  /// Waits until the workload has all the records that were handed over.
  void finish() { hand_over_.finish(); }

 private:
  struct Ticket {
    u32 slot;  ///< Of its event, its count of replicates that are over, and its snapshots.
    u32 last_step;
    u32 snapshots_end;  ///< The lattices that it brings stand for the snapshots up to this one.
    bool brings_results;
  };

  void enqueue_window();
  void enqueue_results();
  void issue_ticket(u32 last_step, bool brings_results);
  void fill_windows();
  u32* host_lattice(u32 slot, u32 replicate) const;
  void show_snapshots(const Ticket& ticket);
  /// Copies a replicate's lattice and lagged planes to or from the device, and waits for that. Its
  /// series goes through the start of the hand-over's.
  void copy_state(u32 replicate, const JobState& state, cudaMemcpyKind direction);
  void resume();
  void save();
  void report_progress(u32 step);

  const Plan& plan_;
  Layout layout_;
  Workload& workload_;

  DeviceVector<Job> jobs_;
  DeviceVector<u32> replicates_over_;
  DeviceVector<ReplicateState> states_;
  DeviceVector<Outcome> outcomes_;
  DeviceVector<u32> lattices_;
  DeviceVector<Hazard> hazards_;
  DeviceVector<Threshold> thresholds_;
  DeviceVector<u64> region_counts_;
  DeviceVector<u64> series_;
  DeviceVector<Selecting> selecting_by_region_;
  DeviceVector<u64> region_keys_;
  DeviceVector<u32> policy_planes_;

  PinnedArray<Job> host_jobs_;
  PinnedArray<u32> host_over_;
  HandOver hand_over_;
  PinnedArray<u32> host_snapshots_;

  std::array<OwnedEvent, kWindowsInFlight> events_{make_event(), make_event()};
  OwnedStream stream_ =
      make_stream();  ///< After the memory, so that it drains before that is freed.
  Launch launch_;

  std::deque<Ticket> in_flight_;
  u32 tickets_issued_ = 0;
  u32 next_step_ = 0;
  u32 with_snapshots_ = 0;
  u32 snapshots_enqueued_ = 0;
  u32 snapshots_shown_ = 0;
  std::optional<SaveWatch> watch_;
  u32 reported_step_ = 0;
};

}  // namespace epigrid::kernels::gpu

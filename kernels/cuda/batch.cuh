// A batch of replicates on one stream, from its jobs to its records.
#pragma once

#include <deque>
#include <optional>

#include "kernels/cuda/device_tables.cuh"
#include "kernels/cuda/hand_over.cuh"
#include "kernels/cuda/held_states.cuh"
#include "kernels/cuda/launches.cuh"
#include "kernels/cuda/layout.cuh"
#include "kernels/cuda/step_graphs.cuh"

namespace epigrid::kernels::gpu {

/// What all batches of one plan on one device share.
struct PlanOnDevice {
  const Demand& demand;
  const Layout& layout;
  const DeviceTables& tables;
  const Hooks& hooks;
};

/// A batch of jobs on one stream. Steps are enqueued in windows. The host looks at how one window
/// ended only when the next is on the stream already, so the device has work meanwhile.
class Batch {
 public:
  /// Allocates a batch that can run any layout that `layout` has room for.
  Batch(const Layout& layout, HostThreads& host_threads);

  bool idle() const { return in_flight_.empty(); }
  /// Starts jobs, up to the layout's capacity. Either all of the jobs are resumed, or none, and
  /// either all have a GivenStart, or none.
  void start(const PlanOnDevice& work, std::span<const Job> jobs);
  /// Waits for the oldest work in flight, then enqueues more or hands over the records. If the
  /// run is stopping, the batch falls idle without them.
  void poll();
  /// Waits until all the records that were handed over have been taken.
  void finish() { hand_over_.finish(); }
  /// Returns the jobs that a stop or a failure left under way, and takes back their progress. After
  /// a failure the batch can only be finished and destroyed.
  std::span<const Job> abandon();

 private:
  struct Ticket {
    /// The index of the ticket's event, its count of finished replicates, and its snapshots.
    u32 slot;
    u32 last_step;
    u32 snapshots_end;  ///< The end of the snapshots that the ticket's lattices stand for.
    bool brings_results;
  };

  BatchView view();
  void enqueue_window();
  void enqueue_results();
  void issue_ticket(u32 last_step, bool brings_results);
  void fill_windows();
  u32* host_lattice(u32 slot, u32 replicate) const;
  void show_snapshots(const Ticket& ticket);
  /// Returns pinned memory for the state of one job at a time.
  JobState staged_state(Record& record);
  /// Copies a replicate's lattice and lagged planes to or from the device, and waits for that. The
  /// record goes through its slot in the hand-over.
  void copy_state(u32 replicate, const JobState& state, cudaMemcpyKind direction);
  /// Copies each job's GivenStart to the device, and waits for that.
  void upload_given_starts();
  void resume();
  void save();
  /// Copies the states of the whole batch at an end of a step range, with one copy of each array.
  void copy_all_states(cudaMemcpyKind direction);
  JobState state_in_step_range(u64 replicate, u32 step, Record& record) const;
  void allocate_step_range_buffers();
  void resume_step_range();
  void pause_step_range();
  void upload_jobs(bool as_founders);
  void go_on_from_saved_steps();
  u32 final_step() const { return std::min(plan().schedule.steps, hooks().step_range.pause_step); }
  void report_progress(u32 step);

  const Plan& plan() const { return work_->demand.plan; }
  const Layout& layout() const { return work_->layout; }
  const Hooks& hooks() const { return work_->hooks; }

  DeviceVector<DeviceJob> device_jobs_;
  DeviceVector<u32> replicates_over_;
  DeviceVector<ReplicateState> states_;
  DeviceVector<Outcome> outcomes_;
  DeviceVector<u32> lattices_;
  DeviceVector<Hazard> hazards_;
  DeviceVector<Threshold> thresholds_;
  DeviceVector<u64> region_counts_;
  DeviceVector<u64> records_;
  DeviceVector<u32> arrivals_;
  DeviceVector<SelectionState> selecting_by_region_;
  DeviceVector<u64> region_keys_;
  DeviceVector<u32> policy_planes_;
  DeviceVector<u32> model_planes_;
  DeviceVector<u64> group_censuses_;

  PinnedArray<DeviceJob> host_jobs_;
  PinnedArray<u32> host_over_;
  HandOver hand_over_;
  PinnedArray<u32> host_snapshots_;
  /// The planes of `staged_state`, allocated at the first save or resume.
  std::optional<PinnedArray<u32>> staged_planes_;
  struct StepRangeBuffers {
    StepRangeBuffers(u64 replicates, u64 lattice_words, u64 policy_words)
        : states(replicates), lattices(lattice_words), policy_planes(policy_words) {}

    PinnedArray<ReplicateState> states;
    PinnedArray<u32> lattices;
    PinnedArray<u32> policy_planes;
  };
  /// The buffers for step ranges, allocated at the first range.
  std::optional<StepRangeBuffers> step_range_buffers_;

  ParticleTransfer particles_;
  StepGraphs graphs_;
  std::array<OwnedEvent, kWindowsInFlight> events_{make_event(), make_event()};
  /// The stream is declared after the memory, so that it drains before the memory is freed.
  OwnedStream stream_ = make_stream();

  const PlanOnDevice* work_ = nullptr;
  std::span<const Job> jobs_;
  bool is_under_way_ = false;     ///< Whether the jobs have neither given their records nor paused.
  std::vector<u32> saved_steps_;  ///< The step that each job was resumed from, or 0.
  std::vector<u32> order_;
  std::optional<Launch> launch_;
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

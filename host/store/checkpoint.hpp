// A folder's stored state, from which all its result files can be made.
//
// Each file is replaced whole, in an order such that any moment is a state to go on from.
#pragma once

#include <chrono>
#include <filesystem>
#include <mutex>
#include <set>

#include "host/store/checkpoint_format.hpp"

namespace epigrid::host {

inline constexpr const char* kCheckpointFolder = "checkpoint/";

/// The first way in which the work differs, as "run.seed was 1, and is now 2". Empty if in none.
std::string difference_between(const Manifest& before, const Manifest& now);

/// Reading throws InputError, and writing std::system_error. Any thread may call it.
class Checkpoint {
 public:
  /// These take the output folder.
  static std::optional<Manifest> manifest_in(const std::filesystem::path& out);
  /// Drops what was stored, and stores the manifest.
  static void begin(const std::filesystem::path& out, const Manifest& manifest);

  /// With a `rank`, results go to files of that rank's own, until `gather` joins them to the rest.
  Checkpoint(const std::filesystem::path& out, Manifest manifest, std::optional<int> rank = {});

  const Manifest& manifest() const { return manifest_; }

  std::optional<Results> load(std::uint64_t point) const;
  /// `encoded` has the results of the `done` jobs, whose midway states are then dropped.
  void save(std::uint64_t point, const std::string& encoded, const std::vector<kernels::Job>& done);
  void save(std::uint64_t point, const Results& results);
  void gather();

  /// Those of a point's jobs that were saved midway and that have finished since.
  std::vector<kernels::Job> outdated_states(std::uint64_t point, const Results& results) const;
  void drop_states(std::uint64_t point, const std::vector<kernels::Job>& jobs);
  bool has_state(std::uint64_t point, const kernels::Job& job) const;
  void save_state(std::uint64_t point, const kernels::Plan& plan, const kernels::JobState& state,
                  const Film& film);
  void load_state(std::uint64_t point, const kernels::Plan& plan, const kernels::JobState& state,
                  Film& film) const;

  void save_snapshot(std::size_t policy, std::uint32_t step, const kernels::Plan& plan,
                     const kernels::Planes& lattice) const;
  kernels::Snapshot load_snapshot(std::size_t policy, std::uint32_t step,
                                  const kernels::Geometry& geometry, int plane_count) const;
  void copy_snapshots_to(const Checkpoint& other) const;

 private:
  using JobKey = std::array<std::uint64_t, 3>;  ///< Point, policy and replicate.

  std::filesystem::path results_path(std::uint64_t point) const;
  std::filesystem::path state_path(const JobKey& key) const;
  std::filesystem::path snapshot_path(std::size_t policy, std::uint32_t step) const;

  std::filesystem::path folder_;
  Manifest manifest_;
  std::uint32_t identity_;
  std::optional<int> rank_;
  mutable std::mutex mutex_;
  std::set<JobKey> states_;
};

}  // namespace epigrid::host

// Every policy's replicates: checked first, then run and gathered.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>

#include "host/engine/backends.hpp"
#include "host/results/film_recorder.hpp"
#include "host/store/checkpoint.hpp"

namespace epigrid::host {

/// Takes the part of the work that is done, from 0 to 1. One thread calls it at a time.
using ProgressCallback = std::function<void(double)>;

/// What to keep besides each replicate's outcome.
enum class Detail : std::uint8_t { kOutcomes, kSeries, kPictures };

inline constexpr double kLeastSecondsBetweenSaves = 0.01;

/// How a run is watched, stopped and saved.
struct Supervision {
  ProgressCallback on_progress{};
  const std::atomic<bool>* stop = nullptr;  ///< Ends the run with kernels::Stopped, after saving.
  Checkpoint* checkpoint = nullptr;
  std::uint64_t point = 0;
  std::chrono::duration<double> save_every{60};
  std::chrono::steady_clock::time_point last_saved = std::chrono::steady_clock::now();
};

class Ensemble {
 public:
  /// Throws InputError if the scenario cannot run, or not in `memory_limit` bytes. The scenario
  /// must outlive the ensemble.
  Ensemble(const Scenario& scenario, const BackendChoice& choice, double memory_limit,
           Detail detail = Detail::kSeries);

  const Scenario& scenario() const { return scenario_; }
  const ChosenBackend& chosen() const { return chosen_; }
  const kernels::Plan& plan() const { return plan_; }
  const std::optional<FilmRecorder>& recorder() const { return recorder_; }
  double memory_needed() const { return memory_needed_; }
  std::uint64_t job_count() const { return plan_.policies.size() * scenario_.run->replicates; }
  /// Those of the back end and the scenario, and those that the plan gives cause for.
  std::vector<std::string> warnings() const;

  /// With no job done.
  Results blank() const;
  /// Policies take turns: threads then seldom wait for one lock, and progress is even.
  std::vector<kernels::Job> jobs_left(const Results& results, const Shard& shard = {},
                                      std::uint64_t point = 0) const;
  void run(std::span<const kernels::Job> jobs, Results& results, Supervision& supervision) const;
  /// All the jobs, with their baselines.
  Results run(Supervision supervision = {}) const;

 private:
  void check_memory(double limit);

  const Scenario& scenario_;
  kernels::Plan plan_;
  std::optional<FilmRecorder> recorder_;
  ChosenBackend chosen_;
  double memory_needed_ = 0;
};

}  // namespace epigrid::host

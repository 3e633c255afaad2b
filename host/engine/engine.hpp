// The one place where jobs are run. It knows no file, flag or terminal.
#pragma once

#include <mutex>

#include "host/engine/backends.hpp"

namespace epigrid::host {

/// It keeps its threads, devices and memory from one round of jobs to the next. Several threads may
/// ask it questions at once, and one may run jobs while none does.
class Engine {
 public:
  explicit Engine(BackendChoice choice) : choice_(std::move(choice)) {
    choice_.threads = thread_count(choice_);
  }

  /// Settles the back end, unless that is done, for a study of so many jobs like this one. Throws
  /// as `choose_backend` does. The three that follow need it.
  void choose(const kernels::Plan& plan, const kernels::ParameterSet& parameters,
              std::uint64_t job_count);
  /// Main memory, in bytes.
  double memory_needed(const kernels::Plan& plan, const kernels::ParameterSet& parameters,
                       std::uint64_t job_count);
  /// Why such a job cannot run. Empty if it can, on the CPU if it may not be on the GPU.
  std::string obstacle(const kernels::Plan& plan, const kernels::ParameterSet& parameters);
  /// Tries the model on the chosen GPUs. If one fails, this puts the CPU in their place and returns
  /// false, or throws std::runtime_error if the user insisted on a GPU.
  bool confirm(const kernels::Plan& plan, const kernels::ParameterSet& parameters);

  const ChosenBackend& chosen() const { return chosen_; }
  int threads() const { return choice_.threads; }

  /// Consecutive jobs that point to one plan share batches.
  void run(std::span<const kernels::Job> jobs, const kernels::Hooks& hooks);
  /// Returns their records, in their order, which need not keep a plan's jobs together.
  std::vector<kernels::Record> run(std::span<const kernels::Job> jobs);

 private:
  kernels::Backend& backend_for(const kernels::Plan& plan, const kernels::ParameterSet& parameters);

  BackendChoice choice_;
  std::mutex mutex_;
  ChosenBackend chosen_;
  std::unique_ptr<kernels::Backend> cpu_;  ///< For plans that are too large for the chosen GPUs.
};

}  // namespace epigrid::host

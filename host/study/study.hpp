// The contract between a study, such as a sweep or a fit, and the driver that runs it.
//
// A study derives from EnsembleStudy if it knows all its jobs beforehand, or from SequentialStudy
// if it chooses each batch from the results so far. Those two save and resume the work.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "host/engine/communicator.hpp"
#include "host/engine/engine.hpp"
#include "host/store/folder.hpp"
#include "host/study/study_result.hpp"

namespace epigrid::host {

/// How a study is watched and stopped.
struct RunControl {
  /// Takes the part of the work that is done, from 0 to 1. Any thread may call it.
  std::function<void(double)> on_progress{};
  /// An optional flag that ends the study with kernels::Stopped, after saving.
  const std::atomic<bool>* stop = nullptr;
  double save_seconds = 60;
};

/// What the driver lends to a study while it runs.
struct StudyContext {
  Engine& engine;
  const RunControl& control;
  Communicator* ranks;  ///< The MPI ranks, or null if the process works alone.
  std::chrono::steady_clock::time_point start;  ///< When the driver began to read the input.
  std::string out;                              ///< The output folder, or empty for none.
  /// The checkpoint, or null if there is no output folder.
  std::shared_ptr<Checkpoint> checkpoint{};
  const OutputFolder* folder = nullptr;  ///< The open output folder, which only the leader has.
  /// Gives a warning at once that depends on the machine, and keeps it for the summary.
  std::function<void(const Diagnostic&)> warn{};

  bool is_leader() const { return ranks == nullptr || ranks->rank() == 0; }
};

/// The base of all studies. A study's constructor checks all its input and fills in `input`, or
/// throws InputError.
class Study {
 public:
  explicit Study(const StudyKind& kind, Shard shard = {})
      : input{&kind, nullptr, {{}, {}, shard}} {}
  virtual ~Study() = default;
  Study(const Study&) = delete;
  Study& operator=(const Study&) = delete;

  struct Outcome {
    /// The result, or null for a shard and for a rank other than the leader, which have only part
    /// of the work.
    std::unique_ptr<StudyResult> result;
    Work work;
  };
  /// Does the work that the checkpoint lacks. If it throws, it has saved what was done.
  virtual Outcome run(const StudyContext& context) = 0;
  /// Writes unsaved work to the checkpoint. The driver first prints the results, so that a full
  /// disk loses nothing. The engine has been destroyed by then, so neither this function nor the
  /// study's destructor may use it.
  virtual void save() = 0;

  StudyInput input;
};

}  // namespace epigrid::host

// The one driver of all studies. It opens the folder, checks that a resumed study is the same work,
// runs the study and publishes its result.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "host/study/publish.hpp"
#include "host/study/registry.hpp"
#include "host/study/study.hpp"

namespace epigrid::host {

/// Callbacks that receive a study's messages. Any of them may be empty. Ranks other than the leader
/// only warn.
struct Listener {
  std::function<void(const std::string& warning)> warn{};
  std::function<void(const std::string& message)> start{};
  /// Gets the console summary before the files are written, so that a full disk loses nothing.
  std::function<void(const std::string& text)> conclude{};
  /// Gets each warning and note. Without it, warnings go to `warn`, and notes to `start`.
  std::function<void(const Diagnostic& diagnostic)> diagnose{};

  void give(std::span<const Diagnostic> diagnostics) const;
};

/// Makes a study that will run on this engine. Throws InputError.
using StudyFactory = std::function<std::unique_ptr<Study>(Engine&)>;

struct DriverOptions {
  BackendChoice choice{};
  RunControl control{};
  /// The output folder's options. With an empty `out`, the study touches no disk.
  FolderOptions folder{};
  Listener listener{};
  Communicator* ranks = nullptr;  ///< The MPI ranks, or null if the process works alone.
  /// Whether the listener gets summary.json in place of the console summary.
  bool prints_json = false;
};

/// Makes a study, runs it and publishes its result. Every rank calls this. Throws InputError, or
/// kernels::Stopped once the work so far is saved.
Study::Outcome run_study(const StudyFactory& make, const DriverOptions& options);

/// Writes a result that was made in memory to a folder, as `run_study` would have.
void save_result(const StudyResult& result, const FolderOptions& options);

/// Writes report.html and the figures of a finished folder again. Throws InputError.
void rebuild_report(const Registry& registry, const std::string& folder, const LockWait& wait);

}  // namespace epigrid::host

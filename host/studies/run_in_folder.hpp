// Carrying out a campaign in a folder, alone or as one of a team.
#pragma once

#include "host/studies/publish.hpp"
#include "host/studies/ranks.hpp"

namespace epigrid::host {

struct FolderOptions {
  std::string out;
  bool force = false;
  bool resume = false;
  bool with_report = true;
};

/// Hears how a campaign goes. Other ranks than the leader only warn.
struct Observer {
  std::function<void(const std::vector<std::string>& warnings)> warn;
  std::function<void(const std::string& message)> note;
  /// Called when the jobs are done and before the files are written, so that a full disk loses
  /// nothing.
  std::function<void(const Scenario&, const Results&)> run_done;
  std::function<void(const Manifest&, const SweepProgress&)> sweep_done;
};

/// Locks the folder and readies its checkpoint. Throws InputError if that would lose results.
std::unique_ptr<OutputFolder> open_folder(const FolderOptions& options, const Manifest& manifest,
                                          const std::vector<InputFile>& input_files);

/// Returns the work that was done, in results with no policies. `team` may be null.
Results run_in_folder(Design& design, BackendChoice choice, const FolderOptions& options,
                      Supervision supervision, const Observer& observer,
                      Communicator* communicator = nullptr);

}  // namespace epigrid::host

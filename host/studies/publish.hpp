// From a study's results to a folder's files.
#pragma once

#include "host/report/report.hpp"
#include "host/store/checkpoint.hpp"
#include "host/store/folder.hpp"

namespace epigrid::host {

struct FolderOptions {
  std::string out;
  bool force = false;
  bool resume = false;
  bool with_report = true;
};

/// Locks the checkpoint's folder and readies the checkpoint. Throws InputError if that would lose
/// results.
std::unique_ptr<OutputFolder> open_folder(const FolderOptions& options,
                                          const Checkpoint& checkpoint,
                                          const std::vector<InputFile>& input_files,
                                          const std::vector<std::string>& warnings);

void stage_report(OutputFolder& folder, const Report& report);

/// With no `study` it writes only what `merge` needs of a shard.
void publish(OutputFolder& folder, const Scenario& scenario,
             const std::vector<InputFile>& input_files, const StudyResults* study,
             const Snapshots& snapshots, bool with_report);

}  // namespace epigrid::host

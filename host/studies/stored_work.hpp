// Work that an earlier command left in a folder. All throw InputError.
#pragma once

#include "host/report/report.hpp"
#include "host/studies/run_in_folder.hpp"

namespace epigrid::host {

class StoredWork {
 public:
  explicit StoredWork(const std::string& folder);

  const std::string& folder() const { return folder_; }
  const Manifest& manifest() const { return checkpoint_.manifest(); }
  const Checkpoint& checkpoint() const { return checkpoint_; }

  /// From the folder's scenario.toml, which may have another title but no other change.
  Scenario scenario() const;
  /// With all the jobs of this shard done.
  Results results(std::uint64_t point) const;
  /// Of a run that is no shard, with the baselines.
  Results finished_run(const Scenario& scenario) const;
  SweepProgress sweep() const;
  Report report(Extent extent) const;

 private:
  std::string folder_;
  Checkpoint checkpoint_;
};

void merge_shards(const std::vector<std::string>& folders, const FolderOptions& options,
                  const Observer& observer);

void rebuild_report(const std::string& folder);

}  // namespace epigrid::host

// From finished work to a folder's result files.
#pragma once

#include "host/results/sweep_table.hpp"
#include "host/store/checkpoint.hpp"
#include "host/store/folder.hpp"

namespace epigrid::host {

/// What shows that a folder holds results, and what new ones would replace.
std::vector<std::string> result_names(const std::vector<InputFile>& input_files);

/// The sweep's rows, gathered as its points finish.
class SweepProgress {
 public:
  /// With a folder, each point's rows are added to sweep.partial.csv there.
  explicit SweepProgress(const Manifest& manifest, const std::filesystem::path& folder = {});

  void add(std::uint64_t point, const Results& results);

  std::vector<SweepRow> rows;
  Results work;  ///< No policies: only the hardware, the sums of time and work, and warnings.
  std::uint64_t total_cell_updates = 0;

 private:
  void append(const std::string& text) const;

  const Manifest& manifest_;
  std::filesystem::path partial_;
};

struct Publication {
  OutputFolder& folder;
  const Scenario& scenario;  ///< For a sweep, of its first point.
  const std::vector<InputFile>& input_files;
  std::vector<std::string> warnings;
  bool with_report = true;

  /// The results must have their baselines.
  void run(const Results& results, const Checkpoint& checkpoint);
  void sweep(const Manifest& manifest, const SweepProgress& progress);
  /// A shard has only what `merge` needs.
  void shard();

 private:
  void stage_scenario();
};

}  // namespace epigrid::host

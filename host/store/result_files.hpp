// The tables and the summary of a run, as docs/outputs.md describes them.
#pragma once

#include "host/store/checkpoint_format.hpp"
#include "host/store/folder.hpp"

namespace epigrid::host {

inline constexpr int kResultsFormat = 1;

struct CsvTable {
  const char* name;
  void (*write)(std::ostream&, const Scenario&, const Results&);
};

extern const std::array<CsvTable, 4> kCsvTables;

struct SnapshotFile {
  std::size_t policy;
  std::uint32_t step;
  std::string stem;  ///< Its path in the folder, less ".npy" or ".png".
};

std::vector<SnapshotFile> snapshot_files(const Scenario& scenario);

void stage_tables(OutputFolder& folder, const Scenario& scenario, const Results& results);

/// `warnings` are all that the user was given, before the run and after it.
std::string run_summary(const Scenario& scenario, const Results& results,
                        const std::vector<std::string>& warnings);
std::string sweep_summary(const Scenario& scenario, const std::vector<Axis>& axes,
                          const Results& work, std::uint64_t total_cell_updates,
                          const std::vector<std::string>& warnings);

}  // namespace epigrid::host

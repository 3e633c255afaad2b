// The files of a run, as docs/outputs.md describes them.
#pragma once

#include "host/ensemble/ensemble.hpp"
#include "host/output/folder.hpp"

namespace epigrid::host {

inline constexpr int kResultsFormat = 1;

std::vector<std::string> result_file_names(const Scenario& scenario);

/// `warnings` are all that the user was given, before the run and after it.
void write_results(OutputFolder& folder, const Scenario& scenario, const Results& results,
                   const std::vector<std::string>& warnings);

}  // namespace epigrid::host

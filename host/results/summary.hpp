// summary.json, as docs/outputs.md describes it.
#pragma once

#include "host/results/study_results.hpp"

namespace epigrid::host {

inline constexpr int kResultsFormat = 1;

std::string summary_json(const StudyResults& study);

}  // namespace epigrid::host

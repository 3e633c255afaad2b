// What a run prints at its end: each policy's means, the paired differences, and who wins.
#pragma once

#include <string>

#include "host/formats/text_table.hpp"
#include "host/results/study_results.hpp"

namespace epigrid::host {

std::string closing_table(const StudyResults& study);

TextTable sweep_table(const SweepGrid& grid, std::span<const SweepRow> rows, std::size_t most_rows);

/// "100 x 100 cells, 3,000 steps, 3 policies of 1,000 replicates"
std::string describe_work(const Scenario& scenario);

}  // namespace epigrid::host

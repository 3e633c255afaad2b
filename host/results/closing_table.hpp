// What a run prints at its end: each policy's means, the paired differences, and who wins.
#pragma once

#include <string>

#include "host/formats/text_table.hpp"
#include "host/results/sweep_table.hpp"

namespace epigrid::host {

std::string closing_table(const Scenario& scenario, const Results& results);

TextTable sweep_table(const Manifest& manifest, std::span<const SweepRow> rows,
                      std::size_t most_rows);
std::string sweep_closing_table(const Manifest& manifest, const std::vector<SweepRow>& rows);

/// "100 x 100 cells, 3,000 steps, 3 policies of 1,000 replicates"
std::string describe_work(const Scenario& scenario);

}  // namespace epigrid::host

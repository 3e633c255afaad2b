// What matters most in a sweep whose points are listed: partial rank correlations.
#pragma once

#include "host/formats/text_table.hpp"
#include "host/results/sweep_table.hpp"

namespace epigrid::host {

struct StudyResults;

struct Sensitivity {
  std::size_t policy;
  Metric metric;
  std::vector<analysis::MeanEstimate> by_axis;  ///< Empty ones for keys that are not numbers.
};

/// Of each policy's mean metrics. It points into the study's scenario.
std::vector<Sensitivity> sensitivities_of(const StudyResults& study);

/// The places of the axes that have a coefficient, the strongest first.
std::vector<std::size_t> by_strength(const Sensitivity& sensitivity);

void write_sensitivity(RowSink& rows, const StudyResults& study);
/// For the objective.
TextTable sensitivity_table(const StudyResults& study, std::size_t most_rows);
/// Empty if no key clearly matters.
std::string sensitivity_answer(const StudyResults& study);

}  // namespace epigrid::host

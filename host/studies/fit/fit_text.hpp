// A fit in words, for the terminal and the report.
#pragma once

#include <string>

#include "host/studies/fit/fit_result.hpp"

namespace epigrid::host {

std::string fit_answer(const FitResult& fit);
TextTable estimates_table(const FitResult& fit);
TextTable scores_table(const FitResult& fit);
/// Returns a sentence on the evidence and the weights, or "" if the fit has neither.
std::string evidence_text(const FitResult& fit);
/// Returns text such as "2.00 (1.63 to 2.44)".
std::string median_with_interval(const CredibleInterval& interval);

}  // namespace epigrid::host

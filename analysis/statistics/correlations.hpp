// How much one quantity follows another, once the rest are allowed for.
#pragma once

#include <span>
#include <vector>

#include "analysis/statistics/estimates.hpp"

namespace epigrid::analysis {

using Samples = std::vector<std::vector<double>>;  ///< By quantity, then by case.

/// From 1. Those that tie share the mean of their ranks.
std::vector<double> ranks_of(std::span<const double> values);

/// The partial rank correlation of each input with the output, with an interval by Fisher's z.
/// Cases whose output is NaN are left out. It is empty where the other inputs leave nothing of
/// either to explain.
std::vector<MeanEstimate> partial_rank_correlations(const Samples& inputs,
                                                    std::span<const double> output);

/// For each quantity, the share of its variance that a linear function of the others explains.
std::vector<double> shares_explained(const Samples& samples);

}  // namespace epigrid::analysis

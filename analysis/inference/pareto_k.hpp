// The Pareto k diagnostic of importance weights (Vehtari, Simpson, Gelman, Yao and Gabry 2024,
// "Pareto smoothed importance sampling", Journal of Machine Learning Research 25, 72).
#pragma once

#include <optional>
#include <vector>

namespace epigrid::analysis {

/// The shape above which a weighted mean converges too slowly to be trusted.
inline constexpr double kMaxParetoK = 0.7;

/// Returns the shape of a generalised Pareto distribution that is fitted to the largest weights, or
/// nothing if too few of them differ. The weights have a variance only if the shape is below 0.5.
std::optional<double> pareto_k(std::vector<double> weights);

}  // namespace epigrid::analysis

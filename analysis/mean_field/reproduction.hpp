// R0, and what follows from it.
#pragma once

#include "analysis/mean_field/mean_field_analysis.hpp"

namespace epigrid::analysis {

/// Returns R0 and what follows from it, for a field whose clock is stopped. Throws ModelError if
/// the model has no R0.
Reproduction find_reproduction(const MeanField& field, const AnalysisInput& input);
/// Returns R0 and what follows from it, for periodic rates and a field that follows the clock.
/// Throws ModelError if the model has no R0.
Reproduction find_periodic_reproduction(const MeanField& field, const AnalysisInput& input);

/// Returns the factor by which R0 is higher in steps of `dt` than in continuous time, if a
/// compartment with the exit rate r is left with the probability 1 - exp(-r dt) in each step.
double r0_factor_of_steps(const Reproduction& reproduction, double dt);

}  // namespace epigrid::analysis

// R0, and what follows from it.
#pragma once

#include "analysis/mean_field/findings.hpp"

namespace epigrid::analysis {

/// Throws ModelError if the model has no R0.
Reproduction find_reproduction(const MeanField& field, const AnalysisInput& input);

}  // namespace epigrid::analysis

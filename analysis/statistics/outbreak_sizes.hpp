// Telling outbreaks that fade from those that take off.
#pragma once

#include <optional>
#include <vector>

namespace epigrid::analysis {

/// The size from which an outbreak is major, if the sizes fall into two kinds with a gap between.
///
/// The typical large outbreak is the one that the middle case belongs to. The threshold is a fifth
/// of its size. Near a critical point sizes run on with no gap, and a fading chain can be as long
/// as the square root of the `population` by luck; neither counts.
std::optional<double> major_threshold(std::vector<double> sizes, double population);

}  // namespace epigrid::analysis

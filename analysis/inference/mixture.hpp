// A mixture of Student's t distributions in the shape of a weighted sample, to propose from.
#pragma once

#include "analysis/inference/portable.hpp"

namespace epigrid::analysis {

using Place = std::vector<double>;

class Mixture {
 public:
  /// The weights sum to 1. It takes as many parts as the sample's effective size can bear, so that
  /// it can follow a bent ridge or several peaks, and adds a wide one over them all.
  Mixture(std::span<const Place> places, std::span<const double> weights, Random& random);

  Place draw(Random& random) const;
  double log_density(const Place& place) const;

  struct Part {
    double share = 1;
    Place centre;
    std::vector<double> root;  ///< Cholesky's factor of its covariance, by row.
    double log_root = 0;       ///< Of that factor's determinant.

    /// The square of Mahalanobis's distance.
    double distance_to(const Place& place) const;
  };

 private:
  std::vector<Part> parts_;
};

}  // namespace epigrid::analysis

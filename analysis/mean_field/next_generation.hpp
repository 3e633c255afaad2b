// The next-generation matrix of van den Driessche and Watmough.
#pragma once

#include "analysis/mean_field/field.hpp"
#include "analysis/numerics/linear_algebra.hpp"

namespace epigrid::analysis {

struct NextGeneration {
  Matrix f;
  Matrix v;  ///< For the number of infected. For their share, `growth` joins the diagonal.
  double growth = 0;

  /// Throws ModelError if a flow has no finite derivative there.
  NextGeneration(const MeanField& field, const Shares& state);

  Matrix v_of_shares() const { return v + growth * Matrix::Identity(v.rows(), v.cols()); }
  /// Whether the infected would die out with no new infections. V then has an inverse.
  bool drains() const;
  /// These need `drains`.
  Matrix k() const { return f * inverse(v_of_shares()); }
  double radius() const { return spectral_radius(k()); }
};

/// The radius at a state, if there is one.
std::optional<double> radius_at(const MeanField& field, const Shares& state,
                                std::optional<double> growth = {});

}  // namespace epigrid::analysis

// Functions of age as polynomials on panels, each given by its values at Gauss-Legendre nodes.
#pragma once

#include "analysis/numerics/linear_algebra.hpp"

namespace epigrid::analysis {

/// The nodes and weights on [0, 1].
struct GaussRule {
  Vector nodes;
  Vector weights;

  explicit GaussRule(int order);

  Index order() const { return nodes.size(); }
  /// At x, the value of each polynomial that is 1 at its own node and 0 at the others.
  Vector basis(double x) const;

 private:
  Vector scales_;
};

class AgeGrid {
 public:
  /// `edges` rise from 0 to the greatest age.
  AgeGrid(std::vector<double> edges, int order);

  const GaussRule& rule() const { return rule_; }
  const std::vector<double>& edges() const { return edges_; }
  Index panels() const { return std::ssize(edges_) - 1; }
  double width(Index panel) const { return edges_[panel + 1] - edges_[panel]; }

  const Vector& ages() const { return ages_; }
  const Vector& weights() const { return weights_; }

  /// At each node, the integral from age 0.
  Vector integral_of(const Vector& values) const;

 private:
  GaussRule rule_;
  std::vector<double> edges_;
  Vector ages_;
  Vector weights_;
  Matrix partial_integrals_;  ///< Of each basis polynomial, from 0 to each node.
};

}  // namespace epigrid::analysis

#include "analysis/age/grid.hpp"

#include <boost/math/special_functions/legendre.hpp>

namespace epigrid::analysis {

GaussRule::GaussRule(int order) : nodes(order), weights(order), scales_(Vector::Ones(order)) {
  // Boost gives the zeros from 0 up, on [-1, 1].
  Index upper = order / 2;
  for (const double x : boost::math::legendre_p_zeros<double>(order)) {
    const Index lower = order - 1 - upper;
    const double slope = boost::math::legendre_p_prime(order, x);
    nodes[lower] = (1 - x) / 2;
    nodes[upper] = (1 + x) / 2;
    weights[lower] = weights[upper++] = 1 / ((1 - x * x) * slope * slope);
  }
  for (Index j = 0; j < order; ++j) scales_[j] = 1 / basis(nodes[j])[j];
}

Vector GaussRule::basis(double x) const {
  // Each is the product of (x - node) over the nodes before its own and over those after it.
  Vector values = scales_;
  double before = 1;
  double after = 1;
  for (Index j = 0, k = order() - 1; k >= 0; ++j, --k) {
    values[j] *= before;
    values[k] *= after;
    before *= x - nodes[j];
    after *= x - nodes[k];
  }
  return values;
}

AgeGrid::AgeGrid(std::vector<double> edges, int order)
    : rule_(order),
      edges_(std::move(edges)),
      ages_(panels() * order),
      weights_(panels() * order),
      partial_integrals_(Matrix::Zero(order, order)) {
  for (Index panel = 0; panel < panels(); ++panel) {
    ages_.segment(panel * order, order) = edges_[panel] + width(panel) * rule_.nodes.array();
    weights_.segment(panel * order, order) = width(panel) * rule_.weights;
  }
  for (Index i = 0; i < order; ++i) {
    for (Index q = 0; q < order; ++q) {
      partial_integrals_.row(i) +=
          rule_.nodes[i] * rule_.weights[q] * rule_.basis(rule_.nodes[i] * rule_.nodes[q]);
    }
  }
}

Vector AgeGrid::integral_of(const Vector& values) const {
  const Index order = rule_.order();
  Vector integral(values.size());
  double before = 0;
  for (Index panel = 0; panel < panels(); ++panel) {
    const auto own = values.segment(panel * order, order);
    integral.segment(panel * order, order) =
        before + width(panel) * partial_integrals_.lazyProduct(own).array();
    before += width(panel) * rule_.weights.dot(own);
  }
  return integral;
}

}  // namespace epigrid::analysis

#include "analysis/mean_field/next_generation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "analysis/errors.hpp"

namespace epigrid::analysis {

NextGeneration::NextGeneration(const MeanField& field, const Shares& state)
    : growth(field.drift(state).growth) {
  const std::vector<std::size_t>& infected = field.model().infected;
  const auto count = static_cast<Index>(infected.size());
  const auto row_of = [&](std::optional<std::size_t> compartment) -> Index {
    return std::find(infected.begin(), infected.end(), compartment) - infected.begin();
  };
  f = v = Matrix::Zero(count, count);
  for (Index column = 0; column < count; ++column) {
    const std::vector<Dual> amounts = field.amounts(Dual(0), varying(state, infected[column]));
    for (std::size_t i = 0; i < amounts.size(); ++i) {
      const Flow& flow = field.flows()[i];
      const Index source = row_of(flow.from);
      const Index target = row_of(flow.to);
      if (source == target) continue;
      if (!std::isfinite(amounts[i].slope)) {
        throw ModelError(
            fmt::format(
                "this flow has no finite derivative by {} where {}, so R0 is infinite or undefined",
                field.model().compartments[infected[column]], field.describe(state)),
            flow.transition);
      }
      if (source < count) v(source, column) += amounts[i].slope;
      if (flow.infects) {
        f(target, column) += amounts[i].slope;
      } else if (target < count) {
        v(target, column) -= amounts[i].slope;
      }
    }
  }
}

bool NextGeneration::drains() const {
  const double rounding = 1e-14 * std::max(v.lpNorm<Eigen::Infinity>(), std::abs(growth));
  return eigenvalues(v_of_shares()).back().real() > rounding;
}

std::optional<double> radius_at(const MeanField& field, const Shares& state,
                                std::optional<double> growth) {
  try {
    NextGeneration matrices(field, state);
    matrices.growth = growth.value_or(matrices.growth);
    if (matrices.drains()) return matrices.radius();
    return std::nullopt;
  } catch (const ModelError&) {
    return std::nullopt;
  }
}

}  // namespace epigrid::analysis

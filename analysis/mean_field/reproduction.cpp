#include "analysis/mean_field/reproduction.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/inference/portable.hpp"
#include "analysis/mean_field/conditions.hpp"
#include "analysis/mean_field/disease_free.hpp"
#include "analysis/mean_field/floquet.hpp"
#include "analysis/numerics/linear_algebra.hpp"
#include "analysis/numerics/scalar.hpp"

namespace epigrid::analysis {
namespace {

Rows rows_of(const Matrix& matrix) {
  Rows rows;
  // Adding 0 turns -0 into 0.
  for (Index i = 0; i < matrix.rows(); ++i)
    rows.push_back(to_list(matrix.row(i).transpose().array() + 0.0));
  return rows;
}

/// Returns the smallest share of everyone susceptible that must be immune for the radius to fall to
/// 1. That is 1 - 1/R0 only if infections are in proportion to the susceptible. `excess` takes the
/// part that is spared, and is positive above the threshold.
std::optional<double> herd_immunity(const ScalarFunction& excess) {
  constexpr double kMin = 1e-12;
  if (excess(1) <= 0) return 0;
  if (excess(kMin) > 0) return std::nullopt;
  return 1 - find_root(excess, kMin, 1);
}

/// Returns, for each variable, whether a flow among the uninfected reads it.
std::vector<bool> shapes_disease_free_state(const MeanField& field) {
  const Model& model = field.model();
  std::vector<bool> shapes(model.parameters.variable_names().size());
  for (const Flow& flow : field.flows()) {
    if ((flow.from && model.is_infected(*flow.from)) || (flow.to && model.is_infected(*flow.to)))
      continue;
    const std::vector<bool> read =
        model.parameters.read_by(model.transitions[flow.transition].rate);
    std::transform(read.begin(), read.end(), shapes.begin(), shapes.begin(), std::logical_or());
  }
  return shapes;
}

/// Returns the elasticities of R0, by finite differences of the whole calculation, since a
/// parameter can move the disease-free state along a continuum, where only the path decides. Two
/// steps are combined to cancel the leading error. `r0_of` takes the changed field, and whether its
/// disease-free state may have moved.
std::vector<Elasticity> elasticities(const MeanField& field, double r0, double step,
                                     double precision,
                                     const std::function<double(const MeanField&, bool)>& r0_of) {
  const Parameters& parameters = field.model().parameters;
  const std::vector<bool> shapes = shapes_disease_free_state(field);
  std::vector<Elasticity> result;
  for (std::size_t v = parameters.first_variable();
       v < shapes.size() - (field.model().supplies_total ? 1 : 0); ++v) {
    const auto r0_with = [&](double change) {
      Model model = field.model();
      model.parameters.multiply(v - parameters.first_variable(), 1 + change);
      try {
        return r0_of(field.of(model), shapes[v]);
      } catch (const std::runtime_error&) {
        return static_cast<double>(NAN);
      }
    };
    // At the edge of its range, as for a share of 1, a parameter can only be lowered.
    const double lower = r0_with(-step);
    const double lowest = r0_with(-2 * step);
    double slope = (8 * (r0_with(step) - lower) - (r0_with(2 * step) - lowest)) / (12 * step);
    if (!std::isfinite(slope)) slope = (3 * r0 - 4 * lower + lowest) / (2 * step);
    const double rounded = std::round(slope / r0 * precision) / precision + 0.0;
    result.push_back({parameters.variable_names()[v],
                      std::isfinite(rounded) ? std::optional(rounded) : std::nullopt});
  }
  return result;
}

std::vector<double> infectiousness(const MeanField& field, const Rows& f) {
  const std::vector<std::size_t>& infected = field.model().infected;
  std::vector<double> rates(field.size());
  for (std::size_t i = 0; i < infected.size(); ++i) {
    for (std::size_t j = 0; j < infected.size() && field.model().is_person(infected[i]); ++j)
      rates[infected[j]] += f[i][j] * field.units()[infected[i]] / field.units()[infected[j]];
  }
  return rates;
}

}  // namespace

Reproduction find_reproduction(const MeanField& field, const AnalysisInput& input) {
  require_no_spontaneous_infection(field);
  require_infection(field);
  Reproduction found;
  found.disease_free =
      input.disease_free ? *input.disease_free : disease_free_state(field, input.initial);
  const NextGeneration matrices(field, found.disease_free);
  require_infected_die_out(field, matrices);
  if (matrices.f.minCoeff() < 0) {
    throw ModelError(
        "a rate of infection is negative at the disease-free state (condition A1 fails)");
  }
  found.f = rows_of(matrices.f);
  found.v = rows_of(matrices.v_of_shares());
  found.k = rows_of(matrices.k());
  found.r0 = matrices.radius();
  found.infectiousness = infectiousness(field, found.f);
  if (!std::isfinite(found.r0)) throw ModelError("R0 is too large for a floating-point number");
  if (input.only_r0) return found;
  found.r0_absolute = radius_at(field, found.disease_free, 0);
  found.r_initial = radius_at(field, input.initial);
  const Immunity immunity(field);
  found.susceptible = immunity.susceptible();
  found.herd_immunity = herd_immunity([&](double spared) {
    try {
      const NextGeneration thinned = immunity.matrices(found.disease_free, 0, spared);
      return thinned.infected_die_out() ? thinned.radius() - 1 : 1;
    } catch (const ModelError&) {
      return 1.0;
    }
  });
  found.elasticities =
      elasticities(field, found.r0, 1e-4, 1e9, [&](const MeanField& changed, bool moves) {
        return radius_at(changed, moves && !input.disease_free
                                      ? disease_free_state(changed, input.initial)
                                      : found.disease_free)
            .value_or(NAN);
      });
  found.conditions = check_conditions(field, found.disease_free);
  return found;
}

Reproduction find_periodic_reproduction(const MeanField& field, const AnalysisInput& input) {
  constexpr int kTimesChecked = 24;
  const double period = *input.period;
  require_period(field, period);
  for (int i = 0; i < kTimesChecked; ++i)
    require_no_spontaneous_infection(field, period * i / kTimesChecked);
  require_infection(field);
  const DiseaseFreeOrbit orbit(field, input.initial, input.disease_free, period);
  const Floquet floquet(field, orbit);
  Reproduction found;
  found.disease_free = orbit.at(0);
  found.r0 = floquet.radius();
  if (input.only_r0) return found;
  const Matrix k = floquet.mean_f() * inverse(floquet.mean_v());
  found.f = rows_of(floquet.mean_f());
  found.v = rows_of(floquet.mean_v());
  found.k = rows_of(k);
  found.r0_of_means = spectral_radius(k);
  if (field.model().in_amounts || !field.model().is_open()) found.r0_absolute = found.r0;
  found.r_initial = radius_at(field, input.initial);
  found.susceptible = Immunity(field).susceptible();
  found.herd_immunity =
      herd_immunity([&](double spared) { return Floquet(field, orbit, spared).log_multiplier(1); });
  // One step of Newton's method from R0 has the same derivatives as the whole search.
  constexpr double kStep = 1e-3;
  const double slope = found.r0 == 0 ? NAN
                                     : (floquet.log_multiplier(found.r0 * (1 + kStep / 10)) -
                                        floquet.log_multiplier(found.r0 * (1 - kStep / 10))) /
                                           (kStep / 5);
  found.elasticities =
      elasticities(field, found.r0, kStep, 1e5, [&](const MeanField& changed, bool moves) {
        if (found.r0 == 0) return 0.0;
        require_period(changed, period);
        const Floquet other(
            changed,
            moves ? DiseaseFreeOrbit(changed, input.initial, input.disease_free, period) : orbit);
        return found.r0 * (1 - other.log_multiplier(found.r0) / slope);
      });
  found.conditions = check_conditions(field, {});
  return found;
}

double r0_factor_of_steps(const Reproduction& reproduction, double dt) {
  const auto size = static_cast<Index>(reproduction.v.size());
  Matrix f(size, size);
  Matrix v(size, size);
  for (Index i = 0; i < size; ++i) {
    f.row(i) = to_vector(reproduction.f[i]).transpose();
    v.row(i) = to_vector(reproduction.v[i]).transpose();
  }
  const double continuous = spectral_radius(f * inverse(v));
  for (Index j = 0; j < size; ++j) {
    if (const double exits = v(j, j) * dt; exits > 0) v.col(j) *= -portable_expm1(-exits) / exits;
  }
  return spectral_radius(f * inverse(v)) / continuous;
}

}  // namespace epigrid::analysis

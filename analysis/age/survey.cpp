#include "analysis/age/survey.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace epigrid::analysis {

std::vector<double> band_shares(const AgeModel& model, const ContactMatrix& matrix) {
  const double mortality = model.mortality;
  const auto alive_between = [&](double from, double until) {
    const double width = std::max(std::min(until, model.max_age) - from, 0.0);
    return mortality > 0 ? -std::exp(-mortality * from) * std::expm1(-mortality * width) : width;
  };
  const std::vector<double>& starts = matrix.band_starts;
  std::vector<double> shares(starts.size());
  for (std::size_t b = 0; b < starts.size(); ++b) {
    shares[b] = alive_between(starts[b], b + 1 < starts.size() ? starts[b + 1] : model.max_age) /
                alive_between(0, model.max_age);
  }
  return shares;
}

ContactMatrix transposed(ContactMatrix matrix) {
  for (std::size_t a = 0; a < matrix.rates.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b) std::swap(matrix.rates[a][b], matrix.rates[b][a]);
  }
  return matrix;
}

ContactMatrix rates_from_survey(ContactMatrix contacts, const std::vector<double>& shares,
                                double per_contact) {
  for (std::vector<double>& row : contacts.rates) {
    for (std::size_t b = 0; b < row.size(); ++b)
      row[b] = shares[b] > 1e-100 ? row[b] * per_contact / shares[b] : 0;
  }
  return contacts;
}

double reciprocity_gap(const ContactMatrix& contacts, const std::vector<double>& shares) {
  double gaps = 0;
  double sums = 0;
  for (std::size_t a = 0; a < shares.size(); ++a) {
    for (std::size_t b = 0; b < a && shares[a] > 0; ++b) {
      const double there = contacts.rates[a][b] * shares[a];
      const double back = contacts.rates[b][a] * shares[b];
      gaps += std::abs(there - back);
      sums += there + back;
    }
  }
  return sums > 0 ? gaps / sums : 0;
}

double rough_r0(const AgeModel& model, const ContactMatrix& matrix) {
  constexpr int kGenerations = 40;
  const std::vector<double> shares = band_shares(model, matrix);
  std::vector<double> infected = shares;
  std::vector<double> next(shares.size());
  // The mean growth of the later generations, since they may alternate between bands.
  double log_growth = 0;
  for (int generation = 0; generation < kGenerations; ++generation) {
    for (std::size_t a = 0; a < next.size(); ++a)
      next[a] = shares[a] *
                std::inner_product(infected.begin(), infected.end(), matrix.rates[a].begin(), 0.0);
    const double growth = std::accumulate(next.begin(), next.end(), 0.0);
    if (growth == 0) return 0;
    std::ranges::transform(next, infected.begin(), [&](double count) { return count / growth; });
    if (2 * generation >= kGenerations) log_growth += 2 * std::log(growth) / kGenerations;
  }
  return std::exp(log_growth) * model.incubation / (model.incubation + model.mortality) /
         (model.recovery + model.mortality);
}

}  // namespace epigrid::analysis

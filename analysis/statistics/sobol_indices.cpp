#include "analysis/statistics/sobol_indices.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace epigrid::analysis {
namespace {

double sum_of_squares(const std::vector<double>& values) {
  return std::inner_product(values.begin(), values.end(), values.begin(), 0.0);
}

}  // namespace

SobolIndices::SobolIndices(const Samples& inputs) {
  constexpr double kMaxBins = 64;
  constexpr double kCasesForABin = 6;  // Three for each of a line's two coefficients.
  const auto cases = static_cast<double>(inputs.front().size());
  const auto keys = static_cast<double>(inputs.size());
  const double bins = std::clamp(
      std::floor(std::min(std::sqrt(cases) / 2, cases / keys / kCasesForABin)), 1.0, kMaxBins);
  Samples ranked;
  for (const std::vector<double>& values : inputs) {
    Input& input = inputs_.emplace_back(Input{ranked.emplace_back(ranks_of(values)), {}});
    std::vector<double> levels = input.ranks;
    std::ranges::sort(levels);
    levels.erase(std::unique(levels.begin(), levels.end()), levels.end());
    const bool has_few_levels = static_cast<double>(levels.size()) <= std::max(2 * bins, 4.0);
    for (const double rank : input.ranks) {
      input.bins.push_back(has_few_levels
                               ? std::ranges::lower_bound(levels, rank) - levels.begin()
                               : static_cast<std::uint32_t>((rank - 0.5) / cases * bins));
    }
    bin_count_ = std::max<std::size_t>(bin_count_, std::ranges::max(input.bins) + 1);
  }
  // By chance alone, the others explain about (keys - 1) / cases of an input.
  are_independent_ = std::ranges::max(shares_explained(ranked)) < 0.01 + 3 * (keys + 2) / cases;
}

double SobolIndices::fit(const Input& input, std::span<const std::size_t> kept,
                         std::vector<double>& values) const {
  struct Bin {
    double count = 0;
    double origin = 0;  ///< A rank in the bin, about which the sums are taken.
    double x = 0;
    double y = 0;
    double xx = 0;
    double xy = 0;
  };
  std::vector<Bin> bins(bin_count_);
  for (std::size_t i = 0; i < kept.size(); ++i) {
    Bin& bin = bins[input.bins[kept[i]]];
    if (bin.count == 0) bin.origin = input.ranks[kept[i]];
    const double x = input.ranks[kept[i]] - bin.origin;
    bin = {bin.count + 1,     bin.origin,     bin.x + x,
           bin.y + values[i], bin.xx + x * x, bin.xy + x * values[i]};
  }
  double freedom = -1;
  std::vector<double> slopes;
  for (const Bin& bin : bins) {
    freedom += (bin.count > 0 ? 1 : 0) + (bin.xx > 0 ? 1 : 0);
    slopes.push_back(bin.xx > 0 ? (bin.count * bin.xy - bin.x * bin.y) /
                                      (bin.count * bin.xx - bin.x * bin.x)
                                : 0);
  }
  for (std::size_t i = 0; i < kept.size(); ++i) {
    const std::uint32_t b = input.bins[kept[i]];
    const Bin& bin = bins[b];
    values[i] =
        bin.y / bin.count + slopes[b] * (input.ranks[kept[i]] - bin.origin - bin.x / bin.count);
  }
  return freedom;
}

std::vector<std::optional<SobolIndex>> SobolIndices::of(std::span<const double> output) const {
  constexpr int kSweeps = 5;
  constexpr double kMinFreedom = 4;
  std::vector<std::size_t> kept;
  std::vector<double> centred;
  for (std::size_t n = 0; n < output.size(); ++n) {
    if (std::isnan(output[n])) continue;
    kept.push_back(n);
    centred.push_back(output[n]);
  }
  std::vector<std::optional<SobolIndex>> found(inputs_.size());
  const MeanEstimate whole = estimate_mean(centred);
  const double deviation = whole.standard_deviation.value_or(0);
  if (!(deviation > 1e-12 * std::abs(whole.mean.value_or(0))) || std::isinf(deviation))
    return found;
  for (double& value : centred) value = (value - *whole.mean) / deviation;
  const double total = sum_of_squares(centred);

  Samples effects(inputs_.size(), std::vector<double>(kept.size()));
  std::vector<double> freedoms(inputs_.size());
  std::vector<double> residuals = centred;
  for (int sweep = 0; sweep < (are_independent_ ? kSweeps : 1); ++sweep) {
    for (std::size_t q = 0; q < inputs_.size(); ++q) {
      std::ranges::transform(residuals, effects[q], residuals.begin(), std::plus());
      effects[q] = residuals;
      freedoms[q] = fit(inputs_[q], kept, effects[q]);
      if (are_independent_)
        std::ranges::transform(residuals, effects[q], residuals.begin(), std::minus());
    }
  }
  const double all_freedom = std::accumulate(freedoms.begin(), freedoms.end(), 0.0);
  for (std::size_t q = 0; q < inputs_.size(); ++q) {
    const double left =
        static_cast<double>(kept.size()) - 1 - (are_independent_ ? all_freedom : freedoms[q]);
    if (freedoms[q] == 0 || left < kMinFreedom) continue;
    const double explained = sum_of_squares(effects[q]);
    // Each coefficient also fits as much as one case's noise.
    const double noise =
        std::max(are_independent_ ? sum_of_squares(residuals) : total - explained, 0.0) / left /
        total;
    const double share = std::clamp(explained / total - freedoms[q] * noise, 0.0, 1.0);
    found[q] = {std::round(share * 1e10) / 1e10,
                std::sqrt(4 * share * noise + 2 * freedoms[q] * noise * noise)};
  }
  return found;
}

}  // namespace epigrid::analysis

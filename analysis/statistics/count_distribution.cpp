#include "analysis/statistics/count_distribution.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace epigrid::analysis {

double CountDistribution::bytes_needed(std::uint64_t values) {
  constexpr std::size_t kAllocationOverhead = 24;
  static_assert(kExactValues * sizeof(std::uint64_t) == kBins * sizeof(std::uint32_t));
  const std::uint64_t kept = std::bit_ceil(std::min<std::uint64_t>(values, kExactValues));
  return static_cast<double>(sizeof(CountDistribution) + kAllocationOverhead +
                             kept * sizeof(std::uint64_t));
}

void CountDistribution::add(std::uint64_t value) {
  const std::uint64_t old_least = least_;
  ++count_;
  sum_ += value;
  sum_of_squares_ += Wide{value} * value;
  if (value < least_) at_least_ = 0;
  if (value > greatest_) at_greatest_ = 0;
  least_ = std::min(least_, value);
  greatest_ = std::max(greatest_, value);
  if (value == least_) ++at_least_;
  if (value == greatest_) ++at_greatest_;

  widen_bins(old_least);
  if (count_ <= kExactValues) {
    sorted_.insert(std::upper_bound(sorted_.begin(), sorted_.end(), value), value);
    return;
  }
  if (bins_.empty()) {
    bins_.resize(kBins);
    for (const std::uint64_t kept : std::exchange(sorted_, {})) ++bins_[bin_of(kept)];
  }
  ++bins_[bin_of(value)];
}

void CountDistribution::widen_bins(std::uint64_t old_least) {
  const int old_shift = bin_shift_;
  while ((greatest_ >> bin_shift_) - (least_ >> bin_shift_) >= kBins) ++bin_shift_;
  if (bin_shift_ == old_shift || bins_.empty()) return;
  const std::vector<std::uint32_t> old = std::exchange(bins_, std::vector<std::uint32_t>(kBins));
  const std::uint64_t first = old_least >> old_shift;
  for (std::uint64_t bin = first; bin < first + kBins; ++bin) {
    bins_[bin_of(bin << old_shift)] += old[bin % kBins];
  }
}

double CountDistribution::mean() const { return static_cast<double>(sum_) / count_; }

double CountDistribution::standard_deviation() const {
  if (count_ < 2) return 0;
  // Squares are summed about the mean's integer part, in integers, so that nothing cancels later.
  const Wide whole = sum_ / count_;
  const Wide remainder = sum_ % count_;
  const auto about_whole = static_cast<double>(sum_of_squares_ - whole * (sum_ + remainder));
  const auto excess = static_cast<double>(remainder);
  return std::sqrt((about_whole - excess * excess / count_) / (count_ - 1));
}

double CountDistribution::order_statistic(std::uint64_t rank) const {
  if (bins_.empty()) return static_cast<double>(sorted_[rank]);
  if (rank < at_least_) return static_cast<double>(least_);
  if (rank >= count_ - at_greatest_) return static_cast<double>(greatest_);
  const std::uint64_t width = std::uint64_t{1} << bin_shift_;
  std::uint64_t start = least_ / width * width;
  for (; rank >= bins_[bin_of(start)]; start += width) rank -= bins_[bin_of(start)];
  // The values of a bin are taken to be spread evenly over it.
  const std::uint64_t low = std::max(start, least_);
  const std::uint64_t high = std::min(start + width - 1, greatest_);
  return static_cast<double>(low) +
         static_cast<double>(high - low) * (static_cast<double>(rank) + 0.5) / bins_[bin_of(start)];
}

double CountDistribution::quantile(double probability) const {
  const double position = probability * (count_ - 1);
  const auto rank = static_cast<std::uint64_t>(position);
  const double below = order_statistic(rank);
  if (rank + 1 == count_) return below;
  return below + (position - static_cast<double>(rank)) * (order_statistic(rank + 1) - below);
}

}  // namespace epigrid::analysis

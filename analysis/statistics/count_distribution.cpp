#include "analysis/statistics/count_distribution.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

namespace epigrid::analysis {

double CountDistribution::bytes_needed(std::uint64_t values) {
  constexpr std::size_t kAllocationOverhead = 24;
  static_assert(kExactValues * sizeof(std::uint64_t) == kBins * sizeof(std::uint32_t));
  const std::uint64_t kept = std::bit_ceil(std::min<std::uint64_t>(values, kExactValues));
  return static_cast<double>(sizeof(CountDistribution) + kAllocationOverhead +
                             kept * sizeof(std::uint64_t));
}

void CountDistribution::extend_to(std::uint64_t least, std::uint32_t at_least,
                                  std::uint64_t greatest, std::uint32_t at_greatest) {
  const std::uint64_t old_least = least_;
  if (least < least_) at_least_ = 0;
  if (greatest > greatest_) at_greatest_ = 0;
  least_ = std::min(least_, least);
  greatest_ = std::max(greatest_, greatest);
  if (least == least_) at_least_ += at_least;
  if (greatest == greatest_) at_greatest_ += at_greatest;
  widen_bins(old_least);
}

void CountDistribution::add(std::uint64_t value) {
  ++count_;
  sum_ += value;
  sum_of_squares_ += Wide{value} * value;
  if (value < least_ || value > greatest_) {
    extend_to(value, 1, value, 1);
  } else {
    at_least_ += value == least_ ? 1 : 0;
    at_greatest_ += value == greatest_ ? 1 : 0;
  }
  if (count_ <= kExactValues) {
    in_order_ = in_order_ && value == greatest_;
    values_.push_back(value);
    return;
  }
  if (bins_.empty()) {
    bins_.resize(kBins);
    for (const std::uint64_t kept : std::exchange(values_, {})) ++bins_[bin_of(kept)];
  }
  ++bins_[bin_of(value)];
}

void CountDistribution::add_each(std::span<CountDistribution> distributions,
                                 std::span<const std::uint64_t> values) {
  // The bins of a whole series are far more than the cache holds.
  constexpr std::size_t kAhead = 12;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i + kAhead < values.size()) {
      const CountDistribution& later = distributions[i + kAhead];
      if (later.bins_.empty()) {
        __builtin_prefetch(later.values_.data() + later.values_.size());
      } else {
        __builtin_prefetch(&later.bins_[later.bin_of(values[i + kAhead])]);
      }
    }
    distributions[i].add(values[i]);
  }
}

void CountDistribution::sort() {
  if (!std::exchange(in_order_, true)) std::ranges::sort(values_);
}

void CountDistribution::merge(const CountDistribution& other) {
  if (other.bins_.empty()) {
    for (const std::uint64_t value : other.values_) add(value);
    return;
  }
  if (bins_.empty()) return merge(std::exchange(*this, other));
  count_ += other.count_;
  sum_ += other.sum_;
  sum_of_squares_ += other.sum_of_squares_;
  extend_to(other.least_, other.at_least_, other.greatest_, other.at_greatest_);
  // The range has only grown, so each of the other's bins lies within one of these.
  const std::uint64_t first = other.least_ >> other.bin_shift_;
  for (std::uint64_t bin = first; bin < first + kBins; ++bin)
    bins_[bin_of(bin << other.bin_shift_)] += other.bins_[bin % kBins];
}

// The count comes first. Then either the gaps between the sorted values, or the two sums in halves,
// the ends with their ties, and the bins from the least value's to the greatest's.
std::vector<std::uint64_t> CountDistribution::to_numbers() const {
  std::vector<std::uint64_t> numbers{count_};
  if (bins_.empty()) {
    numbers.insert(numbers.end(), values_.begin(), values_.end());
    if (!in_order_) std::sort(numbers.begin() + 1, numbers.end());
    std::adjacent_difference(numbers.begin() + 1, numbers.end(), numbers.begin() + 1);
    return numbers;
  }
  for (const Wide sum : {sum_, sum_of_squares_})
    numbers.insert(numbers.end(),
                   {static_cast<std::uint64_t>(sum), static_cast<std::uint64_t>(sum >> 64U)});
  numbers.insert(numbers.end(), {least_, at_least_, greatest_, at_greatest_});
  for (std::uint64_t bin = least_ >> bin_shift_; bin <= greatest_ >> bin_shift_; ++bin)
    numbers.push_back(bins_[bin % kBins]);
  return numbers;
}

std::optional<CountDistribution> CountDistribution::from_numbers(
    std::span<const std::uint64_t> numbers) {
  constexpr std::uint64_t kLimit = std::uint64_t{1} << 47;
  constexpr std::size_t kBeforeBins = 9;
  if (numbers.empty() || numbers[0] > UINT32_MAX) return std::nullopt;
  CountDistribution result;
  if (numbers[0] <= kExactValues) {
    if (numbers.size() != numbers[0] + 1) return std::nullopt;
    for (const std::uint64_t gap : numbers.subspan(1)) {
      if (gap >= kLimit - result.greatest_) return std::nullopt;
      result.add(result.greatest_ + gap);
    }
    return result;
  }
  if (numbers.size() <= kBeforeBins || numbers[5] > numbers[7] || numbers[7] >= kLimit ||
      std::max(numbers[6], numbers[8]) > numbers[0])
    return std::nullopt;
  result.sum_ = (Wide{numbers[2]} << 64U) | numbers[1];
  result.sum_of_squares_ = (Wide{numbers[4]} << 64U) | numbers[3];
  result.extend_to(numbers[5], numbers[6], numbers[7], numbers[8]);
  std::uint64_t bin = result.least_ >> result.bin_shift_;
  if (numbers.size() - kBeforeBins != (result.greatest_ >> result.bin_shift_) - bin + 1)
    return std::nullopt;
  result.bins_.resize(kBins);
  for (const std::uint64_t count : numbers.subspan(kBeforeBins)) {
    if (count > numbers[0] - result.count_) return std::nullopt;
    result.count_ += result.bins_[bin++ % kBins] = count;
  }
  return result.count_ == numbers[0] ? std::optional(std::move(result)) : std::nullopt;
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
  if (rank < at_least_) return static_cast<double>(least_);
  if (rank >= count_ - at_greatest_) return static_cast<double>(greatest_);
  if (bins_.empty()) {
    if (in_order_) return static_cast<double>(values_[rank]);
    std::vector<std::uint64_t> copy = values_;
    std::ranges::nth_element(copy, copy.begin() + rank);
    return static_cast<double>(copy[rank]);
  }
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

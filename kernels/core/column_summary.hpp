// One recorded count over many replicates, as sums and a histogram.
#pragma once

#include "kernels/core/array.hpp"

namespace epigrid::kernels {

/// The sums, the extremes and the bin width of up to 65,535 values, which is the most that a batch
/// has.
struct ColumnSummary {
  static constexpr u32 kBins = 256;
  using Bin = std::uint16_t;

  u64 sum = 0;                     ///< The sum of the values, which are each below 2^47.
  Array<u64, 2> sum_of_squares{};  ///< The 128-bit sum of squares, low half first.
  u64 min_value = ~u64{0};
  u64 max_value = 0;
  Bin ties_at_min = 0;
  Bin ties_at_max = 0;
  /// The base-2 logarithm of the narrowest bin width with which kBins cover the range.
  u32 shift = 0;

  /// Returns the number of bins that are written, from that of `min_value` on.
  EPIGRID_INLINE u32 bin_count() const {
    return static_cast<u32>((max_value >> shift) - (min_value >> shift)) + 1;
  }

  /// Adds a value to the sums and the extremes.
  EPIGRID_INLINE void add(u64 value) {
    __extension__ using Wide = unsigned __int128;
    sum += value;
    const u64 low = value * value;
    sum_of_squares[0] += low;
    sum_of_squares[1] +=
        static_cast<u64>((Wide{value} * value) >> 64U) + (sum_of_squares[0] < low ? 1 : 0);
    min_value = smaller(min_value, value);
    max_value = larger(max_value, value);
  }

  EPIGRID_INLINE static u32 shift_for(u64 min_value, u64 max_value) {
    u32 shift = 0;
    while ((max_value >> shift) - (min_value >> shift) >= kBins) ++shift;
    return shift;
  }

  /// Summarises `value_at(0)` to `value_at(count - 1)`, and fills `bins`.
  template <class ValueAt>
  static ColumnSummary of(u32 count, const ValueAt& value_at, Bin* bins) {
    ColumnSummary summary;
    for (u32 i = 0; i < count; ++i) summary.add(value_at(i));
    summary.shift = shift_for(summary.min_value, summary.max_value);
    for (u32 bin = 0, end = summary.bin_count(); bin < end; ++bin) bins[bin] = 0;
    for (u32 i = 0; i < count; ++i) {
      const u64 value = value_at(i);
      summary.ties_at_min += value == summary.min_value ? 1 : 0;
      summary.ties_at_max += value == summary.max_value ? 1 : 0;
      ++bins[(value >> summary.shift) - (summary.min_value >> summary.shift)];
    }
    return summary;
  }

  bool operator==(const ColumnSummary&) const = default;
};

}  // namespace epigrid::kernels

// One recorded count over many replicates, as sums and a histogram.
#pragma once

#include "kernels/core/array.hpp"

namespace epigrid::kernels {

/// Of up to 65,535 values, which is the most that a batch has.
struct ColumnSummary {
  static constexpr u32 kBins = 256;
  using Bin = std::uint16_t;

  u64 sum = 0;                     ///< Values are below 2^47.
  Array<u64, 2> sum_of_squares{};  ///< Its low half first.
  u64 least = ~u64{0};
  u64 greatest = 0;
  Bin at_least = 0;
  Bin at_greatest = 0;
  u32 shift = 0;  ///< A bin is 2 to this power wide: the least with which kBins cover the range.

  /// Only these are written, from the least value's on.
  EPIGRID_INLINE u32 bin_count() const {
    return static_cast<u32>((greatest >> shift) - (least >> shift)) + 1;
  }

  /// Of `value_at(0)` to `value_at(count - 1)`.
  template <class ValueAt>
  EPIGRID_INLINE static ColumnSummary of(u32 count, const ValueAt& value_at, Bin* bins) {
    __extension__ using Wide = unsigned __int128;
    ColumnSummary summary;
    for (u32 i = 0; i < count; ++i) {
      const u64 value = value_at(i);
      summary.sum += value;
      const u64 low = value * value;
      summary.sum_of_squares[0] += low;
      summary.sum_of_squares[1] += static_cast<u64>((Wide{value} * value) >> 64U) +
                                   (summary.sum_of_squares[0] < low ? 1 : 0);
      summary.least = smaller(summary.least, value);
      summary.greatest = larger(summary.greatest, value);
    }
    while ((summary.greatest >> summary.shift) - (summary.least >> summary.shift) >= kBins)
      ++summary.shift;
    for (u32 bin = 0, end = summary.bin_count(); bin < end; ++bin) bins[bin] = 0;
    for (u32 i = 0; i < count; ++i) {
      const u64 value = value_at(i);
      summary.at_least += value == summary.least ? 1 : 0;
      summary.at_greatest += value == summary.greatest ? 1 : 0;
      ++bins[(value >> summary.shift) - (summary.least >> summary.shift)];
    }
    return summary;
  }

  bool operator==(const ColumnSummary&) const = default;
};

}  // namespace epigrid::kernels

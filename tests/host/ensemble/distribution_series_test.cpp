#include "host/ensemble/distribution_series.hpp"

#include <gtest/gtest.h>

namespace epigrid::testing {
namespace {

using host::DistributionSeries;

const DistributionSeries::Shape kTwoTables{100, {2, 1}};

/// Adds a replicate whose counts stop changing at `last_row`.
void add_replicate(DistributionSeries& series, std::size_t last_row) {
  series.store_rows(kTwoTables, last_row + 1);
  auto next = series.stored().begin();
  for (const std::size_t width : kTwoTables.widths) {
    for (std::size_t i = 0; i < series.stored_rows() * width; ++i)
      next++->add(1000 * width + 10 * std::min(i / width, last_row) + i % width);
  }
}

std::vector<std::vector<std::uint64_t>> numbers_of(const DistributionSeries& series) {
  std::vector<std::vector<std::uint64_t>> numbers;
  for (std::size_t i = 0; i < series.size(); ++i) numbers.push_back(series[i].to_numbers());
  return numbers;
}

TEST(DistributionSeries, StoresOnlyTheRowsThatAReplicateReached) {
  DistributionSeries series(kTwoTables);
  DistributionSeries whole(kTwoTables);
  whole.store_all();
  for (const std::size_t last_row : {3, 0, 20, 7}) {
    add_replicate(series, last_row);
    add_replicate(whole, last_row);
  }
  EXPECT_EQ(series.stored_rows(), 21);
  EXPECT_EQ(numbers_of(series), numbers_of(whole));
  EXPECT_EQ(series[199].mean(), 2000 + 75 + 1);
  EXPECT_EQ(series[299].mean(), 1000 + 75);
}

TEST(DistributionSeries, MergesWithOtherLengthsAndWithWhatACheckpointHolds) {
  DistributionSeries expected(kTwoTables);
  std::vector<DistributionSeries> parts(4, DistributionSeries(kTwoTables));
  const std::array<std::size_t, 4> last_rows{9, 30, 2, 5};
  for (std::size_t i = 0; i < parts.size(); ++i) {
    add_replicate(parts[i], last_rows[i]);
    add_replicate(expected, last_rows[i]);
  }
  std::vector<DistributionSeries::Distribution> loaded;
  for (std::size_t i = 0; i < parts[3].size(); ++i) loaded.push_back(parts[3][i]);
  parts[3] = DistributionSeries(loaded);
  DistributionSeries forwards;
  DistributionSeries backwards;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    forwards.merge(parts[i]);
    backwards.merge(parts[parts.size() - 1 - i]);
  }
  EXPECT_EQ(numbers_of(forwards), numbers_of(expected));
  EXPECT_EQ(numbers_of(backwards), numbers_of(expected));
}

}  // namespace
}  // namespace epigrid::testing

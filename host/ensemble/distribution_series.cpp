#include "host/ensemble/distribution_series.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace epigrid::host {

DistributionSeries::DistributionSeries(const Shape& shape)
    : shape_(shape), stored_(shape.widths[0] + shape.widths[1]) {}

DistributionSeries::DistributionSeries(std::vector<Distribution> all)
    : shape_{1, {all.size(), 0}}, stored_(std::move(all)) {}

std::size_t DistributionSeries::stored_index(std::size_t index) const {
  if (stored_rows_ == shape_.rows) return index;
  const bool is_second = index >= shape_.rows * shape_.widths[0];
  const std::size_t width = shape_.widths[is_second ? 1 : 0];
  const std::size_t within = index - (is_second ? shape_.rows * shape_.widths[0] : 0);
  return (is_second ? stored_rows_ * shape_.widths[0] : 0) +
         std::min(within / width, stored_rows_ - 1) * width + within % width;
}

void DistributionSeries::store_rows(const Shape& shape, std::size_t rows) {
  if (!must_grow(shape, rows)) return;
  if (shape != shape_) {
    store_all();
    shape_ = shape;
    stored_rows_ = shape.rows;
    return;
  }
  // Growing by a quarter at least keeps the copying in proportion.
  rows = std::min(std::max(rows, stored_rows_ + stored_rows_ / 4), shape_.rows);
  std::vector<Distribution> grown;
  grown.reserve(Shape{rows, shape_.widths}.size());
  auto next = std::make_move_iterator(stored_.begin());
  for (const std::size_t width : shape_.widths) {
    const auto length = static_cast<std::ptrdiff_t>(stored_rows_ * width);
    grown.insert(grown.end(), next, next + length);
    next += length;
    for (std::size_t i = stored_rows_ * width; i < rows * width; ++i)
      grown.push_back(grown[grown.size() - width]);
  }
  stored_ = std::move(grown);
  stored_rows_ = rows;
}

void DistributionSeries::merge(const DistributionSeries& other) {
  if (other.empty()) return;
  if (empty()) *this = DistributionSeries(other.shape_);
  store_rows(shape_, other.shape_ == shape_ ? other.stored_rows_ : shape_.rows);
  const std::size_t first_table = stored_rows_ * shape_.widths[0];
  const std::size_t left_out = (shape_.rows - stored_rows_) * shape_.widths[0];
  for (std::size_t i = 0; i < stored_.size(); ++i)
    stored_[i].merge(other[i < first_table ? i : i + left_out]);
}

}  // namespace epigrid::host

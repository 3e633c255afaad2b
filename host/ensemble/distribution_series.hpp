// The distributions of some counts at each recorded time.
//
// A replicate that ends at extinction keeps its last state, so from the time at which the longest
// one ended, all rows are alike. Only the first of those is stored, and a replicate costs nothing
// for the duration that none reaches.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "analysis/statistics/count_distribution.hpp"

namespace epigrid::host {

class DistributionSeries {
 public:
  using Distribution = analysis::CountDistribution;

  /// The layout of a record's series or flows: a table of `rows` rows, and then a second one.
  struct Shape {
    std::size_t rows = 1;
    std::array<std::size_t, 2> widths{};

    std::size_t size() const { return rows * (widths[0] + widths[1]); }
    bool operator==(const Shape&) const = default;
  };

  DistributionSeries() = default;
  /// Makes distributions that have no values yet.
  explicit DistributionSeries(const Shape& shape);
  /// Takes all the distributions, as a checkpoint has them. Their shape is not known until
  /// `store_rows` tells it.
  explicit DistributionSeries(std::vector<Distribution> all);

  std::size_t size() const { return shape_.size(); }
  bool empty() const { return size() == 0; }
  const Distribution& operator[](std::size_t index) const { return stored_[stored_index(index)]; }
  const Distribution& front() const { return stored_.front(); }

  /// Returns the distributions that are stored. They have the layout of `stored_rows()` rows.
  std::span<Distribution> stored() { return stored_; }
  std::size_t stored_rows() const { return stored_rows_; }
  /// Returns the index in `stored()` of the distribution at `index`.
  std::size_t stored_index(std::size_t index) const;
  /// Returns whether `store_rows` would change the layout of `stored()`.
  bool must_grow(const Shape& shape, std::size_t rows) const {
    return shape != shape_ || std::min(rows, shape.rows) > stored_rows_;
  }
  /// Makes sure that at least that many rows are stored, or all. `shape` must have this size.
  void store_rows(const Shape& shape, std::size_t rows);
  void store_all() { store_rows(shape_, shape_.rows); }

  /// Adds the values of a series of the same size, or of any size if this one is empty.
  void merge(const DistributionSeries& other);

 private:
  Shape shape_;
  std::size_t stored_rows_ = 1;
  std::vector<Distribution> stored_;
};

}  // namespace epigrid::host

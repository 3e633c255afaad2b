#include "analysis/mean_field/simplex.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace epigrid::analysis {

std::vector<Group> groups_of(const MeanField& field) {
  std::vector<std::size_t> label(field.size());
  if (!field.model().is_open()) {
    std::iota(label.begin(), label.end(), 0);
    for (const Flow& flow : field.flows()) {
      const auto [kept, dropped] = std::minmax({label[*flow.from], label[*flow.to]});
      std::replace(label.begin(), label.end(), dropped, kept);
    }
  }
  std::vector<Group> groups(field.size());
  for (std::size_t c = 0; c < field.size(); ++c) groups[label[c]].push_back(c);
  std::erase(groups, Group());
  return groups;
}

double total_of(const Group& group, const Shares& shares) {
  double total = 0;
  for (const std::size_t c : group) total += shares[c];
  return total;
}

Support support_of(const Shares& shares) {
  Support support;
  for (const double share : shares) support.push_back(share > 0);
  return support;
}

Simplex::Simplex(const MeanField& field, const Shares& member) : size_(field.size()) {
  for (const Group& group : groups_of(field)) {
    if (total_of(group, member) == 0) continue;
    groups_.push_back(group);
    totals_.push_back(total_of(group, member));
  }
}

Index Simplex::dimension() const {
  Index dimension = 0;
  for (const Group& group : groups_) dimension += static_cast<Index>(group.size()) - 1;
  return dimension;
}

bool Simplex::normalise(Shares& shares) const {
  Shares scaled(size_);
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    const double total = total_of(groups_[g], shares);
    if (total == 0) return false;
    for (const std::size_t c : groups_[g]) scaled[c] = shares[c] / total * totals_[g];
  }
  shares = std::move(scaled);
  return true;
}

std::optional<Shares> Simplex::sample(const Support& support, std::mt19937_64& random) const {
  constexpr double kWidestLogSpread = 14;
  // The standard fixes the generator's output but not its distributions'. This is in (0, 1).
  const auto uniform = [&] { return (static_cast<double>(random() >> 12U) + 0.5) * 0x1p-52; };
  const double spread = uniform() < 0.5 ? 0 : kWidestLogSpread * uniform();
  Shares shares(size_);
  for (std::size_t c = 0; c < size_; ++c) {
    if (!support[c]) continue;
    shares[c] = -std::log(uniform());  // Exponential weights are uniform on the simplex.
    shares[c] *= std::exp(-spread * uniform());
  }
  if (!normalise(shares)) return std::nullopt;
  return shares;
}

Simplex::Chart Simplex::chart_at(const Shares& shares) const {
  Chart chart{{}, Matrix::Zero(static_cast<Index>(size_), dimension())};
  for (const Group& group : groups_) {
    const std::size_t largest =
        *std::max_element(group.begin(), group.end(),
                          [&](std::size_t a, std::size_t b) { return shares[a] < shares[b]; });
    for (const std::size_t c : group) {
      if (c == largest) continue;
      chart.directions(c, chart.free.size()) = 1;
      chart.directions(largest, chart.free.size()) = -1;
      chart.free.push_back(c);
    }
  }
  return chart;
}

Matrix jacobian(const MeanField& field, const Shares& shares) {
  Matrix result(field.size(), field.size());
  for (std::size_t column = 0; column < field.size(); ++column) {
    const Drift<Dual> drift = field.drift(Dual(0), varying(shares, column));
    for (std::size_t row = 0; row < field.size(); ++row)
      result(row, column) = drift.shares[row].slope;
  }
  return result;
}

}  // namespace epigrid::analysis

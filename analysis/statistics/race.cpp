#include "analysis/statistics/race.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "analysis/inference/portable.hpp"

namespace epigrid::analysis {
namespace {

/// A logistic distribution of this scale stands in for a mean's error. Its tails are heavier than
/// the normal's, as suits a few replicates.
constexpr double kLogisticScale = 0.6;

double variance_of(const MeanEstimate& estimate) {
  return estimate.standard_deviation.value_or(0) * estimate.standard_deviation.value_or(0);
}

}  // namespace

bool Race::Margin::is_clearly_above() const {
  return mean > 0 && count > 1 && mean > error * t_quantile(static_cast<double>(count - 1), 0.99);
}

Race::Race(std::size_t columns, std::vector<Limit> limits, std::uint32_t replicates, Run run)
    : columns_(columns),
      limits_(std::move(limits)),
      replicates_(replicates),
      run_(std::move(run)) {}

std::uint32_t Race::fewest_replicates() const {
  return std::min(std::clamp(replicates_ / 16, 4U, 64U), replicates_);
}

void Race::enter(std::size_t count, double budget) {
  const std::size_t first = entries_.size();
  spent_ = 0;
  entries_.resize(first + count, {std::vector<std::vector<double>>(columns_),
                                  std::vector<MeanEstimate>(columns_)});
  // If the first replicates tell none from any other, as when all outbreaks fade, all get more.
  std::uint32_t level = 0;
  const auto is_level = [](const Entry& entry) {
    return entry.disqualified || (entry.gap.mean == 0.0 && variance_of(entry.gap) == 0);
  };
  do {
    const std::uint32_t next = std::min(std::max(2 * level, fewest_replicates()), replicates_);
    std::vector<Heat> heats;
    for (std::size_t c = first; c < entries_.size(); ++c) {
      if (!entries_[c].disqualified) heats.push_back({c, level, next});
    }
    extend(heats);
    level = next;
  } while (level < replicates_ && spent_ < budget / 2 && std::ranges::all_of(entries_, is_level));

  // Successive halving, except that one left behind comes back if the leaders disappoint.
  int halvings = 0;
  while ((replicates_ >> (halvings + 1)) > level + level / 3) ++halvings;
  for (; halvings >= 0; --halvings) {
    extend(next_heats([&](std::uint32_t /*so_far*/) { return replicates_ >> halvings; },
                      (budget - spent_) / (halvings + 1)));
  }
  // What is left goes to those that are still in doubt. While none is within the limits, a bit
  // more.
  const auto doubled = [&](std::uint32_t so_far) { return std::min(2 * so_far, replicates_); };
  while (true) {
    const double left = (is_within_limits(entries_[leader_]) ? 1 : 2) * budget - spent_;
    const std::vector<Heat> heats = next_heats(doubled, std::min<double>(left, 2.0 * replicates_));
    if (heats.empty()) return;
    extend(heats);
  }
}

std::vector<Heat> Race::next_heats(const std::function<std::uint32_t(std::uint32_t)>& level,
                                   double allowance) const {
  std::vector<std::pair<double, std::size_t>> hopefuls;
  for (std::size_t c = 0; c < entries_.size(); ++c) {
    if (const std::optional<double> hope = promise(entries_[c]))
      hopefuls.emplace_back(c == leader_ ? -HUGE_VAL : -*hope, c);
  }
  std::ranges::sort(hopefuls);
  std::vector<Heat> heats;
  for (const auto& [hope, c] : hopefuls) {
    const Heat heat{c, entries_[c].replicates(), level(entries_[c].replicates())};
    if (heat.end <= heat.first || (heat.end - heat.first > allowance && c != leader_)) continue;
    allowance -= heat.end - heat.first;
    heats.push_back(heat);
  }
  return heats;
}

void Race::extend(const std::vector<Heat>& heats) {
  if (heats.empty()) return;
  const std::vector<double> numbers = run_(heats);
  auto next = numbers.begin();
  for (const Heat& heat : heats) {
    Entry& entry = entries_[heat.candidate];
    for (std::uint32_t r = heat.first; r < heat.end; ++r) {
      for (std::vector<double>& column : entry.columns)
        entry.disqualified |= std::isnan(column.emplace_back(*next++));
    }
    for (std::size_t k = 0; k < columns_; ++k)
      entry.means[k] = entry.disqualified ? MeanEstimate() : estimate_mean(entry.columns[k]);
    spent_ += entry.disqualified ? 0 : heat.end - heat.first;
  }
  choose_leader();
}

bool Race::is_within_limits(const Entry& entry) const {
  // A mean that is at its bound may be a rounding error past it.
  return !entry.disqualified && std::ranges::all_of(limits_, [&](const Limit& limit) {
    return limit.excess(*entry.means[limit.column].mean) <= 1e-13 * std::abs(limit.bound);
  });
}

void Race::choose_leader() {
  // Means are comparable only over the same replicates, so those with the most come first.
  const auto standing = [&](const Entry& entry) {
    if (entry.disqualified) return std::tuple(HUGE_VAL, 0.0, 0.0, 0.0);
    double excess = 0;
    for (const Limit& limit : is_within_limits(entry) ? std::span<const Limit>() : limits_) {
      excess += std::max(limit.excess(*entry.means[limit.column].mean), 0.0) /
                std::max(std::abs(limit.bound), 1.0);
    }
    return std::tuple(excess, -1.0 * entry.replicates(), *entry.means.front().mean,
                      *entry.means.back().mean);
  };
  leader_ = std::ranges::min_element(entries_, {}, standing) - entries_.begin();
  const std::vector<double>& leading = entries_[leader_].columns.front();
  std::vector<double> variances;
  for (Entry& entry : entries_) {
    if (entry.disqualified) continue;
    std::vector<double> gaps(std::min<std::size_t>(entry.replicates(), leading.size()));
    for (std::size_t r = 0; r < gaps.size(); ++r) gaps[r] = entry.columns.front()[r] - leading[r];
    variances.push_back(variance_of(entry.gap = estimate_mean(gaps)));
  }
  std::ranges::sort(variances);
  typical_gap_variance_ = variances.empty() ? 0 : variances[variances.size() / 2];
}

Race::Margin Race::margin(const MeanEstimate& estimate, double mean,
                          double typical_variance) const {
  // A few replicates can agree by luck. Until there are many, two more count as typical ones.
  constexpr std::uint32_t kMany = 30;
  const auto n = static_cast<double>(estimate.count);
  const double own = variance_of(estimate);
  const double pooled = estimate.count < std::min(kMany, replicates_)
                            ? ((n - 1) * own + 2 * typical_variance) / (n + 1)
                            : own;
  return {mean, std::sqrt(std::max(own, pooled) / n), estimate.count};
}

Race::Margin Race::margin_to(const Limit& limit, const Entry& entry) const {
  const MeanEstimate& used = entry.means[limit.column];
  return margin(used, limit.excess(*used.mean), variance_of(entries_[leader_].means[limit.column]));
}

std::optional<double> Race::promise(const Entry& entry) const {
  if (entry.disqualified) return {};
  double chance = 1;
  for (const Limit& limit : limits_) {
    const Margin over = margin_to(limit, entry);
    if (over.is_clearly_above() && !is_within_limits(entry)) return {};
    if (over.error > 0) chance /= 1 + portable_exp(over.mean / (kLogisticScale * over.error));
  }
  if (!is_within_limits(entries_[leader_])) return chance;
  const Margin behind = margin(entry.gap, *entry.gap.mean, typical_gap_variance_);
  if (behind.is_clearly_above()) return {};
  // The expected positive part of a logistic number.
  const double scale = kLogisticScale * behind.error;
  return chance *
         (std::max(-behind.mean, 0.0) +
          (scale > 0 ? scale * portable_log1p(portable_exp(-std::abs(behind.mean) / scale)) : 0));
}

Race::Status Race::status(std::size_t candidate) const {
  const Entry& entry = entries_[candidate];
  if (entry.disqualified) return Status::kDisqualified;
  if (!is_within_limits(entries_[leader_])) return Status::kBreaksLimit;
  if (candidate == leader_) return Status::kBest;
  if (promise(entry)) return Status::kTied;
  return is_within_limits(entry) ? Status::kWorse : Status::kBreaksLimit;
}

std::vector<std::size_t> Race::ranking() const {
  std::vector<std::tuple<bool, Status, double, std::size_t>> keys;
  keys.reserve(entries_.size());
  for (std::size_t c = 0; c < entries_.size(); ++c)
    keys.emplace_back(c != leader_, status(c), gap(c).mean.value_or(0), c);
  std::ranges::sort(keys);
  std::vector<std::size_t> order(keys.size());
  std::ranges::transform(keys, order.begin(), [](const auto& key) { return std::get<3>(key); });
  return order;
}

MeanEstimate Race::mean(std::size_t candidate, std::size_t column) const {
  return entries_[candidate].means[column];
}

MeanEstimate Race::gap(std::size_t candidate) const {
  return entries_[candidate].disqualified ? MeanEstimate() : entries_[candidate].gap;
}

}  // namespace epigrid::analysis

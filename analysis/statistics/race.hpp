// Finds the candidate with the least mean, within limits, from few replicates of the poor ones.
//
// All share their random numbers, so each is compared with the leader replicate by replicate.
#pragma once

#include <functional>
#include <vector>

#include "analysis/statistics/estimates.hpp"

namespace epigrid::analysis {

/// Some replicates of one candidate.
struct Heat {
  std::size_t candidate;
  std::uint32_t first;
  std::uint32_t end;
};

/// On the mean of one of a replicate's numbers.
struct Limit {
  std::size_t column = 0;
  double bound = 0;
  bool is_upper = true;

  double excess(double mean) const { return is_upper ? mean - bound : bound - mean; }
};

class Race {
 public:
  /// Gives the numbers of each replicate in turn, the objective first. A NaN disqualifies.
  using Run = std::function<std::vector<double>(std::span<const Heat>)>;
  enum class Status : std::uint8_t { kBest, kTied, kWorse, kBreaksLimit, kDisqualified };

  Race(std::size_t columns, std::vector<Limit> limits, std::uint32_t replicates, Run run);

  /// What every candidate gets.
  std::uint32_t fewest_replicates() const;
  /// Races so many more with those there are. It goes past the budget, in replicates, only to give
  /// each its fewest, or the leader all.
  void enter(std::size_t count, double budget);

  std::size_t size() const { return entries_.size(); }
  /// The best, or if none is within the limits, the nearest to them.
  std::size_t leader() const { return leader_; }
  /// One that is `kTied` cannot be told from the best, and may be within the limits.
  Status status(std::size_t candidate) const;
  /// By status, and then by the gap.
  std::vector<std::size_t> ranking() const;
  MeanEstimate mean(std::size_t candidate, std::size_t column) const;
  /// Its objective less the leader's, over the replicates that both have.
  MeanEstimate gap(std::size_t candidate) const;

 private:
  struct Entry {
    std::vector<std::vector<double>> columns;
    std::vector<MeanEstimate> means;
    MeanEstimate gap{};
    bool disqualified = false;

    std::uint32_t replicates() const { return columns.front().size(); }
  };
  /// A mean that should be below 0.
  struct Margin {
    double mean;
    double error;
    std::uint64_t count;

    bool is_clearly_above() const;
  };

  void extend(const std::vector<Heat>& heats);
  void choose_leader();
  bool is_within_limits(const Entry& entry) const;
  Margin margin(const MeanEstimate& estimate, double mean, double typical_variance) const;
  Margin margin_to(const Limit& limit, const Entry& entry) const;
  /// How much it may be expected to improve on the leader. Empty if it is clearly out.
  std::optional<double> promise(const Entry& entry) const;
  /// For the most promising, as far as the allowance goes. `level` takes a candidate's replicates.
  std::vector<Heat> next_heats(const std::function<std::uint32_t(std::uint32_t)>& level,
                               double allowance) const;

  std::size_t columns_;
  std::vector<Limit> limits_;
  std::uint32_t replicates_;
  Run run_;
  std::vector<Entry> entries_;
  std::size_t leader_ = 0;
  double typical_gap_variance_ = 0;
  double spent_ = 0;
};

}  // namespace epigrid::analysis

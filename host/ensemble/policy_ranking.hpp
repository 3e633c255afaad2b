// Which policy leads on one metric, and how sure that is. A run and a sweep share this wording.
#pragma once

#include <string>

#include "analysis/statistics/ranking.hpp"
#include "host/ensemble/metrics.hpp"

namespace epigrid::host {

struct RankedPolicy {
  std::string name;
  double mean = 0;
  /// Whether the policy did anything. All policies that did nothing count as one.
  bool acts = true;
};

class PolicyRanking {
 public:
  /// Ranks the policies by their means. `difference` takes indices into `policies`. Doing nothing
  /// can win only where acting is counted as a cost, which is for an objective to say.
  PolicyRanking(const std::vector<RankedPolicy>& policies,
                const analysis::PairedDifference& difference, bool idle_can_win);

  /// Whether there is anything to compare.
  bool has_rivals() const { return policies_.size() > 1; }
  /// Returns the policy with the lowest mean. Requires `has_rivals`.
  const RankedPolicy& best() const { return policies_[ranking_.leaders.front()]; }
  /// Returns the runner-up. Requires `has_rivals`.
  const RankedPolicy& second() const { return policies_[ranking_.second]; }
  /// Returns the statistics behind the ranking. Requires `has_rivals`.
  const analysis::Ranking& ranking() const { return ranking_; }
  /// Whether one policy is clearly the best, and may be called the winner. Requires `has_rivals`.
  bool has_winner() const {
    return ranking_.leaders.size() == 1 && (best().acts || idle_can_win_) && !is_in_doubt_;
  }
  /// Whether doing nothing is clearly the best, though it may not be called the winner.
  bool is_led_by_idle() const {
    return ranking_.leaders.size() == 1 && !best().acts && !idle_can_win_ && !is_in_doubt_;
  }
  /// Rules out a winner, because the leader's replicates may have missed a major outbreak.
  void rule_out_winner() { is_in_doubt_ = true; }
  std::vector<std::string> leaders() const;
  std::string why_no_winner() const;

 private:
  std::vector<RankedPolicy> policies_;
  analysis::Ranking ranking_;
  bool idle_can_win_;
  bool is_in_doubt_ = false;
};

/// Returns the text which says that no policy can be judged by an objective that some replicates
/// lack.
std::string missing_objective_text(const Metric& objective);

/// Returns the sentence which says that the counts are not final, since a notable share of the
/// replicates is still infected at the end.
std::string so_far_sentence(const std::string& horizon);

/// Returns a note that another policy may win under the default transmission rule, or "" if the
/// lattice has that rule.
std::string rule_note(const LatticeSettings& lattice);

}  // namespace epigrid::host

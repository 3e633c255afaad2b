// A run's answer: which policy wins at what, or what happens under the only one.
#pragma once

#include "host/ensemble/metrics.hpp"
#include "host/ensemble/policy_ranking.hpp"
#include "host/io/text/text_table.hpp"

namespace epigrid::host {

/// One thing that a policy can be best at.
struct Comparison {
  std::string name;  ///< The comparison's key in summary.json.
  std::string title;
  std::string claim;  ///< What the winner does, such as "uses the fewest doses".
  PolicyRanking ranking;
  /// The outcome in words, such as "smart: 300 ± 20 fewer than simple (6.0 %)".
  std::string result{};
};

class Verdict {
 public:
  Verdict(const Scenario& scenario, const Results& results);

  /// Returns the comparisons, with that of the objective first.
  const std::vector<Comparison>& comparisons() const { return comparisons_; }
  /// Returns a table of which policy wins each comparison. It has no rows if there is one policy.
  TextTable table() const;
  std::string sentence() const;

 private:
  /// Ranks the policies by `metric`, which every replicate must have and in which lower is better.
  /// `less` is the word after a lead, as in "300 fewer".
  void add_comparison(const Metric& metric, const std::string& title, const std::string& claim,
                      const std::string& less);
  void compare_objective(const Metric& objective);
  void note_if_unfinished(const std::string& winner, const std::string& label);
  void compare_extinction();
  bool only_doses() const;
  std::string nobody_acted() const;
  /// Returns the words that follow a count of infections if outbreaks outlast the run, and
  /// otherwise "".
  std::string so_far(const PolicyResults& outbreaks) const;
  bool is_unfinished() const;
  /// Returns the sentence that says under which policies the counts are not final.
  std::string unfinished_sentence() const;
  /// Returns the mean peak, with its time if the replicates agree on that.
  std::string peak_text(const PolicyResults& policy) const;
  std::string of_one_policy() const;

  const Scenario& scenario_;
  const RunSettings& run_;
  const Results& results_;
  std::vector<Comparison> comparisons_;
  std::vector<std::string> notes_;
};

}  // namespace epigrid::host

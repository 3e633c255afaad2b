// Who leads on one measure, and how sure that is. A run and a sweep say it in the same words.
#pragma once

#include <string>

#include "analysis/statistics/ranking.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

struct Entrant {
  std::string name;
  double mean = 0;
  bool acts = true;  ///< It gave a dose. All that did not are alike, and none of them can win.
};

class Standing {
 public:
  /// `gap` takes places among the entrants.
  Standing(const std::vector<Entrant>& entrants, const analysis::Gap& gap);

  /// Whether there is anything to compare.
  bool is_contested() const { return entrants_.size() > 1; }
  /// The rest needs that.
  const Entrant& best() const { return entrants_[ranking_.leaders.front()]; }
  const Entrant& second() const { return entrants_[ranking_.second]; }
  const analysis::Ranking& ranking() const { return ranking_; }
  bool has_winner() const { return ranking_.leaders.size() == 1 && best().acts; }
  std::vector<std::string> leaders() const;
  std::string why_no_winner() const;

 private:
  std::vector<Entrant> entrants_;
  analysis::Ranking ranking_;
};

/// Empty for the default rule.
std::string rule_note(const LatticeSettings& lattice);

}  // namespace epigrid::host

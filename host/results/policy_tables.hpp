// A run's findings as tables of text, for the terminal and for the report.
#pragma once

#include "host/formats/text_table.hpp"
#include "host/results/metrics.hpp"

namespace epigrid::host {

/// "4,722 ± 19", or "-".
std::string with_margin(const analysis::MeanEstimate& estimate, bool show_plus = false);

/// "94.1 % (92.4 to 95.4)"
std::string as_percent(const analysis::MeanEstimate& share);

class PolicyTables {
 public:
  PolicyTables(const Scenario& scenario, const Results& results);

  TextTable means() const;
  TextTable efficiency() const;
  /// It has no rows if there is no ODE.
  TextTable against_ode() const;
  /// These two need a second policy.
  TextTable differences() const;
  TextTable winners() const;
  /// The answer in one sentence.
  std::string answer() const;

 private:
  /// One thing that a policy can be best at.
  struct Contest {
    const Metric* metric;
    std::string title;
    std::string less;   ///< As in "300 fewer".
    std::string claim;  ///< As in "smart uses the fewest doses".
    std::vector<std::size_t> entrants{};
  };
  struct Ranking {
    std::size_t best;
    std::size_t second;
    double second_mean;
    analysis::MeanEstimate lead;

    bool settled() const { return lead.low().value_or(0) > 0; }
  };

  const std::string& name(std::size_t p) const { return policies_[p].name; }
  std::uint64_t extinct(std::size_t p) const;
  std::string out_of_all(std::uint64_t count) const;
  std::string in_time_units(const std::string& number) const;
  std::vector<Contest> contests() const;
  Ranking rank(const Contest& contest) const;
  std::string winner(const Contest& contest) const;
  std::string most_often_extinct() const;

  const Scenario& scenario_;
  const RunSettings& run_;
  const std::vector<PolicyResults>& policies_;
};

}  // namespace epigrid::host

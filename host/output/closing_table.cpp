#include "host/output/closing_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/ensemble/metrics.hpp"
#include "host/output/text_table.hpp"

namespace epigrid::host {
namespace {

/// Enough to show two digits of the margin, or four of a value that has none.
int decimals_for(const analysis::MeanEstimate& estimate) {
  constexpr int kMost = 6;
  const double mean = *estimate.mean;
  const double margin = estimate.interval ? estimate.interval->high - mean : 0;
  if (margin > 1e-9 * std::abs(mean)) {
    return std::clamp(1 - static_cast<int>(std::floor(std::log10(margin))), 0, kMost);
  }
  int decimals = 0;
  for (double shifted = mean;
       decimals < kMost && std::abs(shifted - std::round(shifted)) > 1e-4 * std::abs(shifted);
       shifted *= 10) {
    ++decimals;
  }
  return decimals;
}

std::string with_margin(const analysis::MeanEstimate& estimate, bool show_plus = false) {
  if (!estimate.mean) return "-";
  const int decimals = decimals_for(estimate);
  std::string text =
      (show_plus && *estimate.mean > 0 ? "+" : "") + format_fixed(*estimate.mean, decimals);
  if (estimate.interval)
    text += " ± " + format_fixed(estimate.interval->high - *estimate.mean, decimals);
  return text;
}

/// One thing that a policy can be best at.
struct Contest {
  const Metric& metric;
  std::string title;
  std::string less;  ///< As in "300 fewer".
  std::vector<std::size_t> entrants{};
};

class ClosingTable {
 public:
  ClosingTable(const Scenario& scenario, const Results& results)
      : scenario_(scenario), run_(*scenario.run), policies_(results.policies) {}

  std::string means() const {
    std::vector<TextRow> rows{header()};
    rows[0].emplace_back("extinct");
    bool some_remain = false;
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      TextRow& row = rows.emplace_back(TextRow{name(p)});
      for (const Metric* metric : kMetrics)
        row.push_back(with_margin(estimate(*metric, policies_[p], run_)));
      row.push_back(out_of_all(extinct(p)));
      some_remain = some_remain || extinct(p) < run_.replicates;
    }
    std::string text = run_.replicates > 1 ? "Means, with 95 % confidence intervals"
                                           : "One replicate, so no intervals";
    if (!scenario_.time_unit.empty()) text += "; times in " + scenario_.time_unit;
    text += "\n" + format_table(rows);
    if (some_remain)
      text += "  Extinction times leave out the replicates in which infection remained.\n";
    return text;
  }

  std::string differences() const {
    std::vector<TextRow> rows{header()};
    rows[0].emplace_back("both extinct");
    for (std::size_t p = 1; p < policies_.size(); ++p) {
      TextRow& row = rows.emplace_back(TextRow{name(p)});
      for (const Metric* metric : kMetrics)
        row.push_back(with_margin(paired(*metric, p, 0).difference, true));
      row.push_back(out_of_all(paired(kExtinctionTime, p, 0).difference.count));
    }
    return fmt::format("Differences from {}, paired by replicate\n{}", name(0), format_table(rows));
  }

  std::string against_ode() const {
    std::vector<TextRow> rows{{"policy", "", "lattice", "ODE", "difference", "equilibrium"}};
    std::string notes;
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      std::string label = name(p);
      for (const OdeContrast& contrast : contrast_with_ode(scenario_, policies_[p])) {
        std::string what = contrast.long_run ? "long-run " + contrast.name : contrast.name;
        if (!contrast.long_run) std::replace(what.begin(), what.end(), '_', ' ');
        const int decimals = contrast.long_run ? 1
                                               : std::max(decimals_for(contrast.lattice),
                                                          contrast.name == kPeakTime.name ? 2 : 0);
        const std::string difference = format_fixed(contrast.difference(), decimals);
        rows.push_back({std::exchange(label, ""), what,
                        format_fixed(*contrast.lattice.mean, decimals),
                        format_fixed(contrast.ode, decimals),
                        (contrast.difference() > 0 ? "+" : "") + difference,
                        contrast.equilibrium ? format_fixed(*contrast.equilibrium, decimals) : ""});
      }
      const std::optional<OdeBaseline>& ode = policies_[p].ode;
      if (ode && ode->equilibrium && !ode->equilibrium->stable() &&
          ode->equilibrium->type != analysis::Stability::kNonHyperbolic) {
        notes = "  The equilibrium is unstable.\n";
      }
    }
    if (rows.size() == 1) return "";
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      if (!scenario_.policies[p].vaccinates() || extinct(p) == 0) continue;
      notes += "  The ODE's infection never ends, so its pulses go on after the lattice's stop.\n";
      break;
    }
    if (std::all_of(rows.begin() + 1, rows.end(),
                    [](const TextRow& row) { return row.back().empty(); }))
      rows[0].pop_back();
    return fmt::format(
        "\nLattice means against the ODE; the long run is the mean from time {} on\n{}{}",
        run_.time_at(run_.schedule.step_of_record(first_long_run_record(run_.schedule))),
        format_table(rows, 2), notes);
  }

  std::string verdict() const {
    Contest infections{kInfections, "Fewest infections", "fewer"};
    Contest doses{kDoses, "Fewest doses", "fewer"};
    const std::string unit = scenario_.time_unit.empty() ? "" : scenario_.time_unit + " ";
    Contest extinction{kExtinctionTime, "Earliest extinction", unit + "earlier"};
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      infections.entrants.push_back(p);
      if (scenario_.policies[p].vaccinates()) doses.entrants.push_back(p);
      // A mean that leaves out the slowest replicates would flatter a policy.
      if (extinct(p) == run_.replicates) extinction.entrants.push_back(p);
    }
    std::vector<TextRow> rows;
    for (const Contest& contest : {infections, doses}) {
      if (contest.entrants.size() > 1) rows.push_back({contest.title, winner(contest)});
    }
    rows.push_back(extinction.entrants.size() > 1
                       ? TextRow{extinction.title, winner(extinction)}
                       : TextRow{"Most often extinct", most_often_extinct()});
    return "Which policy wins\n" + format_table(rows, 2);
  }

 private:
  static TextRow header() {
    return {"policy", "doses", "infections", "peak infected", "peak time", "extinction time"};
  }

  const std::string& name(std::size_t p) const { return scenario_.policies[p].name; }

  std::uint64_t extinct(std::size_t p) const {
    return estimate(kExtinctionTime, policies_[p], run_).count;
  }

  std::string out_of_all(std::uint64_t count) const {
    return format_fixed(static_cast<double>(count)) + " of " + format_fixed(run_.replicates);
  }

  PairedDifference paired(const Metric& metric, std::size_t policy, std::size_t baseline) const {
    return compare(metric, policies_[policy], policies_[baseline], run_);
  }

  /// The best entrant against the runner-up.
  std::string winner(const Contest& contest) const {
    std::vector<std::pair<double, std::size_t>> ranking;
    for (const std::size_t p : contest.entrants)
      ranking.emplace_back(*estimate(contest.metric, policies_[p], run_).mean, p);
    std::sort(ranking.begin(), ranking.end());
    const std::size_t best = ranking[0].second;
    const std::size_t second = ranking[1].second;
    if (ranking[0].first == ranking[1].first)
      return fmt::format("a tie between {} and {}", name(best), name(second));
    const analysis::MeanEstimate lead = paired(contest.metric, second, best).difference;
    const std::string margin =
        fmt::format("{} {} than {} ({:.1f} %)", with_margin(lead), contest.less, name(second),
                    100 * *lead.mean / ranking[1].first);
    if (lead.interval && lead.interval->low > 0) return name(best) + ": " + margin;
    return fmt::format("not settled; {} leads: {}", name(best), margin);
  }

  std::string most_often_extinct() const {
    std::uint64_t most = 0;
    for (std::size_t p = 0; p < policies_.size(); ++p) most = std::max(most, extinct(p));
    if (most == 0) return "infection remains under every policy";
    std::string names;
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      if (extinct(p) == most) names += (names.empty() ? "" : ", ") + name(p);
    }
    return names + ": " + out_of_all(most);
  }

  const Scenario& scenario_;
  const RunSettings& run_;
  const std::vector<PolicyResults>& policies_;
};

}  // namespace

std::string describe_work(const Scenario& scenario) {
  const kernels::Geometry& geometry = scenario.lattice->geometry;
  return fmt::format("{} x {} cells, {}, {} of {}", geometry.width, geometry.height,
                     counted(scenario.run->schedule.steps, "step"),
                     counted(static_cast<double>(scenario.policies.size()), "policy", "policies"),
                     counted(scenario.run->replicates, "replicate"));
}

std::string closing_table(const Scenario& scenario, const Results& results) {
  const ClosingTable table(scenario, results);
  std::string text = scenario.title.empty() ? "" : scenario.title + "\n";
  text +=
      fmt::format("{}, seed {}\n\n{}", describe_work(scenario), scenario.run->seed, table.means());
  text += table.against_ode();
  if (results.policies.size() > 1) text += "\n" + table.differences() + "\n" + table.verdict();
  return text;
}

}  // namespace epigrid::host

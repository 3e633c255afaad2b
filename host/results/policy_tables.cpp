#include "host/results/policy_tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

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

TextRow metric_header(const char* last) {
  return {"policy", "doses", "infections", "peak infected", "peak time", "extinction time", last};
}

TextRow contrast_row(std::string label, const OdeContrast& contrast) {
  std::string what = contrast.long_run ? "long-run " + contrast.name : contrast.name;
  if (!contrast.long_run) std::replace(what.begin(), what.end(), '_', ' ');
  const int decimals = contrast.long_run ? 1
                                         : std::max(decimals_for(contrast.lattice),
                                                    contrast.name == kPeakTime.name ? 2 : 0);
  return {std::move(label),
          what,
          format_fixed(*contrast.lattice.mean, decimals),
          format_fixed(contrast.ode, decimals),
          (contrast.difference() > 0 ? "+" : "") + format_fixed(contrast.difference(), decimals),
          contrast.equilibrium ? format_fixed(*contrast.equilibrium, decimals) : ""};
}

}  // namespace

std::string with_margin(const analysis::MeanEstimate& estimate, bool show_plus) {
  if (!estimate.mean) return "-";
  const int decimals = decimals_for(estimate);
  std::string text =
      (show_plus && *estimate.mean > 0 ? "+" : "") + format_fixed(*estimate.mean, decimals);
  if (estimate.interval && estimate.interval->high > estimate.interval->low)
    text += " ± " + format_fixed(estimate.interval->high - *estimate.mean, decimals);
  return text;
}

std::string as_percent(const analysis::MeanEstimate& share) {
  return fmt::format("{:.1f} % ({:.1f} to {:.1f})", 100 * *share.mean, 100 * *share.low(),
                     100 * *share.high());
}

PolicyTables::PolicyTables(const Scenario& scenario, const Results& results)
    : scenario_(scenario), run_(*scenario.run), policies_(results.policies) {}

std::uint64_t PolicyTables::extinct(std::size_t p) const {
  return estimate(kExtinctionTime, policies_[p], run_).count;
}

std::string PolicyTables::out_of_all(std::uint64_t count) const {
  return format_fixed(static_cast<double>(count)) + " of " + format_fixed(run_.replicates);
}

std::string PolicyTables::in_time_units(const std::string& number) const {
  return scenario_.time_unit.empty() ? number : number + " " + scenario_.time_unit;
}

TextTable PolicyTables::means() const {
  TextTable table{run_.replicates > 1 ? "Means, with 95 % confidence intervals"
                                      : "One replicate, so no intervals",
                  {metric_header("extinct")}};
  if (!scenario_.time_unit.empty()) table.title += "; times in " + scenario_.time_unit;
  for (std::size_t p = 0; p < policies_.size(); ++p) {
    TextRow& row = table.rows.emplace_back(TextRow{name(p)});
    for (const Metric* metric : kMetrics)
      row.push_back(with_margin(estimate(*metric, policies_[p], run_)));
    row.push_back(out_of_all(extinct(p)));
    if (extinct(p) < run_.replicates)
      table.notes = {"Extinction times leave out the replicates in which infection remained."};
  }
  return table;
}

TextTable PolicyTables::efficiency() const {
  TextTable table{
      fmt::format("Infections averted against {}, and the chance of eradication by time {}",
                  name(0), run_.time_at(run_.schedule.steps)),
      {{"policy", "averted per dose", "eradication"}}};
  for (const PolicyResults& policy : policies_) {
    table.rows.push_back({policy.name, with_margin(averted_per_dose(policy, policies_.front())),
                          as_percent(eradication(policy))});
  }
  return table;
}

TextTable PolicyTables::differences() const {
  TextTable table{fmt::format("Differences from {}, paired by replicate", name(0)),
                  {metric_header("both extinct")}};
  for (std::size_t p = 1; p < policies_.size(); ++p) {
    TextRow& row = table.rows.emplace_back(TextRow{name(p)});
    for (const Metric* metric : kMetrics)
      row.push_back(
          with_margin(compare(*metric, policies_[p], policies_[0], run_).difference, true));
    row.push_back(
        out_of_all(compare(kExtinctionTime, policies_[p], policies_[0], run_).difference.count));
  }
  return table;
}

TextTable PolicyTables::against_ode() const {
  TextTable table{
      fmt::format("Lattice means against the ODE; the long run is the mean from time {} on",
                  run_.time_at(run_.schedule.step_of_record(first_long_run_record(run_.schedule)))),
      {{"policy", "", "lattice", "ODE", "difference", "equilibrium"}},
      2};
  bool any_equilibrium = false;
  bool unstable = false;
  bool pulses_stop = false;
  for (std::size_t p = 0; p < policies_.size(); ++p) {
    std::string label = name(p);
    for (const OdeContrast& contrast : contrast_with_ode(scenario_, policies_[p]))
      table.rows.push_back(contrast_row(std::exchange(label, ""), contrast));
    pulses_stop = pulses_stop || (scenario_.policies[p].vaccinates() && extinct(p) > 0);
    if (!policies_[p].ode || !policies_[p].ode->equilibrium) continue;
    const analysis::Equilibrium& point = *policies_[p].ode->equilibrium;
    any_equilibrium = true;
    unstable = !point.stable() && point.type != analysis::Stability::kNonHyperbolic;
  }
  if (table.rows.size() == 1) return {};
  for (TextRow& row : table.rows) row.resize(row.size() - (any_equilibrium ? 0 : 1));
  if (unstable) table.notes.emplace_back("The equilibrium is unstable.");
  if (pulses_stop)
    table.notes.emplace_back(
        "The ODE's infection never ends, so its pulses go on after the lattice's stop.");
  return table;
}

std::vector<PolicyTables::Contest> PolicyTables::contests() const {
  std::vector<Contest> all{
      {&kInfections, "Fewest infections", " fewer", "has the fewest infections"},
      {&kDoses, "Fewest doses", " fewer", "uses the fewest doses"},
      {&kExtinctionTime, "Earliest extinction", in_time_units("") + " earlier",
       "ends the epidemic soonest"}};
  for (std::size_t p = 0; p < policies_.size(); ++p) {
    all[0].entrants.push_back(p);
    if (scenario_.policies[p].vaccinates()) all[1].entrants.push_back(p);
    // A mean that leaves out the slowest replicates would flatter a policy.
    if (extinct(p) == run_.replicates) all[2].entrants.push_back(p);
  }
  std::erase_if(all, [](const Contest& contest) { return contest.entrants.size() < 2; });
  return all;
}

PolicyTables::Ranking PolicyTables::rank(const Contest& contest) const {
  std::vector<std::pair<double, std::size_t>> order;
  for (const std::size_t p : contest.entrants)
    order.emplace_back(*estimate(*contest.metric, policies_[p], run_).mean, p);
  std::sort(order.begin(), order.end());
  return {order[0].second, order[1].second, order[1].first,
          compare(*contest.metric, policies_[order[1].second], policies_[order[0].second], run_)
              .difference};
}

std::string PolicyTables::winner(const Contest& contest) const {
  const Ranking ranking = rank(contest);
  if (std::abs(*ranking.lead.mean) <= 1e-13 * ranking.second_mean)
    return fmt::format("a tie between {} and {}", name(ranking.best), name(ranking.second));
  const std::string margin =
      fmt::format("{}{} than {} ({:.1f} %)", with_margin(ranking.lead), contest.less,
                  name(ranking.second), 100 * *ranking.lead.mean / ranking.second_mean);
  return ranking.settled() ? name(ranking.best) + ": " + margin
                           : fmt::format("not settled; {} leads: {}", name(ranking.best), margin);
}

std::string PolicyTables::most_often_extinct() const {
  std::uint64_t most = 0;
  for (std::size_t p = 0; p < policies_.size(); ++p) most = std::max(most, extinct(p));
  if (most == 0) return "infection remains under every policy";
  std::string names;
  for (std::size_t p = 0; p < policies_.size(); ++p) {
    if (extinct(p) == most) names += (names.empty() ? "" : ", ") + name(p);
  }
  return names + ": " + out_of_all(most);
}

TextTable PolicyTables::winners() const {
  TextTable table{"Which policy wins", {}, 2, false};
  const std::vector<Contest> all = contests();
  for (const Contest& contest : all) table.rows.push_back({contest.title, winner(contest)});
  if (all.back().metric != &kExtinctionTime)
    table.rows.push_back({"Most often extinct", most_often_extinct()});
  return table;
}

std::string PolicyTables::answer() const {
  const auto mean_of = [&](const Metric& metric, std::size_t p) {
    const double mean = *estimate(metric, policies_[p], run_).mean;
    const bool is_time = &metric == &kExtinctionTime || &metric == &kPeakTime;
    return is_time ? in_time_units(mean < 1000 ? fmt::format("{:.3g}", mean) : format_fixed(mean))
                   : format_fixed(mean, mean < 10 ? 1 : 0);
  };
  if (policies_.size() == 1) {
    return fmt::format(
        "On average there are {} infections, with a peak of {} infected after {}, and the "
        "infection dies out in {} replicates.",
        mean_of(kInfections, 0), mean_of(kPeakInfected, 0), mean_of(kPeakTime, 0),
        out_of_all(extinct(0)));
  }
  std::string sentence = "On average, ";
  const std::vector<Contest> all = contests();
  for (const Contest& contest : all) {
    const Ranking ranking = rank(contest);
    if (&contest != &all.front()) sentence += &contest == &all.back() ? ", and " : ", ";
    sentence += ranking.settled() ? fmt::format("“{}” {} ({})", name(ranking.best), contest.claim,
                                                mean_of(*contest.metric, ranking.best))
                                  : "no policy clearly " + contest.claim;
  }
  return sentence + ".";
}

}  // namespace epigrid::host

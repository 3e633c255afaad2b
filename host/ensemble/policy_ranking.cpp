#include "host/ensemble/policy_ranking.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/text/text_table.hpp"

namespace epigrid::host {

PolicyRanking::PolicyRanking(const std::vector<RankedPolicy>& policies,
                             const analysis::PairedDifference& difference, bool idle_can_win)
    : idle_can_win_(idle_can_win) {
  // One stands for doing nothing. It comes first, so that equalling it is no lead.
  std::vector<std::size_t> indices;
  const auto idle = std::ranges::find(policies, false, &RankedPolicy::acts);
  if (idle != policies.end()) indices.push_back(idle - policies.begin());
  for (std::size_t i = 0; i < policies.size(); ++i) {
    if (policies[i].acts) indices.push_back(i);
  }
  std::vector<double> means;
  means.reserve(indices.size());
  for (const std::size_t index : indices)
    means.push_back(policies_.emplace_back(policies[index]).mean);
  if (has_rivals())
    ranking_ = analysis::rank(means, [&](std::size_t other, std::size_t best) {
      return difference(indices[other], indices[best]);
    });
}

std::vector<std::string> PolicyRanking::leaders() const {
  std::vector<std::string> names(ranking_.leaders.size());
  std::ranges::transform(ranking_.leaders, names.begin(),
                         [&](std::size_t i) { return policies_[i].name; });
  return names;
}

std::string PolicyRanking::why_no_winner() const {
  constexpr double kOutOfReach = 1e7;
  if (is_in_doubt_) {
    return fmt::format(
        "not settled: “{}” leads, but its replicates may have missed a rare outbreak", best().name);
  }
  if (!best().acts && (ranking_.identical || ranking_.leaders.size() == 1))
    return "no policy does better than doing nothing";
  if (ranking_.identical) return "a tie between " + join_names(leaders());
  const std::optional<double>& needed = ranking_.replicates_needed;
  std::string way_out = ranking_.lead.standard_deviation ? "their means are almost equal"
                                                         : "more replicates are needed";
  if (needed && *needed < kOutOfReach)
    way_out = fmt::format("about {} replicates would settle it", format_fixed(*needed));
  return fmt::format("not settled: {} cannot be told apart; {}", join_names(leaders()), way_out);
}

std::string missing_objective_text(const Metric& objective) {
  return fmt::format("no policy can be judged by {}, which has no value in some replicates",
                     objective.name);
}

std::string so_far_sentence(const std::string& horizon) {
  return fmt::format("These are the counts so far, since outbreaks are still going on at {}.",
                     horizon);
}

std::string rule_note(const LatticeSettings& lattice) {
  if (lattice.transmission == kernels::Transmission::kLocal) return "";
  return "Under local transmission, which is the default, another policy may win; try --set "
         "lattice.transmission=local.";
}

}  // namespace epigrid::host

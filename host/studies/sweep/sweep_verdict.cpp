#include "host/studies/sweep/sweep_verdict.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "host/ensemble/number_text.hpp"

namespace epigrid::host {
namespace {

bool is_choice(const Axis& axis) { return axis.key.starts_with("policy."); }

std::string values_of(const SweepGrid& grid, const SweepRow& row,
                      const std::function<bool(const Axis&)>& wanted, std::size_t skipped = 0) {
  std::vector<std::string> parts;
  for (std::size_t a = 0; a < grid.axes.size(); ++a) {
    const Axis& axis = grid.axes[a];
    if (wanted(axis))
      parts.push_back(axis.key.substr(skipped) + " = " + axis.values[grid.index_on(a, row.point)]);
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

bool is_varied(const SweepGrid& grid, const std::string& key) {
  return std::ranges::count(grid.axes, key, &Axis::key) != 0;
}

std::string rule_at(const SweepResult& sweep, const SweepRow& row) {
  const LatticeSettings& lattice = *sweep.scenario().lattice;
  const std::string varied = values_of(
      sweep.grid(), row, [](const Axis& axis) { return axis.key == "lattice.transmission"; },
      std::string_view("lattice.transmission").size());
  const auto unless_varied = [&](const char* key, double value) {
    return is_varied(sweep.grid(), key) ? std::nullopt : std::optional(value);
  };
  return rule_text(varied.empty()
                       ? kTransmissionNames.at(static_cast<std::size_t>(lattice.transmission))
                       : varied.substr(3),
                   unless_varied("lattice.long_range", lattice.long_range),
                   unless_varied("lattice.jumps.share", lattice.jump_share));
}

PolicyRanking ranking_in(const SweepResult& sweep, const Setting& setting,
                         const Metric& objective) {
  const Measures& measures = sweep.scenario().measures;
  // A policy that no axis changes has the same row at many points. It enters once, from the point
  // of the best row, with which it is then paired.
  const SweepRow& best = **std::ranges::min_element(
      setting, {}, [&](const SweepRow* row) { return row->score(objective); });
  Setting order = setting;
  std::stable_partition(order.begin(), order.end(),
                        [&](const SweepRow* row) { return row->point == best.point; });
  std::set<std::tuple<std::string, double, double>> seen;
  Setting rows;
  std::vector<RankedPolicy> policies;
  for (const SweepRow* row : order) {
    if (!seen.emplace(row->policy(), row->score(kDoses), row->score(objective)).second) continue;
    rows.push_back(row);
    policies.push_back(
        {choice_of(sweep.grid(), *row), row->score(objective), row->acted(measures)});
  }
  return {policies,
          [&](std::size_t other, std::size_t first) {
            return rows[other]->gap_to(*rows[first], objective);
          },
          !measures.objective.empty()};
}

std::string answer_among(const SweepResult& sweep, const Settings& settings,
                         std::span<const std::uint32_t> numbers) {
  const Metric objective = objective_of(sweep.scenario().measures);
  const bool of_infections = objective == kInfections;
  const std::string lowest =
      of_infections ? "the fewest infections" : "the lowest " + label_of(objective);
  double min_value = HUGE_VAL;
  double max_value = -HUGE_VAL;
  std::map<std::string, double> wins;
  double compared = 0;
  std::string only;
  for (const std::uint32_t number : numbers) {
    const Setting setting = settings[number];
    for (const SweepRow* row : setting) {
      min_value = std::min(min_value, row->score(objective));
      max_value = std::max(max_value, row->score(objective));
    }
    if (std::isinf(max_value)) return missing_objective_text(objective);
    if (setting.size() == 1) continue;
    const PolicyRanking ranking = ranking_in(sweep, setting, objective);
    if (!ranking.has_rivals()) continue;
    ++compared;
    // In a list, a policy's own values may be new at every point.
    const SweepRow& lowest_row = **std::ranges::min_element(
        setting, {}, [&](const SweepRow* row) { return row->score(objective); });
    if (ranking.has_winner())
      ++wins[sweep.grid().is_list ? lowest_row.policy() : ranking.best().name];
    only = ranking.has_winner() ? fmt::format("“{}” has {}", ranking.best().name, lowest)
                                : fmt::format("for {}, {}", lowest, ranking.why_no_winner());
  }
  std::string range = of_infections
                          ? fmt::format("mean infections range from {} to {}",
                                        format_fixed(min_value), format_fixed(max_value))
                          : fmt::format("the mean of {} ranges from {} to {}", label_of(objective),
                                        format_short(min_value), format_short(max_value));
  if (compared == 0) return range;
  if (numbers.size() == 1) return range + "; " + only;
  std::vector<std::pair<std::string, double>> order(wins.begin(), wins.end());
  std::ranges::stable_sort(order, std::greater(), &std::pair<std::string, double>::second);
  std::vector<std::string> parts;
  auto open = static_cast<double>(numbers.size());
  for (const auto& [name, count] : order) {
    parts.push_back(fmt::format("“{}” {}in {}", name, parts.empty() ? "has " + lowest + " " : "",
                                format_fixed(count)));
    open -= count;
  }
  if (open > 0) parts.push_back(fmt::format("no policy is clearly best in {}", format_fixed(open)));
  return fmt::format("{}; of the {} settings, {}", range,
                     format_fixed(static_cast<double>(numbers.size())), join_names(parts));
}

}  // namespace

Settings::Settings(const SweepResult& sweep)
    : rows_(sweep.rows),
      policies_(rows_.size() / sweep.grid().points()),
      points_(sweep.grid().points()) {
  const SweepGrid& grid = sweep.grid();
  std::map<std::string, std::uint64_t> listed;
  const auto setting_at = [&](std::uint32_t point) {
    return grid.is_list
               ? listed.try_emplace(name_of(grid, {&rows_[point * policies_]}), listed.size())
                     .first->second
               : grid.combination(point, [&](std::size_t a) { return !is_choice(grid.axes[a]); });
  };
  // A counting sort. Each count becomes its setting's end, and falls to its start as that is
  // filled.
  starts_.resize(points_.size() + 1);
  for (std::uint32_t point = 0; point < points_.size(); ++point) ++starts_[setting_at(point)];
  starts_.erase(std::ranges::find(starts_, 0) + 1, starts_.end());
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (auto point = static_cast<std::uint32_t>(points_.size()); point-- > 0;)
    points_[--starts_[setting_at(point)]] = point;
}

Setting Settings::operator[](std::uint32_t number) const {
  Setting setting;
  setting.reserve(policies_ * (starts_[number + 1] - starts_[number]));
  for (std::uint32_t i = starts_[number]; i < starts_[number + 1]; ++i) {
    for (const SweepRow& row : rows_.subspan(points_[i] * policies_, policies_))
      setting.push_back(&row);
  }
  return setting;
}

std::string name_of(const SweepGrid& grid, const Setting& setting) {
  return values_of(grid, *setting.front(), std::not_fn(is_choice));
}

std::string choice_of(const SweepGrid& grid, const SweepRow& row) {
  const std::string prefix = "policy." + row.policy() + ".";
  const std::string own = values_of(
      grid, row, [&](const Axis& axis) { return axis.key.starts_with(prefix); }, prefix.size());
  return own.empty() ? row.policy() : fmt::format("{} ({})", row.policy(), own);
}

std::string horizon_of(const SweepResult& sweep) {
  return is_varied(sweep.grid(), "run.duration") ? "the end" : horizon_of(sweep.scenario());
}

std::string sweep_answer(const SweepResult& sweep) {
  const Settings settings(sweep);
  std::map<std::string, std::vector<std::uint32_t>> by_rule;
  for (std::uint32_t number = 0; number < settings.size(); ++number)
    by_rule[rule_at(sweep, *settings[number].front())].push_back(number);
  std::vector<std::string> sentences;
  sentences.reserve(by_rule.size());
  for (const auto& [rule, members] : by_rule)
    sentences.push_back(fmt::format("Under {}, {}.", rule, answer_among(sweep, settings, members)));
  if (std::ranges::any_of(sweep.rows, [](const SweepRow& row) {
        return !row.imports && row.replicates - row.extinct >= kNotablyUnfinished * row.replicates;
      }))
    sentences.push_back(so_far_sentence(horizon_of(sweep)));
  return fmt::format("{}", fmt::join(sentences, " "));
}

}  // namespace epigrid::host

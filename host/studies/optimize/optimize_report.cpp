// The report of `optimize`: the objective against the resource, and against each varied key.
#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include "host/io/text/file_names.hpp"
#include "host/studies/optimize/optimize_text.hpp"

namespace epigrid::host {
namespace {

/// Returns a candidate's objective as the leader's mean plus their paired difference. Their own
/// means are not comparable, since they have had different replicates.
double paired_objective(const OptimizeResult& result, const RankedCandidate& candidate) {
  return result.candidates.at(0).means.front().mean.value_or(NAN) +
         candidate.above_best.mean.value_or(NAN);
}

void draw_candidates(Chart& chart, const OptimizeResult& result,
                     const std::vector<double>& across) {
  using enum analysis::Race::Status;
  constexpr std::size_t kMaxMarks = 1500;
  const std::vector<RankedCandidate>& all = result.candidates;
  const std::array<std::tuple<analysis::Race::Status, const char*, Style, double>, 4> kinds{
      {{kBreaksLimit, "breaks a limit", {0x999999, Dash::kSolid, Marker::kRing, 0}, 3},
       {kWorse, "worse", {0x777777, Dash::kSolid, Marker::kCircle, 0, 0.7}, 3},
       {kTied, "tied", {0x0072B2, Dash::kSolid, Marker::kSquare, 0}, 4},
       {kBest, "best", {0xD55E00, Dash::kSolid, Marker::kDiamond, 0}, 6}}};
  for (const auto& [status, label, style, radius] : kinds) {
    Points marks;
    for (std::size_t c = 0; c < all.size();
         c += c < kMaxMarks / 2 ? 1 : 2 * all.size() / kMaxMarks + 1) {
      if (all[c].status == status)
        marks.push_back({across.at(c), paired_objective(result, all[c])});
    }
    if (marks.empty()) continue;
    Style own = style;
    own.series = chart.unused_series();
    chart.markers(marks, own, radius);
    chart.key(label, own);
  }
}

Figure against_quantity(const OptimizeResult& result, const std::string& name,
                        const std::string& stem) {
  Chart chart(result.objective + " against " + name, {"Mean " + name},
              {"Mean " + result.objective});
  const std::size_t quantity = result.index_of(name);
  double low = result.candidates.at(0).means.front().mean.value_or(NAN);
  double high = low;
  std::vector<double> across;
  for (const RankedCandidate& candidate : result.candidates) {
    low = std::fmin(low, paired_objective(result, candidate));
    high = std::fmax(high, paired_objective(result, candidate));
    across.push_back(candidate.means[quantity].mean.value_or(NAN));
  }
  constexpr Style kLimit{0x111111, Dash::kDashed, Marker::kNone, 1.2};
  Points limits;
  for (const auto& [limited, is_upper, bound] : result.constraints) {
    if (limited == name) limits.insert(limits.end(), {{bound, low}, {bound, high}, {bound, NAN}});
  }
  chart.line(limits, kLimit);
  draw_candidates(chart, result, across);
  if (!limits.empty()) chart.key("limit", kLimit);
  return chart.figure("against-" + stem, "");
}

Figure against_key(const OptimizeResult& result, const std::string& key, const std::string& stem) {
  const Column& column = *std::ranges::find(result.values, key, &Column::name);
  std::vector<std::string> names = column.text;
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  std::vector<double> across = column.numbers;
  for (const std::string& value : column.text)
    across.push_back(static_cast<double>(std::ranges::lower_bound(names, value) - names.begin()));
  const std::string label = short_key(result, key);
  Chart chart(result.objective + " by " + label,
              names.empty() ? ChartAxis{label} : ChartAxis::of_names(label, names, 5),
              {"Mean " + result.objective});
  draw_candidates(chart, result, across);
  return chart.figure("by-" + stem, "");
}

}  // namespace

Report OptimizeResult::report(Extent extent) const {
  constexpr std::size_t kMaxRows = 100;
  const auto figures_of = [&](const std::vector<std::string>& names, const auto& draw) {
    const std::vector<std::string> stems = distinct_stems(names);
    std::vector<Figure> figures;
    for (std::size_t i = 0; i < names.size(); ++i)
      figures.push_back(draw(*this, names[i], stems[i]));
    return figures;
  };
  Report page = start_report();
  std::vector<Figure> by_key = figures_of(keys(), against_key);
  page.decision(confirmation_table(*this), by_key.front());
  page.heading("The objective against the resources used");
  page.paragraph(
      "Each mark is a candidate, and lower is better. One that is “tied” cannot be distinguished "
      "from the best. A mark's height is the best candidate's mean plus their paired difference, "
      "so it can differ a little from the candidate's own mean. Poor candidates had few "
      "replicates, so their positions are approximate.");
  page.figures(figures_of(resource_and_constrained(*this), against_quantity));
  if (extent == Extent::kOverview) return page;
  page.heading("The effect of each key");
  page.figures(std::move(by_key));
  page.heading("The numbers");
  page.table(candidates_table(*this, kMaxRows));
  page.scenario("The scenario, as it was written", scenario().toml);
  return page;
}

}  // namespace epigrid::host

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/ensemble/measure_tables.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/io/table/delimited.hpp"
#include "host/io/table/table.hpp"
#include "host/io/text/file_names.hpp"
#include "host/report/input_previews.hpp"
#include "host/report/report.hpp"
#include "host/studies/sweep/sweep_result.hpp"
#include "host/studies/sweep/sweep_verdict.hpp"

namespace epigrid::host {
namespace {

struct Charted {
  std::string name;
  std::string label;
  std::function<analysis::MeanEstimate(const SweepRow&)> of;
  double scale = 1;
  bool may_be_negative = false;
};

std::vector<Charted> charted_of(const SweepResult& sweep) {
  std::vector<Charted> all{
      {"infections", "Infections", [](const SweepRow& row) { return row.of(kInfections); }},
      {"major", "Chance of a major outbreak (%)", &SweepRow::major_share, 100},
      {"doses", "Doses", [](const SweepRow& row) { return row.of(kDoses); }},
      {"eradication", fmt::format("Eradication by {} (%)", horizon_of(sweep)),
       &SweepRow::eradication, 100},
      {"extinction-time", with_unit("Time to eradication", sweep.scenario().time_unit),
       [](const SweepRow& row) { return row.of(kExtinctionTime); }},
      {"time-free", "Time free of infection (%)",
       [](const SweepRow& row) { return row.of(kFreeShare); }, 100}};
  // The objective leads. The other outcomes and the totals follow it, as far as there is room.
  constexpr std::size_t kMaxOwn = 12;
  const Metric objective = objective_of(sweep.scenario().measures);
  std::vector<Metric> own = measures_by_interest(sweep.scenario().measures);
  std::erase_if(own, [&](const Metric& metric) {
    return metric == objective ||
           sweep.scenario().measures.all[metric.measure].kind == Measure::Kind::kMoved;
  });
  if (objective != kInfections && objective != kDoses) own.insert(own.begin(), objective);
  own.resize(std::min(own.size(), kMaxOwn));
  std::vector<std::string> names(own.size());
  std::ranges::transform(own, names.begin(), &Metric::name);
  const std::vector<std::string> stems = distinct_stems(names);
  for (std::size_t i = 0; i < own.size(); ++i) {
    all.insert(all.begin() + i,
               {"own-" + stems[i], label_of(own[i]),
                [metric = own[i]](const SweepRow& row) { return row.of(metric); }, 1, true});
  }
  return all;
}

class SweepFigures {
 public:
  explicit SweepFigures(const SweepResult& sweep)
      : sweep_(sweep),
        grid_(sweep.grid()),
        rows_(sweep.rows),
        policies_(rows_.size() / grid_.points()),
        objective_(objective_of(sweep.scenario().measures)) {
    for (std::size_t a = 0; a < grid_.axes.size(); ++a) {
      if (grid_.axes[a].values.size() > 1) drawn_axes_.push_back(a);
    }
    if (drawn_axes_.empty()) drawn_axes_ = {0};
    drawn_axes_.resize(std::min<std::size_t>(drawn_axes_.size(), 2));
  }

  std::vector<Figure> overview() const {
    constexpr std::size_t kMaxHeatMapPolicies = 6;
    std::vector<Figure> figures;
    for (const Charted& charted : charted_of(sweep_)) {
      if (std::none_of(
              rows_.begin(), rows_.end(),
              [&](const SweepRow& row) { return charted.of(row).mean.value_or(0) != 0; }) &&
          charted.name != "infections")
        continue;
      if (drawn_axes_.size() == 1) figures.push_back(lines(charted));
      for (std::size_t p = 0;
           drawn_axes_.size() == 2 && p < std::min(policies_, kMaxHeatMapPolicies); ++p) {
        if (varies(charted, p) || (figures.empty() && p + 1 == policies_))
          figures.push_back(heat_map(charted, p));
      }
    }
    return figures;
  }

  /// The keys that the charts hold at their first values.
  std::string held() const {
    std::vector<std::string> parts;
    for (std::size_t a = 0; a < grid_.axes.size(); ++a) {
      if (std::count(drawn_axes_.begin(), drawn_axes_.end(), a) == 0)
        parts.push_back(grid_.axes[a].key + " = " + grid_.axes[a].values.front());
    }
    return fmt::format("{}", fmt::join(parts, ", "));
  }

  /// Returns the Pareto front of the rows, by rising doses and with each outcome once.
  Setting pareto_optimal(Setting rows) const {
    std::stable_sort(rows.begin(), rows.end(), [&](const SweepRow* a, const SweepRow* b) {
      return std::pair(cost(*a).x, cost(*a).y) < std::pair(cost(*b).x, cost(*b).y);
    });
    Setting front;
    for (const SweepRow* row : rows) {
      if (front.empty() || cost(*row).y < cost(*front.back()).y ||
          (!front.back()->dominates(*row, objective_) && row->policy() != front.back()->policy() &&
           row->point == front.back()->point))
        front.push_back(row);
    }
    return front;
  }

  Figure front(const std::string& setting, const Setting& rows, std::size_t number) const {
    constexpr std::size_t kMaxMarks = 300;
    constexpr Style kFront{0x111111, Dash::kDashed, Marker::kNone, 1.1};
    Chart chart(
        setting.empty() ? "Doses against " + label_of(objective_) : setting,
        ChartAxis::from_zero("Doses"),
        ChartAxis::from_zero(objective_ == kInfections ? "Infections" : label_of(objective_)));
    Points edge;
    for (const SweepRow* row : pareto_optimal(rows)) edge.push_back(cost(*row));
    chart.line(edge, kFront);
    for (std::size_t p = 0; p < std::min(policies_, kMaxPoliciesDrawn); ++p) {
      Style style = Style::of_series(p);
      style.size = 0;
      Points points;
      for (std::size_t i = p; i < rows.size();
           i += policies_ * (rows.size() / policies_ / kMaxMarks + 1))
        points.push_back(cost(*rows[i]));
      chart.markers(points, style, 4.5);
      chart.key(rows[p]->policy(), style);
    }
    chart.key("Pareto front", kFront);
    return chart.figure(fmt::format("unbeaten-{}", number), "");
  }

 private:
  ChartPoint cost(const SweepRow& row) const { return {row.score(kDoses), row.score(objective_)}; }

  bool varies(const Charted& charted, std::size_t policy) const {
    for (std::size_t i = policy; i < rows_.size(); i += policies_) {
      if (charted.of(rows_[i]).mean != charted.of(rows_[policy]).mean) return true;
    }
    return false;
  }

  /// Returns a policy's row at these indices along the two drawn axes.
  const SweepRow& row_at(std::size_t first, std::size_t second, std::size_t policy) const {
    std::size_t point = 0;
    for (std::size_t a = 0; a < grid_.axes.size(); ++a) {
      point *= grid_.axes[a].values.size();
      if (a == drawn_axes_.front()) point += first;
      if (a == drawn_axes_.back()) point += second;
    }
    return rows_[point * policies_ + policy];
  }

  ChartAxis value_axis(const Charted& charted) const {
    ChartAxis axis = ChartAxis::from_zero(charted.label);
    if (!charted.may_be_negative) return axis;
    std::vector<double> lows;
    std::vector<double> means;
    for (std::size_t i = 0; i < grid_.axes[drawn_axes_.front()].values.size(); ++i) {
      for (std::size_t p = 0; p < std::min(policies_, kMaxPoliciesDrawn); ++p) {
        const analysis::MeanEstimate estimate = charted.of(row_at(i, 0, p));
        lows.push_back(estimate.low().value_or(means.emplace_back(estimate.mean.value_or(NAN))));
      }
    }
    axis.use_log_scale_if_wide(lows, means);
    return axis;
  }

  Figure lines(const Charted& charted) const {
    const Axis& axis = grid_.axes[drawn_axes_.front()];
    const bool numeric = std::all_of(axis.values.begin(), axis.values.end(),
                                     [](const std::string& value) { return parse_number(value); });
    std::vector<std::pair<double, std::size_t>> positions;
    for (std::size_t i = 0; i < axis.values.size(); ++i)
      positions.emplace_back(numeric ? *parse_number(axis.values[i]) : static_cast<double>(i), i);
    std::sort(positions.begin(), positions.end());
    ChartAxis x = numeric ? ChartAxis{axis.key} : ChartAxis::of_names(axis.key, axis.values, 5);
    // Values that crowd into the first tenth of their range were most likely chosen as multiples.
    x.logarithmic = numeric && positions.front().first > 0 &&
                    positions[(positions.size() - 1) / 2].first < positions.back().first / 9 &&
                    positions.size() > 2;
    Chart chart(charted.label, x, value_axis(charted));
    for (std::size_t p = 0; p < std::min(policies_, kMaxPoliciesDrawn); ++p) {
      Style style = Style::of_series(p);
      Points means;
      Points whiskers;
      for (std::size_t i = 0; i < positions.size(); i += positions.size() / 200 + 1) {
        const analysis::MeanEstimate estimate = charted.of(row_at(positions[i].second, 0, p));
        const auto at = [&](std::optional<double> value) {
          return ChartPoint{positions[i].first,
                            std::max(charted.scale * value.value_or(NAN),
                                     charted.may_be_negative ? -HUGE_VAL : 0.0)};
        };
        means.push_back(at(estimate.mean));
        whiskers.insert(whiskers.end(), {at(estimate.low()), at(estimate.high()), at({})});
      }
      chart.line(whiskers, style.whisker(style.colour));
      if (numeric) chart.line(means, style);
      if (means.size() <= 40) chart.markers(means, style, 4);
      chart.key(row_at(0, 0, p).policy(), style);
    }
    return chart.figure("sweep-" + charted.name,
                        charted.name == "extinction-time"
                            ? "Only over the replicates in which the infection ended."
                            : "");
  }

  Figure heat_map(const Charted& charted, std::size_t policy) const {
    const Axis& across = grid_.axes[drawn_axes_.front()];
    const Axis& up = grid_.axes[drawn_axes_.back()];
    // All policies share a scale, so that their maps can be compared.
    double highest = 0;
    double lowest = 0;
    for (const SweepRow& row : rows_) {
      highest = std::max(highest, charted.scale * charted.of(row).mean.value_or(0));
      lowest = std::min(lowest, charted.scale * charted.of(row).mean.value_or(0));
    }
    const auto darkness = [&](double value) {
      return value > lowest ? (value - lowest) / (highest - lowest) : 0;
    };
    const auto short_names = [](std::vector<std::string> values) {
      for (std::string& value : values)
        value = parse_number(value) ? fmt::format("{:.4g}", *parse_number(value)) : value;
      return values;
    };
    Chart chart(fmt::format("{}: {}", rows_[policy].policy(), charted.label),
                ChartAxis::of_names(across.key, short_names(across.values), 7),
                ChartAxis::of_names(up.key, short_names(up.values), 12));
    const auto value_at = [&](std::uint32_t x, std::uint32_t y) {
      return charted.scale * charted.of(row_at(x, y, policy)).mean.value_or(NAN);
    };
    Image shades(across.values.size(), up.values.size());
    for (std::uint32_t i = 0; i < shades.pixels.size(); ++i) {
      const double value = value_at(i % shades.width, shades.height - 1 - i / shades.width);
      shades.pixels[i] = std::isnan(value) ? 0xEEEEEE : heat_colour(darkness(value));
    }
    std::string caption;
    if (std::ranges::count(shades.pixels, 0xEEEEEE) != 0) {
      caption =
          charted.name == "extinction-time"
              ? fmt::format("In grey, no replicate was rid of the infection by {}.",
                            horizon_of(sweep_))
          : charted.name == "major"
              ? "In grey, the outbreak sizes are not bimodal: all outbreaks take off, or none does."
              : "In grey, the metric has no value.";
    }

    const bool roomy = shades.width <= 7 && shades.height <= 12;
    if (!roomy) chart.picture(shades);
    for (std::uint32_t i = 0; roomy && i < shades.pixels.size(); ++i) {
      const std::uint32_t x = i % shades.width;
      const std::uint32_t y = shades.height - 1 - i / shades.width;
      const double value = value_at(x, y);
      chart.box({x - 0.5, y - 0.5}, {x + 0.5, y + 0.5}, shades.pixels[i]);
      chart.note({1.0 * x, 1.0 * y},
                 std::isnan(value) ? "-" : tick_label(to_significant_digits(value, 3)),
                 darkness(value) > 0.45 ? 0xFFFFFF : 0x111111);
    }
    chart.colour_bar(charted.label, lowest, highest);
    return chart.figure(fmt::format("sweep-{}-{}", charted.name,
                                    distinct_stems(sweep_.scenario().policy_names())[policy]),
                        caption);
  }

  const SweepResult& sweep_;
  const SweepGrid& grid_;
  const std::vector<SweepRow>& rows_;
  std::size_t policies_;
  Metric objective_;
  std::vector<std::size_t> drawn_axes_;
};

/// Returns as much of the Pareto front's table as fits the report's first screen: its first rows,
/// without the column of percentiles.
TextTable first_rows(TextTable table) {
  constexpr std::size_t kMaxRows = 9;
  if (table.rows.size() > 1 + kMaxRows) {
    table.rows.resize(1 + kMaxRows);
    table.notes = {"These are the first rows. The section “The numbers” has the others."};
  }
  for (TextRow& row : table.rows) row.erase(row.end() - 2);
  return table;
}

}  // namespace

Report grid_report(const SweepResult& sweep, Extent extent) {
  constexpr std::size_t kMaxFronts = 6;
  constexpr std::size_t kMaxRows = 300;
  const ParsedScenario& scenario = sweep.scenario();
  const SweepGrid& grid = sweep.grid();
  const SweepFigures figures(sweep);
  const Settings settings(sweep);
  const bool imports =
      std::ranges::any_of(sweep.rows, [](const SweepRow& row) { return row.imports; });
  const Metric objective = objective_of(scenario.measures);
  TextTable pareto_optimal{
      "The Pareto front: the choices that no other improves on in both mean doses and mean " +
          label_of(objective),
      {{"where", "policy", "doses", label_of(objective),
        (objective == kInfections ? "their" : "its") + std::string(" median / 95th percentile"),
        imports ? "time free of infection" : "chance of eradication by " + horizon_of(sweep)}},
      2};
  std::vector<Figure> fronts;
  for (std::uint32_t number = 0; number < settings.size(); ++number) {
    const Setting members = settings[number];
    const Setting front = figures.pareto_optimal(members);
    if (fronts.size() < kMaxFronts && members.size() > 1)
      fronts.push_back(figures.front(name_of(grid, members), members, fronts.size() + 1));
    for (const SweepRow* row : front) {
      if (pareto_optimal.rows.size() > kMaxRows)
        pareto_optimal.notes = {"The table is cut short. sweep.csv has every row."};
      if (!pareto_optimal.notes.empty()) break;
      pareto_optimal.rows.push_back(
          {row == front.front() ? name_of(grid, members) : "", choice_of(grid, *row),
           with_margin(row->of(kDoses)), with_margin(row->of(objective)),
           median_and_tail(row->median(objective), row->tail(objective)),
           imports ? percent_with_margin(row->of(kFreeShare)) : as_percent(row->eradication())});
    }
  }
  if (fronts.empty()) pareto_optimal.title = "Means, with 95 % confidence intervals";
  if (settings.size() == 1) {
    for (TextRow& row : pareto_optimal.rows) row.erase(row.begin());
    pareto_optimal.left_columns = 1;
  }

  Report report(
      scenario.title,
      fmt::format("A sweep over {}, seed {}",
                  pluralize(static_cast<double>(grid.points()), "point"), scenario.run->seed),
      sweep.answer);
  report.warnings(sweep.diagnostics());
  std::vector<Figure> overview = figures.overview();
  report.decision(first_rows(pareto_optimal), overview.empty() ? Figure() : overview.front());
  report.heading("Across the sweep");
  report.paragraph(
      "These are means, and any whiskers are 95 % confidence intervals. Every point uses the same "
      "random numbers. A policy is called the best only if its lead survives a Bonferroni "
      "correction for all pairs. A metric that does not change has no heat map." +
      (figures.held().empty() ? "" : " The charts hold " + figures.held() + "."));
  report.figures(std::move(overview));
  if (extent == Extent::kOverview) return report;
  if (!fronts.empty()) {
    report.heading("Doses against " + label_of(objective));
    report.paragraph(fmt::format(
        "Lower left is better. Close means may swap places with more replicates.{}",
        settings.size() > kMaxFronts
            ? fmt::format(" These are the first {} of {} settings.", kMaxFronts, settings.size())
            : ""));
    report.figures(std::move(fronts));
  }
  report.heading("The numbers");
  report.table(pareto_optimal);
  report.table(sweep_table(sweep, kMaxRows));
  if (!scenario.previews.empty()) {
    add_input_previews(report, scenario);
    report.paragraph("This is at the first point of the sweep.");
  }
  report.scenario("The scenario, at the first point", scenario.toml);
  return report;
}

}  // namespace epigrid::host

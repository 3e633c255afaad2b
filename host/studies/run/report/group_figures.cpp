#include <fmt/format.h>

#include "host/ensemble/group_series.hpp"
#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/io/text/file_names.hpp"
#include "host/report/curves.hpp"
#include "host/studies/run/report/sections.hpp"

namespace epigrid::host {
namespace {

class GroupFigures {
 public:
  GroupFigures(const Scenario& scenario, const Results& results)
      : scenario_(scenario),
        model_(*scenario.model),
        run_(*scenario.run),
        policies_(std::span(results.policies)
                      .first(std::min(results.policies.size(), kMaxPoliciesDrawn))) {
    for (std::size_t group = 0; group < model_.groups.names.size(); ++group) {
      if (scenario.lattice->group_sizes[group] > 0) groups_.push_back(group);
    }
  }

  /// Returns a chart of prevalence for each group, all on one scale.
  std::vector<Figure> prevalence() const {
    std::vector<std::vector<Curves>> all;
    std::vector<std::string> captions;
    ChartAxis shares = ChartAxis::from_zero("Share of the group (%)");
    for (const std::size_t group : groups_) {
      std::vector<Curves>& own = all.emplace_back();
      for (const PolicyResults& policy : policies_) own.push_back(infected_in(group, policy));
      captions.push_back(keep_comparable_odes(scenario_, own));
      for (const Curves& curves : own) {
        for (const ChartPoint& point : curves.mean) shares.include(point.y);
        for (const ChartPoint& point : curves.ode) shares.include(point.y);
      }
    }
    const std::vector<std::string> stems = distinct_stems(model_.groups.names);
    std::vector<Figure> figures;
    for (std::size_t i = 0; i < groups_.size(); ++i) {
      Chart chart("Infected among " + model_.groups.names[groups_[i]],
                  time_axis(scenario_, run_.time_at(run_.schedule.steps)), shares);
      for (std::size_t p = 0; p < policies_.size(); ++p)
        draw_curves(chart, all[i][p], policies_[p].name, Style::of_series(p));
      figures.push_back(with_ode_key(chart, "group-" + stems[groups_[i]], captions[i]));
    }
    return figures;
  }

  /// Returns a chart of a compartment's final share in each group, or an empty figure if the
  /// compartment ends empty.
  Figure final_shares(std::size_t compartment) const {
    constexpr double kWidth = 0.7;
    constexpr std::size_t kMaxLabels = 8;
    std::vector<std::string> names(groups_.size());
    std::ranges::transform(groups_, names.begin(),
                           [&](std::size_t group) { return model_.groups.names[group]; });
    Chart chart(fmt::format("{} at the end, by group", model_.compartments[compartment]),
                ChartAxis::of_names("Group", names, kMaxLabels),
                ChartAxis::from_zero("Share of the group (%)"));
    const double each = kWidth / static_cast<double>(policies_.size());
    double largest = 0;
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      const Style style = Style::of_series(p);
      for (std::size_t i = 0; i < groups_.size(); ++i) {
        const analysis::MeanEstimate count =
            GroupSeries(scenario_, policies_[p]).final_count(groups_[i], compartment);
        const double left = static_cast<double>(i) - kWidth / 2 + each * static_cast<double>(p);
        const double scale = percent_of(groups_[i]);
        largest = std::max(largest, *count.mean);
        chart.box({left, 0}, {left + each, scale * *count.mean}, style.colour, style.series);
        if (count.low())
          chart.line({{left + each / 2, scale * std::max(*count.low(), 0.0)},
                      {left + each / 2, scale * *count.high()},
                      {NAN, NAN}},
                     style.whisker(0x111111));
      }
      chart.swatch(policies_[p].name, style.colour, 1, style.series);
    }
    return largest > 0 ? chart.figure(
                             "groups-final-" + distinct_stems(model_.compartments)[compartment], "")
                       : Figure();
  }

 private:
  double percent_of(std::size_t group) const {
    return 100 / static_cast<double>(scenario_.lattice->group_sizes[group]);
  }

  Curves infected_in(std::size_t group, const PolicyResults& policy) const {
    constexpr std::size_t kMaxPoints = 400;
    const GroupSeries series(scenario_, policy);
    Curves curves;
    for (std::size_t record = 0; record <= series.last_record();
         record += series.last_record() / kMaxPoints + 1) {
      const double time = run_.time_at(run_.schedule.step_of_record(record));
      double lattice = 0;
      double ode = 0;
      for (const std::size_t c : model_.infected) {
        lattice += series.counts(record, group, c).mean();
        ode += series.ode(record, group, c).value_or(0);
      }
      curves.mean.push_back({time, percent_of(group) * lattice});
      if (policy.ode) curves.ode.push_back({time, percent_of(group) * ode});
    }
    return curves;
  }

  const Scenario& scenario_;
  const analysis::Model& model_;
  const RunSettings& run_;
  std::span<const PolicyResults> policies_;
  std::vector<std::size_t> groups_;  ///< The groups that have any members.
};

}  // namespace

void add_groups(Report& report, const Scenario& scenario, const Results& results) {
  const analysis::Model& model = *scenario.model;
  if (!model.has_groups()) return;
  const GroupFigures drawn(scenario, results);
  report.heading("The groups");
  report.paragraph(
      "These are means, as shares of each group, and the curves have one scale. groups.csv has the "
      "numbers.");
  report.figures(drawn.prevalence());
  std::vector<Figure> finals;
  for (std::size_t c = 0; c < model.compartments.size(); ++c) {
    if (Figure figure = model.is_infected(c) ? Figure() : drawn.final_shares(c);
        !figure.bytes.empty())
      finals.push_back(std::move(figure));
  }
  report.figures(std::move(finals));
  report.table(final_counts_by_group(scenario, results));
}

}  // namespace epigrid::host

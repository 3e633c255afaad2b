#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/ensemble/measure_tables.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/io/table/table.hpp"
#include "host/io/text/file_names.hpp"
#include "host/io/text/json.hpp"
#include "host/report/markup.hpp"
#include "host/studies/run/report/sections.hpp"

namespace epigrid::host {
namespace {

constexpr std::size_t kMaxDots = 150;

class ObjectiveFigures {
 public:
  ObjectiveFigures(const Scenario& scenario, const Results& results)
      : run_(*scenario.run),
        results_(results),
        policies_(std::span(results.policies)
                      .first(std::min(results.policies.size(), kMaxPoliciesDrawn))),
        objective_(objective_of(results.measures)) {}

  /// Returns a chart of the objective's cumulative distribution, since histograms of several
  /// policies hide each other.
  Figure distribution() const {
    std::vector<std::vector<double>> samples;
    for (const PolicyResults& policy : policies_) {
      std::vector<double>& sample =
          samples.emplace_back(values_of(objective_, policy, run_.replicates));
      std::erase_if(sample, [](double value) { return std::isnan(value); });
      std::ranges::sort(sample);
    }
    if (std::ranges::all_of(samples, &std::vector<double>::empty)) return {};
    Chart chart("The distribution of " + label_of(objective_),
                axis_for(objective_, run_.replicates),
                ChartAxis::between("Replicates at or below (%)", 0, 100));
    for (std::size_t p = 0; p < samples.size(); ++p) {
      Points steps;
      const auto percent = [&](std::size_t count) {
        return 100.0 * static_cast<double>(count) / static_cast<double>(samples[p].size());
      };
      for (std::size_t i = 0; i < samples[p].size(); ++i)
        steps.insert(steps.end(), {{samples[p][i], percent(i)}, {samples[p][i], percent(i + 1)}});
      Style style = Style::of_series(p);
      style.marker = Marker::kNone;
      chart.line(steps, style);
      chart.key(policies_[p].name, style);
    }
    return chart.figure("objective",
                        "A curve that is higher and further left is better. Where curves cross, "
                        "one policy does better in "
                        "good replicates and the other in bad ones.");
  }

  /// Returns a chart with a row for each policy: its mean, and the range of its replicates.
  Figure by_policy() const {
    std::vector<std::string> names;
    for (const PolicyResults& policy : policies_) names.insert(names.begin(), policy.name);
    ChartAxis values = axis_for(objective_, run_.replicates);
    if (!values.logarithmic) values.include(0);
    // The range of a yes-or-no outcome says nothing.
    const bool has_range =
        run_.replicates > 1 && std::ranges::any_of(policies_, [&](const PolicyResults& policy) {
          return std::ranges::any_of(values_of(objective_, policy, run_.replicates),
                                     [](double value) { return value != 0 && value != 1; });
        });
    Chart chart("Each policy's " + label_of(objective_), values,
                ChartAxis::of_names("", names, kMaxPoliciesDrawn, 18));
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      const auto y = static_cast<double>(policies_.size() - 1 - p);
      Style style = Style::of_series(p);
      const Quantiles spread = quantiles(objective_, policies_[p], run_);
      const analysis::MeanEstimate mean = estimate(objective_, policies_[p], run_);
      Style range = style.whisker(style.colour, 14);
      range.opacity = 0.3;
      range.role = "90 % of the replicates";
      if (has_range) chart.line({{spread.q05, y}, {spread.q95, y}, {NAN, NAN}}, range);
      chart.line({{mean.low().value_or(NAN), y}, {mean.high().value_or(NAN), y}, {NAN, NAN}},
                 style.whisker(0x111111, 2));
      style.size = 0;
      style.role = "mean";
      chart.markers({{mean.mean.value_or(NAN), y}}, style, 5.5);
      chart.key(policies_[p].name, style);
    }
    return chart.figure(
        "objective-by-policy",
        run_.replicates == 1
            ? "Lower is better."
            : fmt::format("Lower is better. A mark is the mean. A black line, which the mark may "
                          "hide, is its 95 % confidence interval.{}",
                          has_range ? " A pale bar holds 90 % of the replicates." : ""));
  }

  Figure chance_best() const {
    const std::vector<analysis::MeanEstimate> chances =
        chances_of_being_best(objective_, results_, run_);
    if (chances.size() < 2 || run_.replicates < 2) return {};
    std::vector<std::string> names;
    for (const PolicyResults& policy : policies_) names.insert(names.begin(), policy.name);
    Chart chart("The chance that each policy is the best",
                ChartAxis::between("Replicates (%)", 0, 100),
                ChartAxis::of_names("", names, kMaxPoliciesDrawn, 22));
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      const auto y = static_cast<double>(policies_.size() - 1 - p);
      const double low = 100 * *chances[p].low();
      const double high = 100 * *chances[p].high();
      const Style style = Style::of_series(p);
      chart.box({0, y - 0.3}, {100 * *chances[p].mean, y + 0.3}, style.colour, style.series);
      chart.line({{low, y}, {high, y}}, style.whisker(0x111111, 1.4));
      chart.swatch(policies_[p].name, style.colour, 1, style.series);
      const bool fits_after = high < 85;
      chart.note({fits_after ? high + 7 : std::max(low - 7, 7.0), y},
                 fmt::format("{:.1f} %", 100 * *chances[p].mean), fits_after ? 0x111111 : 0xFFFFFF,
                 style.series);
    }
    return chart.figure(
        "chance-best",
        fmt::format("The share of replicates in which a policy has the lowest {}, with a 95 % "
                    "confidence interval. A tie is shared. The best on average need not be the "
                    "best most often.",
                    label_of(objective_)));
  }

  /// The objective, the other outcomes, the standard metrics, and then the other measures.
  std::vector<Metric> metrics() const {
    constexpr std::size_t kMax = 80;
    std::vector<Metric> all = measures_by_interest(results_.measures);
    const auto totals = std::ranges::find_if(all, [&](const Metric& metric) {
      return results_.measures.all[metric.measure].kind < Measure::Kind::kOutcome &&
             metric != objective_;
    });
    all.insert(totals, {kInfections, kDoses, kPeakInfected, kPeakTime});
    std::erase(all, objective_);
    if (std::ranges::none_of(policies_, &PolicyResults::gave_doses)) std::erase(all, kDoses);
    all.insert(all.begin(), objective_);
    all.resize(std::min(all.size(), kMax));
    return all;
  }

  Figure trade_off(const Metric& across, const Metric& up, const std::string& name) const {
    Chart chart(fmt::format("{} against {}", label_of(up), label_of(across)),
                axis_for(across, kMaxDots), axis_for(up, kMaxDots));
    for (const bool means : {false, true}) {
      for (std::size_t p = 0; p < policies_.size(); ++p) {
        Style style = Style::of_series(p);
        style.size = 0;
        if (means) {
          chart.mean_marker({mean_of(across, policies_[p]), mean_of(up, policies_[p])}, style);
          chart.key(policies_[p].name, style);
          continue;
        }
        Points dots;
        std::ranges::transform(values_of(across, policies_[p], kMaxDots),
                               values_of(up, policies_[p], kMaxDots), std::back_inserter(dots),
                               [](double x, double y) {
                                 return ChartPoint{x, y};
                               });
        style.opacity = 0.3;
        chart.markers(dots, style, 2.2);
      }
    }
    return chart.figure(
        name,
        fmt::format("Large marks are means, and small ones up to {} replicates of each policy.",
                    kMaxDots));
  }

  /// Returns the HTML element in which trade_off.js draws.
  std::string chooser(const std::vector<Metric>& metrics) const {
    const auto rounded = [](double value) {
      return std::isnan(value) ? Json() : Json(to_six_digits(value));
    };
    Json data;
    for (const Metric& metric : metrics) data["metrics"].push_back(label_of(metric));
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      Json policy{{"name", policies_[p].name}, {"colour", css_colour(Style::of_series(p).colour)}};
      for (const Metric& metric : metrics) {
        policy["means"].push_back(rounded(mean_of(metric, policies_[p])));
        Json& dots = policy["dots"].emplace_back();
        for (const double value : values_of(metric, policies_[p], kMaxDots))
          dots.push_back(rounded(value));
      }
      data["policies"].push_back(std::move(policy));
    }
    return fmt::format(R"(<div class="trade-off" data-results="{}"></div>)",
                       escaped(data.dump(-1, ' ', false, Json::error_handler_t::replace)));
  }

 private:
  /// Returns a metric's values in the first replicates, with NaN where there is none.
  std::vector<double> values_of(const Metric& metric, const PolicyResults& policy,
                                std::size_t max_count) const {
    std::vector<double> values(std::min(max_count, policy.outcomes.size()));
    for (std::size_t r = 0; r < values.size(); ++r)
      values[r] = metric.at(policy, r, run_).value_or(NAN);
    return values;
  }

  ChartAxis axis_for(const Metric& metric, std::size_t replicates) const {
    std::vector<double> values;
    std::vector<double> means;
    for (const PolicyResults& policy : policies_) {
      std::ranges::copy(values_of(metric, policy, replicates), std::back_inserter(values));
      values.push_back(means.emplace_back(mean_of(metric, policy)));
    }
    ChartAxis axis{label_of(metric)};
    axis.use_log_scale_if_wide(values, means);
    return axis;
  }

  double mean_of(const Metric& metric, const PolicyResults& policy) const {
    return estimate(metric, policy, run_).mean.value_or(NAN);
  }

  const RunSettings& run_;
  const Results& results_;
  std::span<const PolicyResults> policies_;
  Metric objective_;
};

}  // namespace

Figure objective_by_policy(const Scenario& scenario, const Results& results) {
  return ObjectiveFigures(scenario, results).by_policy();
}

void add_objective(Report& report, const Scenario& scenario, const Results& results) {
  const bool has_measures = !results.measures.all.empty();
  if (results.policies.size() == 1 && !has_measures && results.measures.objective.empty()) return;
  const ObjectiveFigures drawn(scenario, results);
  const std::vector<Metric> metrics = drawn.metrics();
  std::vector<Figure> figures{drawn.distribution(), drawn.chance_best()};
  for (std::size_t other = 1; other <= (has_measures ? 2 : 1); ++other)
    figures.push_back(
        drawn.trade_off(metrics[other], metrics.front(), fmt::format("trade-off-{}", other)));
  std::erase_if(figures, [](const Figure& figure) { return figure.bytes.empty(); });
  report.heading("The objective and its trade-offs");
  report.paragraph(fmt::format(
      "The objective is to minimise {}{}.", label_of(metrics.front()),
      results.measures.objective.empty() ? "; “objective” under [run] chooses another" : ""));
  report.figures(std::move(figures));
  if (has_measures) report.markup(drawn.chooser(metrics));
}

}  // namespace epigrid::host

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "analysis/statistics/correlations.hpp"
#include "host/io/text/file_names.hpp"
#include "host/report/curves.hpp"
#include "host/report/input_previews.hpp"
#include "host/scenario/pairs.hpp"
#include "host/scenario/tables/table_checks.hpp"
#include "host/studies/fit/fit_text.hpp"

namespace epigrid::host {
namespace {

constexpr Colour kFitted = 0x0072B2;
constexpr Colour kUnfitted = 0x888888;
constexpr std::size_t kMaxSeriesDrawn = 24;

/// Returns a series' counts of new cases that lie within the run.
std::vector<TimedValue> counts_of(const ObservedSeries& series) {
  std::vector<TimedValue> counts;
  std::ranges::copy_if(series.data->rows, std::back_inserter(counts), [](const TimedValue& row) {
    return row.time > 0 && !std::isnan(row.start);
  });
  return counts;
}

/// Returns a table of each count with its period, as plain text.
std::string periods_text(const ObservedSeries& series, const Scenario& scenario) {
  std::vector<TextRow> rows{{"From", "Until", "Count"}};
  for (const TimedValue& count : counts_of(series))
    rows.push_back({moment_text(scenario, count.start), moment_text(scenario, count.time),
                    fmt::to_string(count.value)});
  return format_table(rows, 2);
}

Figure data_figure(const FitResult& fit, const ObservedSeries& series, const std::string& stem) {
  const std::string& name = series.column;
  Points data;
  Curves fitted;
  Curves fresh;
  for (const PredictiveRow& row : fit.predictive) {
    if (row.series != name) continue;
    const auto add = [&](Curves& curves, const CredibleInterval& interval) {
      curves.low.push_back({row.time, interval.q025});
      curves.mean.push_back({row.time, interval.median});
      curves.high.push_back({row.time, interval.q975});
    };
    data.push_back({row.time, row.observed});
    add(fitted, row.fitted);
    add(fresh, row.fresh);
  }
  Chart chart(name + ": the data and the model",
              time_axis(fit.scenario(), data.empty() ? 1 : data.back().x),
              ChartAxis::from_zero(name));
  if (!fit.is_ode) {
    chart.band(fresh.low, fresh.high, kUnfitted);
    chart.swatch("a new outbreak", kUnfitted, 0.22);
  }
  chart.band(fitted.low, fitted.high, kFitted);
  chart.line(fitted.mean, {kFitted});
  chart.swatch("this outbreak", kFitted, 0.35);
  constexpr Style kData{0x111111, Dash::kSolid, Marker::kCircle, 0};
  const std::vector<TimedValue> counts = counts_of(series);
  constexpr Style kPeriod{0x111111};
  for (const TimedValue& count : counts)
    chart.line({{std::max(count.start, 0.0), count.value}, {count.time, count.value}}, kPeriod);
  if (!counts.empty()) chart.key("period counted", kPeriod);
  chart.markers(data, kData, data.size() > 60 ? 2.4 : 3.8);
  chart.key("data", kData);
  return chart.figure("fit-" + stem, "");
}

Figure residual_figure(const FitResult& fit, const std::string& series, const std::string& stem) {
  constexpr double kBound = 1.96;
  Points residuals;
  for (const ResidualRow& row : fit.residuals) {
    if (row.series == series && !std::isnan(row.score.residual))
      residuals.push_back({row.time, row.score.residual});
  }
  const double end = residuals.empty() ? 1 : residuals.back().x;
  Chart chart(series + ": one-step-ahead residuals", time_axis(fit.scenario(), end),
              {"Quantile residual", -3, 3});
  chart.band({{0, -kBound}, {end, -kBound}}, {{0, kBound}, {end, kBound}}, kUnfitted);
  chart.swatch("95 % under the model", kUnfitted, 0.22);
  chart.line({{0, 0}, {end, 0}}, {0x333333, Dash::kDotted, Marker::kNone, 1.1});
  chart.markers(residuals, {kFitted, Dash::kSolid, Marker::kCircle, 0},
                residuals.size() > 60 ? 2.4 : 3.8);
  return chart.figure("residuals-" + stem, "");
}

void add_residual_figures(Report& report, const FitResult& fit, std::span<const std::string> names,
                          std::span<const std::string> stems) {
  if (fit.residuals.empty()) return;
  report.heading("Residuals");
  report.paragraph(
      "Each observation is compared with what the model predicts from the data before it. If the "
      "model is right, the residuals scatter about 0 with no pattern. A long run on one side shows "
      "a change that the model lacks, even where the noise is wide enough to hide it above.");
  std::vector<Figure> figures;
  for (std::size_t s = 0; s < names.size(); ++s)
    figures.push_back(residual_figure(fit, names[s], stems[s]));
  report.figures(std::move(figures));
  report.table(scores_table(fit));
}

/// Returns a histogram of a posterior. The prior, if there is one, is drawn over as much as leaves
/// the posterior's shape to be seen.
Figure density_figure(const std::string& name, std::vector<double> values,
                      const analysis::Prior* prior, const std::string& file,
                      const std::string& caption) {
  std::ranges::sort(values);
  const double min_value = analysis::sample_quantile(values, 0.002);
  const double max_value = analysis::sample_quantile(values, 0.998);
  const bool is_whole = max_value - min_value <= 40 && max_value > min_value &&
                        std::ranges::all_of(values, [](double x) { return x == std::floor(x); });
  const double width =
      max_value > min_value ? max_value - min_value : std::max(std::abs(max_value) / 100, 1e-9);
  const int bins = is_whole ? static_cast<int>(width) + 1 : 24;
  const double bin = is_whole ? 1 : width / bins;
  const double start = is_whole ? min_value - 0.5 : min_value;
  ChartAxis axis{name};
  double low = 0;
  double high = 0;
  bool is_cut = false;
  if (prior != nullptr) {
    const double first =
        prior->has_edges() ? prior->a : std::min(prior->quantile(0.005), min_value);
    const double last = prior->has_edges() ? prior->b : std::max(prior->quantile(0.995), max_value);
    low = std::max(first, min_value - 2 * width);
    high = std::min(last, max_value + 2 * width);
    is_cut = low > first || high < last;
    // A line that ended within the axis would look like the prior's edge.
    if (is_cut)
      axis = ChartAxis::between(name, std::min(low, start), std::max(high, start + bins * bin));
  }
  Chart chart(name, axis, ChartAxis::from_zero("Density"));
  for (int i = 0; i < bins; ++i) {
    const auto below = [&](int edge) {
      return std::ranges::lower_bound(values, start + edge * bin) - values.begin();
    };
    const auto count = static_cast<double>(below(i + 1) - below(i));
    chart.box({start + i * bin, 0},
              {start + (i + 1) * bin, count / static_cast<double>(values.size()) / bin}, 0x7FB8D8);
  }
  chart.swatch("posterior", 0x7FB8D8);
  if (prior != nullptr) {
    constexpr int kPieces = 100;
    const double piece = (high - low) / kPieces;
    Points curve;
    for (int i = 0; i < kPieces; ++i) {
      const double from = low + i * piece;
      curve.push_back({from + piece / 2, (prior->cdf(from + piece) - prior->cdf(from)) / piece});
    }
    constexpr Style kPrior{0x111111, Dash::kDashed};
    chart.line(curve, kPrior);
    chart.key("prior", kPrior);
  }
  return chart.figure(file, is_cut ? "The prior extends beyond the chart." : caption);
}

/// Returns scatter plots of pairs of parameters, with the most strongly correlated pair first.
std::vector<Figure> pair_figures(const Table& draws, const std::vector<std::string>& stems) {
  constexpr std::size_t kMaxPairs = 10;
  constexpr std::size_t kMaxMarks = 600;
  std::vector<std::tuple<double, std::size_t, std::size_t>> pairs;
  for (std::size_t a = 0; a < draws.size(); ++a) {
    for (std::size_t b = a + 1; b < draws.size(); ++b) {
      const auto correlations =
          analysis::partial_rank_correlations({draws[a].numbers}, draws[b].numbers);
      pairs.emplace_back(correlations.front().mean.value_or(0), a, b);
    }
  }
  std::ranges::stable_sort(pairs, {},
                           [](const auto& pair) { return -std::abs(std::get<0>(pair)); });
  pairs.resize(std::min(pairs.size(), kMaxPairs));
  std::vector<Figure> figures;
  for (const auto& [correlation, a, b] : pairs) {
    Chart chart(draws[b].name + " against " + draws[a].name, {draws[a].name}, {draws[b].name});
    Points marks;
    for (std::size_t n = 0; n < std::min(draws[a].numbers.size(), kMaxMarks); ++n)
      marks.push_back({draws[a].numbers[n], draws[b].numbers[n]});
    chart.markers(marks, {kFitted, Dash::kSolid, Marker::kCircle, 0, 0.35}, 2.4);
    figures.push_back(chart.figure(fmt::format("pair-{}-{}", stems[a], stems[b]),
                                   fmt::format("Their rank correlation is {:.2f}.", correlation)));
  }
  return figures;
}

}  // namespace

Report FitResult::report(Extent extent) const {
  const ParsedScenario& scenario = *input.scenario;
  if (!scenario.fit) throw InputError(scenario.name + " has lost its [fit] table");
  Report report = start_report();
  report.heading("The data and the posterior predictive check");
  report.paragraph(fmt::format(
      "The blue band is the 95 % posterior predictive interval of this outbreak, with the stated "
      "noise, and the line is its median. About 19 points in 20 should lie within it.{}",
      is_ode ? ""
             : " The grey band is that of a new outbreak with the same parameters, which may come "
               "sooner or later, or die out. That is what a run with these draws simulates."));
  std::vector<std::string> names;
  for (const ObservedSeries& series : scenario.fit->series) names.push_back(series.column);
  if (names.size() > kMaxSeriesDrawn) {
    report.paragraph(fmt::format("The first {} of the {} series are drawn. predictive.csv has all.",
                                 kMaxSeriesDrawn, names.size()));
    names.resize(kMaxSeriesDrawn);
  }
  std::vector<std::string> stems = distinct_stems(names);
  std::vector<Figure> figures;
  for (std::size_t s = 0; s < names.size(); ++s)
    figures.push_back(data_figure(*this, scenario.fit->series[s], stems[s]));
  report.decision(estimates_table(*this), figures.front());
  report.figures(std::exchange(figures, {}));
  if (extent == Extent::kOverview) return report;
  for (const ObservedSeries& series : std::span(scenario.fit->series).first(names.size())) {
    if (series.reads_flows)
      report.details(fmt::format("The period of each count of {}", series.column),
                     periods_text(series, scenario));
  }
  add_residual_figures(report, *this, names, stems);
  add_rt(report, scenario, {&rt, 1},
         "The line is the estimate from all the posterior draws together, and the band its 95 % "
         "credible interval. The ODE uses the posterior medians.");

  report.heading("Priors and posteriors");
  names.clear();
  for (const FittedKey& fitted : scenario.fit->priors) names.push_back(fitted.name);
  stems = distinct_stems(names);
  Table draws;
  for (std::size_t i = 0; i < names.size(); ++i) {
    const auto parameter = std::ranges::find(parameters, names[i], &FittedParameter::name);
    if (parameter == parameters.end())
      throw InputError("posterior.csv has lost its column " + names[i]);
    draws.push_back({names[i], parameter->posterior.draws});
    figures.push_back(density_figure(names[i], draws.back().numbers, &scenario.fit->priors[i].prior,
                                     "posterior-" + stems[i], ""));
  }
  if (r0) {
    figures.push_back(density_figure(
        "R0", r0->draws, nullptr, "r0",
        fmt::format("R0 is {}. This is the well-mixed value{}.", median_with_interval(r0->interval),
                    spreads_locally(scenario)
                        ? ": with spread between neighbours, a case infects fewer"
                        : "")));
  }
  report.figures(std::move(figures));
  if (names.size() > 1) {
    report.heading("Correlations between parameters");
    report.paragraph(
        "Each mark is a draw. A narrow slanting cloud means that the data fix a combination of the "
        "two better than either, so use whole rows of posterior.csv and not each column's "
        "interval.");
    report.figures(pair_figures(draws, stems));
  }
  add_input_previews(report, scenario);
  report.scenario("The scenario", scenario.toml);
  return report;
}

}  // namespace epigrid::host

#include "host/studies/run/report/run_figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/io/text/file_names.hpp"
#include "host/io/text/text_table.hpp"
#include "host/report/curves.hpp"
#include "host/scenario/policy/ode_actions.hpp"

namespace epigrid::host {
namespace {

class RunFigures {
 public:
  RunFigures(const Scenario& scenario, const Results& results)
      : scenario_(scenario),
        results_(results),
        run_(*scenario.run),
        names_(scenario.model->compartments),
        policies_(std::span(results.policies)
                      .first(std::min(results.policies.size(), kMaxPoliciesDrawn))),
        start_(run_.time_at(0)),
        end_(run_.time_at(run_.schedule.steps)),
        imports_(results.traits.imports) {}

  /// The policies side by side: in full, and the early part if the epidemics end early.
  std::vector<Figure> infected() const {
    std::vector<Figure> figures;
    for (const std::size_t c : compared_compartments()) {
      if (early_end() < end_) figures.push_back(compare_on(c, early_end()));
      figures.push_back(compare_on(c, end_));
    }
    return figures;
  }

  /// The other compartments that a trigger or `time_above` watches, such as hospital beds.
  std::vector<Figure> watched() const {
    constexpr std::size_t kMaxFigures = 3;
    std::set<std::size_t> shown;
    for (const PolicySettings& policy : scenario_.policies) {
      for (const ActionSettings& action : policy.actions)
        shown.insert(action.watch.begin(), action.watch.end());
    }
    for (const std::size_t c : compared_compartments()) shown.erase(c);
    std::vector<Figure> figures;
    for (const std::size_t c : shown) {
      if (figures.size() < kMaxFigures && !is_always_empty(c))
        figures.push_back(compare_on(c, end_));
    }
    return figures;
  }

  Figure prevalence() const { return compare_on(compared_compartments().back(), end_); }

  std::vector<Figure> by_policy() const {
    const std::vector<Colour> colours = line_colours(*scenario_.model);
    const std::vector<std::string> stems = distinct_stems(scenario_.policy_names());
    std::vector<Figure> figures;
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      Chart chart("All compartments under " + policies_[p].name, time_axis(scenario_, end_),
                  ChartAxis::from_zero("Individuals"));
      for (std::size_t c = 0; c < names_.size(); ++c) {
        draw_curves(chart, curves(policies_[p], c, end_, names_.size() * policies_.size()),
                    names_[c], {colours[c]});
      }
      figures.push_back(with_ode_key(chart, "curves-" + stems[p]));
    }
    return figures;
  }

  Figure outbreak_sizes(std::optional<double> major_from) const {
    constexpr std::uint64_t kMaxBins = 50;
    std::uint64_t smallest = ~std::uint64_t{0};
    std::uint64_t largest = 0;
    for (const PolicyResults& policy : policies_) {
      const auto [low, high] =
          std::ranges::minmax(policy.outcomes, {}, &kernels::Outcome::infections);
      smallest = std::min<std::uint64_t>(smallest, low.infections);
      largest = std::max<std::uint64_t>(largest, high.infections);
    }
    // Bins from 0 would put outbreaks of nearly equal size in one.
    const std::uint64_t first = smallest > largest / 2 && !major_from ? smallest : 0;
    const std::uint64_t width = (largest - first) / kMaxBins + 1;
    const std::uint64_t bins = (largest - first) / width + 1;
    Chart chart("The distribution of outbreak sizes", {"Infections"},
                ChartAxis::from_zero("Replicates (%)"));
    double tallest = 0;
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      std::vector<double> shares(bins);
      for (const kernels::Outcome& outcome : policies_[p].outcomes)
        shares[(outcome.infections - first) / width] += 100.0 / run_.replicates;

      Points outline{{static_cast<double>(first), 0}};
      for (std::uint64_t bin = 0; bin < bins; ++bin)
        outline.insert(outline.end(),
                       {{static_cast<double>(first + bin * width), shares[bin]},
                        {static_cast<double>(first + (bin + 1) * width), shares[bin]}});
      outline.push_back({outline.back().x, 0});
      chart.area(outline, Style::of_series(p));
      draw_curves(chart, {outline, {}, {}, {}}, policies_[p].name, Style::of_series(p));
      tallest = std::max(tallest, std::ranges::max(shares));
    }
    if (major_from) {
      constexpr Style kThreshold{0x333333, Dash::kDotted, Marker::kNone, 1.1};
      chart.line({{*major_from, 0}, {*major_from, tallest}}, kThreshold);
      chart.key("threshold of a major outbreak", kThreshold);
    }
    return chart.figure("outbreak-sizes",
                        fmt::format("The share of replicates in each bin of {}.",
                                    pluralize(static_cast<double>(width), "infection")));
  }

  Figure survival_curves() const {
    Chart chart("How long the infection lasts", time_axis(scenario_, end_),
                ChartAxis::between("Replicates still infected (%)", 0, 100));
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      Curves steps;
      for (const auto& [time, remaining] : survival(policies_[p], run_)) {
        const auto step_to = [time = time](Points& points, double share) {
          if (!points.empty()) points.push_back({time, points.back().y});
          points.push_back({time, 100 * share});
        };
        step_to(steps.mean, *remaining.mean);
        step_to(steps.low, *remaining.low());
        step_to(steps.high, *remaining.high());
      }
      draw_curves(chart, steps, policies_[p].name, Style::of_series(p));
    }
    return chart.figure("survival",
                        "Survival curves of the infection, with 95 % confidence intervals.");
  }

  /// Returns a chart of doses against the time to eradication, or nothing if no policy that only
  /// vaccinates ever ends the infection.
  std::optional<Figure> doses_against_time() const {
    constexpr std::size_t kMaxDots = 400;
    // A few very late ends would squeeze all the rest.
    double latest = 0;
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      if (only_vaccinates(p))
        latest = std::max(latest, 1.5 * usual_end(policies_[p]).value_or(end_));
    }
    Chart chart("Doses against time to eradication", ChartAxis::from_zero("Doses used"),
                ChartAxis::between(with_unit("Time to eradication", scenario_.time_unit), start_,
                                   std::min(latest, end_)));
    std::vector<std::pair<ChartPoint, Style>> means;
    for (std::size_t p = 0; p < policies_.size(); ++p) {
      Points dots;
      ChartPoint sum;
      for (const kernels::Outcome& outcome : policies_[p].outcomes) {
        if (outcome.extinction_step == kernels::kNever || !only_vaccinates(p)) continue;
        dots.push_back({static_cast<double>(outcome.doses), run_.time_at(outcome.extinction_step)});
        sum = {sum.x + dots.back().x, sum.y + dots.back().y};
      }
      if (dots.empty()) continue;
      const auto count = static_cast<double>(dots.size());
      Style style = Style::of_series(p);
      style.size = 0;
      chart.key(policies_[p].name, style);
      means.push_back({{sum.x / count, sum.y / count}, style});
      style.opacity = 0.3;
      dots.resize(std::min(dots.size(), kMaxDots));
      chart.markers(dots, style, 2.2);
    }
    if (means.empty()) return std::nullopt;
    for (const auto& [mean, style] : means) chart.mean_marker(mean, style);
    return chart.figure(
        "doses-against-time",
        fmt::format("Small marks are replicates in which the infection ended, up to {} of each "
                    "policy. Large marks are the means of all such replicates. The latest may lie "
                    "above the chart. Lower left is better.",
                    kMaxDots));
  }

 private:
  /// Returns the infected compartments whose prevalence is charted.
  std::vector<std::size_t> compared_compartments() const {
    constexpr std::size_t kMaxCompartments = 2;
    std::vector<std::size_t> shown = scenario_.model->infected;
    // A compartment may always be empty, as that of the detected is if every policy removes them at
    // once.
    std::erase_if(shown, [&](std::size_t c) { return is_always_empty(c); });
    if (shown.empty()) shown = scenario_.model->infected;
    if (shown.size() > kMaxCompartments) shown.erase(shown.begin(), shown.end() - kMaxCompartments);
    return shown;
  }

  bool is_always_empty(std::size_t compartment) const {
    for (const PolicyResults& policy : policies_) {
      for (std::size_t i = compartment; i < run_.schedule.record_count() * names_.size();
           i += names_.size()) {
        if (policy.series[i].mean() > 0) return false;
      }
    }
    return true;
  }

  bool only_vaccinates(std::size_t policy) const {
    return scenario_.policies[policy].has_pulses() && results_.traits.policies[policy].only_doses;
  }

  /// Returns the time by which the infection has ended in nine replicates of ten, if it does.
  std::optional<double> usual_end(const PolicyResults& policy) const {
    if (imports_) return std::nullopt;
    for (const auto& [time, remaining] : survival(policy, run_)) {
      if (*remaining.mean <= 0.1) return time;
    }
    return std::nullopt;
  }

  /// Returns the latest `usual_end` if that is in the first half of the run, and otherwise the
  /// run's end.
  double early_end() const {
    double latest = 0;
    for (const PolicyResults& policy : policies_)
      latest = std::max(latest, usual_end(policy).value_or(0));
    return latest > start_ && latest < (start_ + end_) / 2 ? latest : end_;
  }

  /// Returns a compartment's curves up to the time `until`. With many curves on a page, each takes
  /// fewer of the records.
  Curves curves(const PolicyResults& policy, std::size_t compartment, double until,
                std::size_t on_page) const {
    constexpr std::size_t kMaxPointsOnPage = 40'000;
    const std::uint32_t records = run_.schedule.record_count();
    const auto wanted = static_cast<std::size_t>(until < end_ ? records * until / end_ : records);
    const std::size_t stride = wanted * on_page / kMaxPointsOnPage + 1;
    const PolicySettings& settings = scenario_.policies[&policy - policies_.data()];
    const bool has_ode = policy.ode && !aims_in_space(settings);
    const double ode_until = settings.has_pulses() ? usual_end(policy).value_or(end_) : end_;
    Curves result;
    for (std::size_t next = 0; result.mean.empty() || result.mean.back().x < until;
         next += stride) {
      const std::size_t record = std::min<std::size_t>(next, records - 1);
      const std::size_t i = record * names_.size() + compartment;
      const double time = run_.time_at(run_.schedule.step_of_record(record));
      result.mean.push_back({time, policy.series[i].mean()});
      if (has_ode && time <= ode_until) result.ode.push_back({time, policy.ode->series[i]});
      if (run_.replicates == 1) continue;
      result.low.push_back({time, policy.series[i].quantile(0.025)});
      result.high.push_back({time, policy.series[i].quantile(0.975)});
    }
    return result;
  }

  Figure compare_on(std::size_t compartment, double until) const {
    const std::string& name = names_[compartment];
    const std::string file = "infected-" + distinct_stems(names_)[compartment];
    std::vector<Curves> all;
    for (const PolicyResults& policy : policies_)
      all.push_back(curves(policy, compartment, until, 4 * policies_.size()));
    if (until == end_)
      return policies_over_time(scenario_, all, until, "Prevalence: " + name,
                                "Individuals in " + name, file);
    // Policies differ most in how they deal with the last few cases.
    Chart chart("Prevalence: " + name + ", early in the run", time_axis(scenario_, until),
                {"Individuals in " + name + ", log scale", 1, 10, false, true, true});
    for (std::size_t p = 0; p < all.size(); ++p)
      draw_curves(chart, all[p], policies_[p].name, Style::of_series(p));
    return with_ode_key(chart, file + "-early");
  }

  const Scenario& scenario_;
  const Results& results_;
  const RunSettings& run_;
  const std::vector<std::string>& names_;
  std::span<const PolicyResults> policies_;
  double start_;
  double end_;
  bool imports_;
};

}  // namespace

std::vector<Figure> trajectory_figures(const Scenario& scenario, const Results& results,
                                       bool by_policy) {
  const RunFigures figures(scenario, results);
  std::vector<Figure> all = figures.infected();
  std::ranges::move(figures.watched(), std::back_inserter(all));
  if (by_policy) std::ranges::move(figures.by_policy(), std::back_inserter(all));
  return all;
}

Figure prevalence_figure(const Scenario& scenario, const Results& results) {
  Figure figure = RunFigures(scenario, results).prevalence();
  figure.caption =
      "The line is the mean, and the band holds 95 % of the replicates. " + figure.caption;
  return figure;
}

std::vector<Figure> outcome_figures(const Scenario& scenario, const Results& results) {
  const RunFigures figures(scenario, results);
  std::vector<Figure> all{figures.outbreak_sizes(major_from(results))};
  if (results.traits.imports) return all;
  if (std::optional<Figure> scatter = figures.doses_against_time())
    all.push_back(std::move(*scatter));
  all.push_back(figures.survival_curves());
  return all;
}

}  // namespace epigrid::host

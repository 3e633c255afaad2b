#include "host/ensemble/metrics.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/statistics/outbreak_sizes.hpp"

namespace epigrid::host {
namespace {

template <kernels::u64 kernels::Outcome::*Count>
std::optional<double> count_of(const kernels::Outcome& outcome, const RunSettings& /*run*/) {
  return static_cast<double>(outcome.*Count);
}

template <kernels::u32 kernels::Outcome::*Step>
std::optional<double> time_of(const kernels::Outcome& outcome, const RunSettings& run) {
  if (outcome.*Step == kernels::kNever) return std::nullopt;
  return run.time_at(outcome.*Step);
}

std::optional<double> share_free(const kernels::Outcome& outcome, const RunSettings& run) {
  if (outcome.steps == 0 || run.schedule.stop_at_extinction ||
      outcome.earlier_free_steps >= kUnknownFreeSteps)
    return std::nullopt;
  return static_cast<double>(outcome.free_steps()) / outcome.steps;
}

std::vector<double> sample_of(const Metric& metric, const PolicyResults& policy,
                              const RunSettings& run) {
  std::vector<double> sample;
  for (std::size_t r = 0; r < policy.outcomes.size(); ++r) {
    if (const auto value = metric.at(policy, r, run)) sample.push_back(*value);
  }
  return sample;
}

}  // namespace

const Metric kDoses{"doses", count_of<&kernels::Outcome::doses>};
const Metric kInfections{"infections", count_of<&kernels::Outcome::infections>};
const Metric kPeakInfected{"peak_infected", count_of<&kernels::Outcome::peak_infected>};
const Metric kPeakTime{"peak_time", time_of<&kernels::Outcome::peak_step>};
const Metric kExtinctionTime{"extinction_time", time_of<&kernels::Outcome::extinction_step>};
const Metric kFreeShare{"free_share", share_free, 0, {0, 1}};

std::optional<double> Metric::at(const PolicyResults& policy, std::size_t replicate,
                                 const RunSettings& run) const {
  if (!is_measure()) return of(policy.outcomes[replicate], run);
  const double value = policy.measured[measure][replicate];
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

std::vector<Metric> measure_metrics(const Measures& measures) {
  std::vector<Metric> metrics;
  for (std::size_t m = 0; m < measures.all.size(); ++m) {
    if (measures.all[m].is_compared())
      metrics.push_back({measures.all[m].name, nullptr, m, measures.all[m].range});
  }
  return metrics;
}

std::vector<std::string> names_of(std::span<const Metric> metrics) {
  std::vector<std::string> names(metrics.size());
  std::ranges::transform(metrics, names.begin(), &Metric::name);
  return names;
}

Metric objective_of(const Measures& measures) {
  if (const std::size_t m = measures.index_of(measures.objective); m < measures.all.size())
    return {measures.objective, nullptr, m, measures.all[m].range};
  const auto* const standard = std::ranges::find(kMetrics, measures.objective, &Metric::name);
  return standard != kMetrics.end() ? **standard : kInfections;
}

analysis::Interval range_of(const Metric& metric, const RunSettings& run) {
  const bool is_time = metric == kPeakTime || metric.name == kExtinctionTime.name;
  // The settings of a sweep's point have no steps.
  if (is_time && run.schedule.steps != 0) return {run.time_at(0), run.time_at(run.schedule.steps)};
  if (metric == kInfections) return {0, run.max_infections};
  return metric == kPeakInfected ? analysis::Interval{0, run.population} : metric.range;
}

analysis::MeanEstimate estimate(const Metric& metric, const PolicyResults& policy,
                                const RunSettings& run) {
  return kept_within(analysis::estimate_mean(sample_of(metric, policy, run)),
                     range_of(metric, run));
}

Quantiles quantiles(const Metric& metric, const PolicyResults& policy, const RunSettings& run) {
  std::vector<double> sample = sample_of(metric, policy, run);
  std::ranges::sort(sample);
  if (!metric.is_measure()) sample.resize(policy.outcomes.size(), HUGE_VAL);
  if (sample.empty()) return {NAN, NAN, NAN};
  const auto at = [&](double probability) {
    return analysis::sample_quantile(sample, probability);
  };
  return {at(0.05), at(0.5), at(0.95)};
}

analysis::MeanEstimate free_share(const PolicyResults& policy, const RunSettings& run) {
  const analysis::MeanEstimate share = estimate(kFreeShare, policy, run);
  return share.count == policy.outcomes.size() ? share : analysis::MeanEstimate();
}

std::optional<double> major_from(const Results& results) {
  std::optional<double> lowest;
  for (const PolicyResults& policy : results.policies) {
    const auto own =
        analysis::major_threshold(sample_of(kInfections, policy, {}),
                                  static_cast<double>(results.population.value_or(results.cells)));
    if (own) lowest = std::min(*own, lowest.value_or(*own));
  }
  return lowest;
}

std::optional<double> major_from(const PolicyResults& policy, std::optional<double> of_all) {
  return of_all && analysis::cuts_through(sample_of(kInfections, policy, {}), *of_all)
             ? std::nullopt
             : of_all;
}

double unfinished_share(const PolicyResults& policy) {
  return policy.outcomes.empty() ? 0 : 1 - *eradication(policy).mean;
}

OutbreakKind outbreaks_of(const PolicyResults& policy, double major_from, bool major) {
  PolicyResults members{policy.name};
  members.ode = policy.ode;
  members.outcomes.reserve(policy.outcomes.size());  // Doubling would take over twice as much.
  members.measured.resize(policy.measured.size());
  for (std::size_t r = 0; r < policy.outcomes.size(); ++r) {
    if ((static_cast<double>(policy.outcomes[r].infections) >= major_from) != major) continue;
    members.outcomes.push_back(policy.outcomes[r]);
    for (std::size_t m = 0; m < policy.measured.size(); ++m)
      members.measured[m].push_back(policy.measured[m][r]);
  }
  const analysis::MeanEstimate chance =
      analysis::estimate_share(members.outcomes.size(), policy.outcomes.size());
  return {std::move(members), chance};
}

PairedDifference compare(const Metric& metric, const PolicyResults& policy,
                         const PolicyResults& baseline, const RunSettings& run) {
  std::vector<double> differences;
  double baseline_sum = 0;
  for (std::size_t r = 0; r < policy.outcomes.size(); ++r) {
    const auto value = metric.at(policy, r, run);
    const auto base = metric.at(baseline, r, run);
    if (!value || !base) continue;
    differences.push_back(*value - *base);
    baseline_sum += *base;
  }
  if (differences.empty()) return {};
  const auto pairs = static_cast<double>(differences.size());
  const auto lower =
      std::count_if(differences.begin(), differences.end(), [](double d) { return d < 0; });
  return {analysis::estimate_mean(differences), baseline_sum / pairs,
          static_cast<double>(lower) / pairs};
}

analysis::MeanEstimate eradication(const PolicyResults& policy) {
  return analysis::estimate_share(std::count_if(policy.outcomes.begin(), policy.outcomes.end(),
                                                [](const kernels::Outcome& outcome) {
                                                  return outcome.extinction_step != kernels::kNever;
                                                }),
                                  policy.outcomes.size());
}

analysis::MeanEstimate averted_per_dose(const Results& results, const PolicyResults& policy) {
  const PolicyResults& baseline = results.policies.front();
  if (&policy == &baseline || !results.policy_traits(policy).only_doses) return {};
  std::vector<double> averted;
  std::vector<double> doses;
  for (std::size_t r = 0; r < policy.outcomes.size(); ++r) {
    averted.push_back(static_cast<double>(baseline.outcomes[r].infections) -
                      static_cast<double>(policy.outcomes[r].infections));
    doses.push_back(static_cast<double>(policy.outcomes[r].doses));
  }
  return analysis::estimate_ratio(averted, doses);
}

std::vector<analysis::MeanEstimate> chances_of_being_best(const Metric& metric,
                                                          const Results& results,
                                                          const RunSettings& run) {
  std::vector<std::vector<double>> values;
  for (const PolicyResults& policy : results.policies) {
    if (values.emplace_back(sample_of(metric, policy, run)).size() < results.replicates())
      return {};
  }
  for (std::size_t r = 0; r < results.replicates(); ++r) {
    const auto own = [&](const std::vector<double>& sample) { return sample[r]; };
    const double lowest = own(*std::ranges::min_element(values, {}, own));
    const auto ties = static_cast<double>(std::ranges::count(values, lowest, own));
    for (std::vector<double>& sample : values) sample[r] = sample[r] == lowest ? 1 / ties : 0;
  }
  std::vector<analysis::MeanEstimate> chances;
  for (const std::vector<double>& wins : values) {
    analysis::MeanEstimate& chance = chances.emplace_back(analysis::estimate_mean(wins));
    // Wilson's interval, which is a little too wide where wins are shared.
    const double won = *chance.mean * static_cast<double>(wins.size());
    chance.interval = {
        analysis::share_interval(static_cast<std::uint64_t>(std::floor(won + 1e-6)), wins.size())
            .low,
        analysis::share_interval(static_cast<std::uint64_t>(std::ceil(won - 1e-6)), wins.size())
            .high};
  }
  return chances;
}

std::vector<SurvivalStep> survival(const PolicyResults& policy, const RunSettings& run) {
  std::map<std::uint32_t, std::uint64_t> endings{{0, 0}, {run.schedule.steps, 0}};
  for (const kernels::Outcome& outcome : policy.outcomes) {
    if (outcome.extinction_step != kernels::kNever) ++endings[outcome.extinction_step];
  }
  std::vector<SurvivalStep> curve;
  curve.reserve(endings.size());
  std::uint64_t remaining = policy.outcomes.size();
  for (const auto& [step, count] : endings)
    curve.push_back(
        {run.time_at(step), analysis::estimate_share(remaining -= count, policy.outcomes.size())});
  return curve;
}

std::vector<OdeContrast> contrast_with_ode(const Scenario& scenario, const PolicyResults& policy) {
  if (!policy.ode || policy.outcomes.empty()) return {};
  const OdeBaseline& ode = *policy.ode;
  const RunSettings& run = *scenario.run;
  std::vector<OdeContrast> contrasts;
  for (const auto& [metric, value] : {std::pair(&kPeakInfected, ode.totals.peak_infected),
                                      {&kPeakTime, ode.totals.peak_time},
                                      {&kInfections, ode.totals.infections}}) {
    contrasts.push_back(
        {std::string(metric->name), false, estimate(*metric, policy, run), value, {}});
  }
  const std::vector<std::string>& names = scenario.model->compartments;
  const std::size_t first = first_long_run_record(run.schedule);
  if (policy.series.empty()) return contrasts;
  for (std::size_t c = 0; c < names.size(); ++c) {
    double sum = 0;
    for (std::size_t i = first * names.size() + c; i < run.schedule.record_count() * names.size();
         i += names.size())
      sum += policy.series[i].mean();
    OdeContrast& contrast =
        contrasts.emplace_back(OdeContrast{names[c], true, {}, ode.long_run[c], {}});
    contrast.lattice.mean = sum / static_cast<double>(run.schedule.record_count() - first);
    if (ode.equilibrium) contrast.equilibrium = ode.equilibrium->shares[c];
  }
  return contrasts;
}

}  // namespace epigrid::host

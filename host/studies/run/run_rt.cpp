#include "host/studies/run/run_rt.hpp"

#include "host/ensemble/flow_series.hpp"

namespace epigrid::host {

std::vector<RtSeries> rt_series(const Scenario& scenario, const Results& results,
                                double min_infections) {
  constexpr double kMinPartOfPeak = 1e-3;
  const RunSettings& run = *scenario.run;
  const std::size_t records = run.schedule.record_count();
  const std::size_t compartments = scenario.model->compartments.size();
  // The counts by group follow those of everyone.
  const std::size_t first = scenario.model->has_groups() ? records * compartments : 0;
  const ReplacementRates rates(scenario);
  std::vector<RtSeries> all;
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    const PolicyResults& policy = results.policies[p];
    RtSeries& series = all.emplace_back(RtSeries{policy.name});
    if (!policy.has_flows()) continue;
    std::vector<double> at_records(records);
    std::vector<double> counts(scenario.model->group_count() * compartments);
    for (std::size_t record = 0; record < records; ++record) {
      for (std::size_t i = 0; i < counts.size(); ++i)
        counts[i] = policy.series[first + record * counts.size() + i].mean();
      at_records[record] = rates.of_counts(counts);
    }
    const std::vector<double> replacements = rates.in_intervals(at_records, scenario.policies[p]);
    const std::vector<double> ode =
        policy.ode ? rates.rt_of(policy.ode->totals) : std::vector<double>(records, NAN);
    const FlowSeries infections(scenario, results, p, flow_names(scenario), 0);
    double peak = 0;
    for (std::uint32_t record = 1; record < records; ++record) {
      // Long after the peak, the estimate rests on the few replicates in which infection remains.
      peak = std::fmax(peak, replacements[record]);
      const bool is_tail = min_infections > 0 && replacements[record] < kMinPartOfPeak * peak;
      const bool is_shown =
          !is_tail && replacements[record] * results.replicates() >= min_infections;
      series.rows.push_back(
          {run.time_at(run.schedule.step_of_record(record)),
           is_shown ? rt_from(infections.mean(record), replacements[record]) : NAN, ode[record]});
    }
  }
  return all;
}

}  // namespace epigrid::host

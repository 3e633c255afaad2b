#include "host/results/summary.hpp"

#include "host/base/version.hpp"
#include "host/formats/json.hpp"
#include "host/results/findings_output.hpp"
#include "host/results/snapshots.hpp"

namespace epigrid::host {
namespace {

Json with_interval(const analysis::MeanEstimate& estimate) {
  return {{"mean", or_null(estimate.mean)},
          {"ci_low", or_null(estimate.low())},
          {"ci_high", or_null(estimate.high())}};
}

Json ode_summary(const Scenario& scenario, const PolicyResults& policy) {
  Json summary;
  for (const OdeContrast& contrast : contrast_with_ode(scenario, policy)) {
    Json& entry = contrast.long_run ? summary["long_run"][contrast.name] : summary[contrast.name];
    entry = {{"lattice", *contrast.lattice.mean},
             {"ode", contrast.ode},
             {"difference", contrast.difference()}};
    if (contrast.long_run) entry["equilibrium"] = or_null(contrast.equilibrium);
  }
  if (policy.ode)
    summary["equilibrium_type"] =
        policy.ode->equilibrium ? Json(name_of(policy.ode->equilibrium->type)) : Json();
  return summary;
}

Json policy_summary(const Scenario& scenario, const Results& results, std::size_t p) {
  const PolicySettings& settings = scenario.policies[p];
  const PolicyResults& policy = results.policies[p];
  const RunSettings& run = *scenario.run;
  const std::uint64_t extinct = estimate(kExtinctionTime, policy, run).count;
  Json summary{
      {"name", settings.name},
      {"strategy", settings.strategy},
      {"replicates", run.replicates},
      {"extinct", extinct},
      {"not_extinct", run.replicates - extinct},
      {"extinct_share", with_interval(eradication(policy))},
      {"averted_per_dose", with_interval(averted_per_dose(policy, results.policies.front()))}};
  for (const Metric* metric : kMetrics) {
    const analysis::MeanEstimate mean = estimate(*metric, policy, run);
    summary[std::string(metric->name)] = {{"count", mean.count},
                                          {"mean", or_null(mean.mean)},
                                          {"sd", or_null(mean.standard_deviation)},
                                          {"ci_low", or_null(mean.low())},
                                          {"ci_high", or_null(mean.high())}};
  }
  summary["ode"] = ode_summary(scenario, policy);
  return summary;
}

}  // namespace

std::string summary_json(const StudyResults& study) {
  const Scenario& scenario = *study.scenario;
  const Work& work = study.work;
  std::vector<std::string> warnings = study.early_warnings;
  warnings.insert(warnings.end(), study.late_warnings.begin(), study.late_warnings.end());
  Json summary{{"format", kResultsFormat},
               {"stream_version", kernels::kStreamVersion},
               {"version", kVersion},
               {"title", scenario.title},
               {"time_unit", scenario.time_unit},
               {"backend", work.backend},
               {"hardware", work.hardware},
               {"seed", scenario.run->seed},
               {"replicates", scenario.run->replicates},
               {"warnings", warnings},
               {"cell_updates", work.cell_updates},
               {"seconds", work.seconds},
               {"total_cell_updates", work.total_cell_updates},
               {"total_seconds", work.total_seconds}};
  for (const Axis& axis : study.grid.axes) summary["vary"][axis.key] = axis.values;
  if (study.grid.is_sweep()) return format_json(summary);
  summary["population"] = scenario.lattice->population();
  summary["snapshots"] = Json::array();
  for (const auto& [policy, step, stem] : snapshot_files(scenario)) {
    summary["snapshots"].push_back({{"policy", scenario.policies[policy].name},
                                    {"time", scenario.run->time_at(step)},
                                    {"file", stem + ".npy"}});
  }
  for (std::size_t p = 0; p < study.run.policies.size(); ++p)
    summary["policies"].push_back(policy_summary(scenario, study.run, p));
  return format_json(summary);
}

}  // namespace epigrid::host

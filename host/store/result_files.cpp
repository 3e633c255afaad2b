#include "host/store/result_files.hpp"

#include <fmt/core.h>

#include "host/base/version.hpp"
#include "host/formats/csv.hpp"
#include "host/formats/file_names.hpp"
#include "host/formats/json.hpp"
#include "host/results/findings_output.hpp"
#include "host/results/metrics.hpp"

namespace epigrid::host {
namespace {

void write_header(CsvWriter& csv, std::initializer_list<std::string_view> columns) {
  for (const std::string_view column : columns) csv.text(column);
  csv.end_row();
}

void write_replicates(std::ostream& out, const Scenario& scenario, const Results& results) {
  const std::vector<std::string>& compartments = scenario.model->compartments;
  CsvWriter csv(out);
  csv.text("policy").text("replicate");
  for (const Metric* metric : kMetrics) csv.text(metric->name);
  for (const std::string& name : compartments) csv.text("final_" + name);
  csv.end_row();
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    std::uint64_t replicate = 0;
    for (const kernels::Outcome& outcome : results.policies[p].outcomes) {
      csv.text(scenario.policies[p].name).count(replicate++);
      for (const Metric* metric : kMetrics) csv.number(metric->of(outcome, *scenario.run));
      for (std::size_t c = 0; c < compartments.size(); ++c) csv.count(outcome.final_counts[c]);
      csv.end_row();
    }
  }
}

void write_series(std::ostream& out, const Scenario& scenario, const Results& results) {
  const kernels::Schedule& schedule = scenario.run->schedule;
  CsvWriter csv(out);
  write_header(csv, {"policy", "time", "compartment", "mean", "sd", "q025", "q500", "q975", "ode"});
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    const PolicyResults& policy = results.policies[p];
    auto counts = policy.series.begin();
    for (kernels::u32 record = 0; record < schedule.record_count(); ++record) {
      const double time = scenario.run->time_at(schedule.step_of_record(record));
      for (const std::string& compartment : scenario.model->compartments) {
        csv.text(scenario.policies[p].name).number(time).text(compartment);
        csv.number(counts->mean()).number(counts->standard_deviation());
        for (const double probability : {0.025, 0.5, 0.975})
          csv.number(counts->quantile(probability));
        csv.number(policy.ode ? std::optional(policy.ode->series[counts - policy.series.begin()])
                              : std::nullopt);
        csv.end_row();
        ++counts;
      }
    }
  }
}

void write_comparison(std::ostream& out, const Scenario& scenario, const Results& results) {
  const std::vector<PolicyResults>& policies = results.policies;
  CsvWriter csv(out);
  write_header(csv, {"policy", "baseline", "metric", "difference", "ci_low", "ci_high",
                     "share_lower", "pairs"});
  for (std::size_t p = 1; p < policies.size(); ++p) {
    for (const Metric* metric : kMetrics) {
      const PairedDifference paired = compare(*metric, policies[p], policies[0], *scenario.run);
      csv.text(scenario.policies[p].name).text(scenario.policies[0].name).text(metric->name);
      csv.number(paired.difference.mean);
      csv.number(paired.difference.low());
      csv.number(paired.difference.high());
      csv.number(paired.share_lower).count(paired.difference.count).end_row();
    }
  }
}

void write_survival(std::ostream& out, const Scenario& scenario, const Results& results) {
  CsvWriter csv(out);
  write_header(csv, {"policy", "time", "remaining", "ci_low", "ci_high"});
  for (const PolicyResults& policy : results.policies) {
    for (const auto& [time, remaining] : survival(policy, *scenario.run)) {
      csv.text(policy.name)
          .number(time)
          .number(remaining.mean)
          .number(remaining.low())
          .number(remaining.high())
          .end_row();
    }
  }
}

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

Json common_summary(const Scenario& scenario, const Results& work, std::uint64_t total_cell_updates,
                    const std::vector<std::string>& warnings) {
  return {{"format", kResultsFormat},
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
          {"total_cell_updates", total_cell_updates},
          {"total_seconds", work.total_seconds}};
}

}  // namespace

const std::array<CsvTable, 4> kCsvTables{{{"replicates.csv", write_replicates},
                                          {"series.csv", write_series},
                                          {"comparison.csv", write_comparison},
                                          {"survival.csv", write_survival}}};

std::vector<SnapshotFile> snapshot_files(const Scenario& scenario) {
  const std::vector<std::string> stems = distinct_stems(scenario.policy_names());
  std::vector<SnapshotFile> files;
  for (std::size_t p = 0; p < stems.size(); ++p) {
    for (const std::uint32_t step : scenario.run->snapshots)
      files.push_back(
          {p, step, fmt::format("snapshots/{}_t{}", stems[p], scenario.run->time_at(step))});
  }
  return files;
}

void stage_tables(OutputFolder& folder, const Scenario& scenario, const Results& results) {
  for (const CsvTable& table : kCsvTables)
    folder.stage(table.name, [&](std::ostream& out) { table.write(out, scenario, results); });
}

std::string run_summary(const Scenario& scenario, const Results& results,
                        const std::vector<std::string>& warnings) {
  Json summary = common_summary(scenario, results, results.total_cell_updates(), warnings);
  summary["population"] = scenario.lattice->population();
  summary["snapshots"] = Json::array();
  for (const auto& [policy, step, stem] : snapshot_files(scenario)) {
    summary["snapshots"].push_back({{"policy", scenario.policies[policy].name},
                                    {"time", scenario.run->time_at(step)},
                                    {"file", stem + ".npy"}});
  }
  for (std::size_t p = 0; p < results.policies.size(); ++p)
    summary["policies"].push_back(policy_summary(scenario, results, p));
  return format_json(summary);
}

std::string sweep_summary(const Scenario& scenario, const std::vector<Axis>& axes,
                          const Results& work, std::uint64_t total_cell_updates,
                          const std::vector<std::string>& warnings) {
  Json summary = common_summary(scenario, work, total_cell_updates, warnings);
  for (const Axis& axis : axes) summary["vary"][axis.key] = axis.values;
  return format_json(summary);
}

}  // namespace epigrid::host

#include "host/output/result_files.hpp"

#include "host/ensemble/metrics.hpp"
#include "host/output/csv.hpp"
#include "host/output/json.hpp"
#include "host/theory/findings_output.hpp"
#include "host/version.hpp"

namespace epigrid::host {
namespace {

struct FinishedRun {
  const Scenario& scenario;
  const Results& results;
  const std::vector<std::string>& warnings;
};

std::optional<double> bound(const analysis::MeanEstimate& estimate,
                            double analysis::Interval::*side) {
  if (!estimate.interval) return std::nullopt;
  return *estimate.interval.*side;
}

void write_header(CsvWriter& csv, std::initializer_list<std::string_view> columns) {
  for (const std::string_view column : columns) csv.text(column);
  csv.end_row();
}

void write_replicates(std::ostream& out, const FinishedRun& finished) {
  const Scenario& scenario = finished.scenario;
  const std::vector<std::string>& compartments = scenario.model->compartments;
  CsvWriter csv(out);
  csv.text("policy").text("replicate");
  for (const Metric* metric : kMetrics) csv.text(metric->name);
  for (const std::string& name : compartments) csv.text("final_" + name);
  csv.end_row();
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    std::uint64_t replicate = 0;
    for (const kernels::Outcome& outcome : finished.results.policies[p].outcomes) {
      csv.text(scenario.policies[p].name).count(replicate++);
      for (const Metric* metric : kMetrics) csv.number(metric->of(outcome, *scenario.run));
      for (std::size_t c = 0; c < compartments.size(); ++c) csv.count(outcome.final_counts[c]);
      csv.end_row();
    }
  }
}

void write_series(std::ostream& out, const FinishedRun& finished) {
  const Scenario& scenario = finished.scenario;
  const kernels::Schedule& schedule = scenario.run->schedule;
  CsvWriter csv(out);
  write_header(csv, {"policy", "time", "compartment", "mean", "sd", "q025", "q500", "q975", "ode"});
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    const PolicyResults& policy = finished.results.policies[p];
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

void write_comparison(std::ostream& out, const FinishedRun& finished) {
  const Scenario& scenario = finished.scenario;
  const std::vector<PolicyResults>& policies = finished.results.policies;
  CsvWriter csv(out);
  write_header(csv, {"policy", "baseline", "metric", "difference", "ci_low", "ci_high",
                     "share_lower", "pairs"});
  for (std::size_t p = 1; p < policies.size(); ++p) {
    for (const Metric* metric : kMetrics) {
      const PairedDifference paired = compare(*metric, policies[p], policies[0], *scenario.run);
      csv.text(scenario.policies[p].name).text(scenario.policies[0].name).text(metric->name);
      csv.number(paired.difference.mean);
      csv.number(bound(paired.difference, &analysis::Interval::low));
      csv.number(bound(paired.difference, &analysis::Interval::high));
      csv.number(paired.share_lower).count(paired.difference.count).end_row();
    }
  }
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

Json policy_summary(const Scenario& scenario, const PolicySettings& settings,
                    const PolicyResults& policy) {
  const RunSettings& run = *scenario.run;
  const std::uint64_t extinct = estimate(kExtinctionTime, policy, run).count;
  const analysis::Interval share = analysis::share_interval(extinct, run.replicates);
  Json summary{{"name", settings.name},
               {"strategy", settings.strategy},
               {"replicates", run.replicates},
               {"extinct", extinct},
               {"not_extinct", run.replicates - extinct},
               {"extinct_share",
                {{"mean", static_cast<double>(extinct) / run.replicates},
                 {"ci_low", share.low},
                 {"ci_high", share.high}}}};
  for (const Metric* metric : kMetrics) {
    const analysis::MeanEstimate mean = estimate(*metric, policy, run);
    summary[std::string(metric->name)] = {
        {"count", mean.count},
        {"mean", or_null(mean.mean)},
        {"sd", or_null(mean.standard_deviation)},
        {"ci_low", or_null(bound(mean, &analysis::Interval::low))},
        {"ci_high", or_null(bound(mean, &analysis::Interval::high))}};
  }
  summary["ode"] = ode_summary(scenario, policy);
  return summary;
}

void write_summary(std::ostream& out, const FinishedRun& finished) {
  const auto& [scenario, results, warnings] = finished;
  Json policies = Json::array();
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    policies.push_back(policy_summary(scenario, scenario.policies[p], results.policies[p]));
  }
  const Json summary{{"format", kResultsFormat},
                     {"stream_version", kernels::kStreamVersion},
                     {"version", kVersion},
                     {"title", scenario.title},
                     {"time_unit", scenario.time_unit},
                     {"backend", results.backend},
                     {"hardware", results.hardware},
                     {"seed", scenario.run->seed},
                     {"replicates", scenario.run->replicates},
                     {"policies", policies},
                     {"warnings", warnings},
                     {"cell_updates", results.cell_updates},
                     {"seconds", results.seconds}};
  out << format_json(summary);
}

void write_scenario(std::ostream& out, const FinishedRun& finished) {
  out << finished.scenario.toml;
}

struct ResultFile {
  const char* name;
  void (*write)(std::ostream&, const FinishedRun&);
};

constexpr std::array<ResultFile, 5> kResultFiles{{{"replicates.csv", write_replicates},
                                                  {"series.csv", write_series},
                                                  {"comparison.csv", write_comparison},
                                                  {"scenario.toml", write_scenario},
                                                  {"summary.json", write_summary}}};

}  // namespace

std::vector<std::string> result_file_names(const Scenario& scenario) {
  std::vector<std::string> names;
  names.reserve(kResultFiles.size() + scenario.input_files.size());
  for (const ResultFile& file : kResultFiles) names.emplace_back(file.name);
  for (const InputFile& file : scenario.input_files) names.push_back(file.kept_name);
  return names;
}

void write_results(OutputFolder& folder, const Scenario& scenario, const Results& results,
                   const std::vector<std::string>& warnings) {
  for (const InputFile& file : scenario.input_files) {
    folder.stage(file.kept_name, [&](std::ostream& out) { out << file.bytes; });
  }
  for (const ResultFile& file : kResultFiles) {
    folder.stage(file.name, [&](std::ostream& out) {
      file.write(out, {scenario, results, warnings});
    });
  }
  folder.publish();
}

}  // namespace epigrid::host

#include "host/studies/run/run_tables.hpp"

#include "host/ensemble/flow_series.hpp"
#include "host/ensemble/group_series.hpp"
#include "host/ensemble/metrics.hpp"
#include "host/studies/run/run_result.hpp"
#include "host/studies/run/run_rt.hpp"

namespace epigrid::host {
namespace {

const TableSpec::Group kPolicyAndTime{index_column("policy"),
                                      index_column("time", ColumnType::kNumber)};
const TableSpec::Group kCountColumns{{"mean"}, {"sd"}, {"q025"}, {"q500"}, {"q975"}, {"ode"}};

void write_counts(RowSink& rows, const analysis::CountDistribution& counts,
                  std::optional<double> ode) {
  rows.number(counts.mean()).number(counts.standard_deviation());
  for (const double probability : {0.025, 0.5, 0.975}) rows.number(counts.quantile(probability));
  rows.number(ode);
}

void write_replicates(RowSink& rows, const RunResult& run) {
  const Scenario& scenario = run.scenario();
  const std::vector<std::string>& compartments = scenario.model->compartments;

  std::vector<Metric> measures = measure_metrics(scenario.measures);
  std::erase_if(measures, [&](const Metric& metric) {
    return !scenario.measures.all[metric.measure].has_column();
  });
  rows.header(kReplicatesTable.header({compartments, names_of(measures)}));
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    std::uint64_t replicate = 0;
    for (const kernels::Outcome& outcome : run.results.policies[p].outcomes) {
      rows.text(scenario.policies[p].name).count(replicate);
      for (const Metric* metric : kMetrics) rows.number(metric->of(outcome, *scenario.run));
      for (std::size_t c = 0; c < compartments.size(); ++c) rows.count(outcome.final_counts[c]);
      for (const Metric& metric : measures)
        rows.number(metric.at(run.results.policies[p], replicate, *scenario.run));
      rows.end_row();
      ++replicate;
    }
  }
}

void write_series(RowSink& rows, const RunResult& run) {
  const Scenario& scenario = run.scenario();
  const kernels::Schedule& schedule = scenario.run->schedule;
  rows.header(kSeriesTable.header({date_if(scenario.calendar)}));
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    const PolicyResults& policy = run.results.policies[p];
    std::size_t index = 0;
    for (kernels::u32 record = 0; record < schedule.record_count(); ++record) {
      const double time = scenario.run->time_at(schedule.step_of_record(record));
      for (const std::string& compartment : scenario.model->compartments) {
        rows.text(scenario.policies[p].name).number(time).text(compartment);
        write_counts(rows, policy.series[index],
                     policy.ode ? std::optional(policy.ode->series[index]) : std::nullopt);
        end_row_at(rows, scenario.calendar, time);
        ++index;
      }
    }
  }
}

void write_groups(RowSink& rows, const RunResult& run) {
  const Scenario& scenario = run.scenario();
  const analysis::Model& model = *scenario.model;
  const kernels::Schedule& schedule = scenario.run->schedule;
  rows.header(kGroupsTable.header({date_if(scenario.calendar)}));
  for (const PolicyResults& policy : run.results.policies) {
    const GroupSeries series(scenario, policy);
    for (kernels::u32 record = 0; record < schedule.record_count(); ++record) {
      const double time = scenario.run->time_at(schedule.step_of_record(record));
      for (std::size_t group = 0; group < model.groups.names.size(); ++group) {
        for (std::size_t c = 0; c < model.compartments.size(); ++c) {
          rows.text(policy.name)
              .number(time)
              .text(model.groups.names[group])
              .text(model.compartments[c]);
          write_counts(rows, series.counts(record, group, c), series.ode(record, group, c));
          end_row_at(rows, scenario.calendar, time);
        }
      }
    }
  }
}

void write_flow(RowSink& rows, const FlowSeries& flow, std::size_t record) {
  rows.number(flow.mean(record)).number(flow.standard_deviation(record));
  for (const double probability : {0.025, 0.5, 0.975})
    rows.number(flow.quantile(record, probability));
}

std::vector<FlowSeries> series_of(const RunResult& run, std::size_t policy,
                                  const std::vector<FlowName>& names) {
  std::vector<FlowSeries> flows;
  flows.reserve(names.size());
  for (std::size_t f = 0; f < names.size(); ++f)
    flows.emplace_back(run.scenario(), run.results, policy, names, f);
  return flows;
}

void write_zones(RowSink& rows, const RunResult& run) {
  const Scenario& scenario = run.scenario();
  const kernels::Schedule& schedule = scenario.run->schedule;
  const std::vector<std::string>& zones = scenario.lattice->landscape.zone_names;
  std::vector<FlowName> names = flow_names(scenario);
  std::erase_if(names, [](const FlowName& name) { return name.is_time; });
  rows.header(kZonesTable.header({date_if(scenario.calendar)}));
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    const std::vector<FlowSeries> flows = series_of(run, p, names);
    for (kernels::u32 record = 0; record < schedule.record_count(); ++record) {
      const double time = scenario.run->time_at(schedule.step_of_record(record));
      for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        for (std::size_t f = 0; f < names.size(); ++f) {
          rows.text(scenario.policies[p].name).number(time).text(zones[zone]).text(names[f].name);
          write_flow(rows, flows[f].in_zone(zone), record);
          end_row_at(rows, scenario.calendar, time);
        }
      }
    }
  }
}

void write_flows(RowSink& rows, const RunResult& run) {
  const Scenario& scenario = run.scenario();
  const kernels::Schedule& schedule = scenario.run->schedule;
  const std::vector<FlowName> names = flow_names(scenario);
  rows.header(kFlowsTable.header({date_if(scenario.calendar)}));
  for (std::size_t p = 0; p < scenario.policies.size(); ++p) {
    if (!run.results.policies[p].has_flows()) continue;
    const std::vector<FlowSeries> flows = series_of(run, p, names);
    for (kernels::u32 record = 0; record < schedule.record_count(); ++record) {
      const double time = scenario.run->time_at(schedule.step_of_record(record));
      for (std::size_t f = 0; f < names.size(); ++f) {
        rows.text(scenario.policies[p].name).number(time).text(names[f].name);
        write_flow(rows, flows[f], record);
        end_row_at(rows.number(flows[f].ode(record)), scenario.calendar, time);
      }
    }
  }
}

void write_comparison(RowSink& rows, const RunResult& run) {
  const Scenario& scenario = run.scenario();
  const std::vector<PolicyResults>& policies = run.results.policies;
  rows.header(kComparisonTable.header());
  std::vector<Metric> metrics = measure_metrics(scenario.measures);
  std::ranges::transform(kMetrics, std::inserter(metrics, metrics.begin()),
                         [](const Metric* metric) { return *metric; });
  for (std::size_t p = 1; p < policies.size(); ++p) {
    for (const Metric& metric : metrics) {
      const PairedDifference paired = compare(metric, policies[p], policies[0], *scenario.run);
      rows.text(scenario.policies[p].name).text(scenario.policies[0].name).text(metric.name);
      rows.number(paired.difference.mean);
      rows.number(paired.difference.low());
      rows.number(paired.difference.high());
      rows.number(paired.share_lower).count(paired.difference.count).end_row();
    }
  }
}

void write_survival(RowSink& rows, const RunResult& run) {
  const Scenario& scenario = run.scenario();
  rows.header(kSurvivalTable.header({date_if(scenario.calendar)}));
  if (run.results.traits.imports) return;
  for (const PolicyResults& policy : run.results.policies) {
    for (const auto& [time, remaining] : survival(policy, *scenario.run)) {
      rows.text(policy.name)
          .number(time)
          .number(remaining.mean)
          .number(remaining.low())
          .number(remaining.high());
      end_row_at(rows, scenario.calendar, time);
    }
  }
}

}  // namespace

const TableSpec kReplicatesTable{"replicates",
                                 {{index_column("policy"),
                                   index_column("replicate", ColumnType::kInteger),
                                   {"doses", ColumnType::kInteger},
                                   {"infections", ColumnType::kInteger},
                                   {"peak_infected", ColumnType::kInteger},
                                   {"peak_time"},
                                   {"extinction_time"}},
                                  {{"final_*", ColumnType::kInteger}},
                                  {{"*"}}}};
const TableSpec kSeriesTable{
    "series", {kPolicyAndTime, {index_column("compartment")}, kCountColumns, {date_column()}}};
const TableSpec kGroupsTable{"groups",
                             {kPolicyAndTime,
                              {index_column("group"), index_column("compartment")},
                              kCountColumns,
                              {date_column()}}};
const TableSpec kFlowsTable{
    "flows", {kPolicyAndTime, {index_column("flow")}, kCountColumns, {date_column()}}};
const TableSpec kZonesTable{"zones",
                            {kPolicyAndTime,
                             {index_column("zone"), index_column("flow")},
                             {kCountColumns.begin(), kCountColumns.end() - 1},
                             {date_column()}}};
const TableSpec kComparisonTable{"comparison",
                                 {{index_column("policy"),
                                   {"baseline", ColumnType::kText},
                                   index_column("metric"),
                                   {"difference"},
                                   {"ci_low"},
                                   {"ci_high"},
                                   {"share_lower"},
                                   {"pairs", ColumnType::kInteger}}}};
const TableSpec kSurvivalTable{
    "survival", {kPolicyAndTime, {{"remaining"}, {"ci_low"}, {"ci_high"}}, {date_column()}}};

std::vector<ResultTable> RunResult::tables() const {
  const auto table = [this](const TableSpec& spec, void (*write)(RowSink&, const RunResult&)) {
    return ResultTable{&spec, [this, write](RowSink& rows) { write(rows, *this); }};
  };
  std::vector all{table(kReplicatesTable, write_replicates), table(kSeriesTable, write_series),
                  table(kComparisonTable, write_comparison), table(kSurvivalTable, write_survival),
                  table(kFlowsTable, write_flows)};
  if (scenario().model->has_groups()) all.push_back(table(kGroupsTable, write_groups));
  if (!scenario().lattice->landscape.zone_names.empty())
    all.push_back(table(kZonesTable, write_zones));
  all.push_back({&kRtTable, [this](RowSink& rows) {
                   write_rt(rows, scenario(), rt_series(scenario(), results, 0), false);
                 }});
  if (scenario().forecast) {
    all.push_back(
        {&kForecastTable, [this](RowSink& rows) { write_forecast(rows, scenario(), forecast); }});
  }
  return all;
}

}  // namespace epigrid::host

#include "host/results/sweep_table.hpp"

#include <algorithm>

#include "host/formats/csv.hpp"
#include "host/formats/delimited.hpp"

namespace epigrid::host {

const analysis::MeanEstimate& SweepRow::of(const Metric& metric) const {
  return metrics[std::find(kMetrics.begin(), kMetrics.end(), &metric) - kMetrics.begin()];
}

bool SweepRow::beats(const SweepRow& other) const {
  const auto cost = [](const SweepRow& row) {
    return std::pair(*row.of(kDoses).mean, *row.of(kInfections).mean);
  };
  return cost(*this) < cost(other) && cost(*this).second <= cost(other).second;
}

std::vector<SweepRow> sweep_rows(std::uint64_t point, const Results& results) {
  RunSettings run;
  run.dt = results.dt;
  std::vector<SweepRow> rows;
  for (const PolicyResults& policy : results.policies) {
    SweepRow& row = rows.emplace_back(SweepRow{point, policy.name, results.replicates()});
    for (std::size_t m = 0; m < kMetrics.size(); ++m)
      row.metrics[m] = estimate(*kMetrics[m], policy, run);
    row.eradication = eradication(policy);
    row.averted_per_dose = averted_per_dose(policy, results.policies.front());
  }
  for (SweepRow& row : rows)
    row.unbeaten = std::none_of(rows.begin(), rows.end(),
                                [&](const SweepRow& other) { return other.beats(row); });
  return rows;
}

void write_sweep_header(std::ostream& out, const Manifest& manifest) {
  CsvWriter csv(out);
  for (const Axis& axis : manifest.axes) csv.text(axis.key);
  csv.text("policy").text("replicates");
  const auto columns = [&](std::string_view name, std::initializer_list<const char*> endings) {
    for (const char* ending : endings) csv.text(std::string(name) + ending);
  };
  for (const Metric* metric : kMetrics)
    columns(metric->name, {"_mean", "_sd", "_ci_low", "_ci_high"});
  for (const char* name : {"extinct_share", "averted_per_dose"})
    columns(name, {"", "_ci_low", "_ci_high"});
  csv.text("unbeaten").end_row();
}

void write_sweep_row(std::ostream& out, const Manifest& manifest, const SweepRow& row) {
  CsvWriter csv(out);
  for (const std::string& value : manifest.values_at(row.point)) {
    if (parse_number(value)) {
      csv.numeral(value);
    } else {
      csv.text(value);
    }
  }
  csv.text(row.policy).count(row.replicates);
  for (const analysis::MeanEstimate& metric : row.metrics)
    csv.number(metric.mean)
        .number(metric.standard_deviation)
        .number(metric.low())
        .number(metric.high());
  for (const analysis::MeanEstimate& ratio : {row.eradication, row.averted_per_dose})
    csv.number(ratio.mean).number(ratio.low()).number(ratio.high());
  csv.count(row.unbeaten ? 1 : 0).end_row();
}

}  // namespace epigrid::host

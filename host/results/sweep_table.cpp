#include "host/results/sweep_table.hpp"

#include <algorithm>
#include <cmath>

#include "host/formats/delimited.hpp"

namespace epigrid::host {
namespace {

constexpr std::size_t kEradication = kMetrics.size();
constexpr std::size_t kAvertedPerDose = kEradication + 1;
constexpr std::size_t kFirstDeviation = 3 * (kAvertedPerDose + 1);

void pack(SweepRow& row, std::size_t place, const analysis::MeanEstimate& estimate) {
  row.numbers[3 * place] = estimate.mean.value_or(NAN);
  row.numbers[3 * place + 1] = estimate.low().value_or(NAN);
  row.numbers[3 * place + 2] = estimate.high().value_or(NAN);
  if (place < kMetrics.size())
    row.numbers[kFirstDeviation + place] = estimate.standard_deviation.value_or(NAN);
}

analysis::MeanEstimate unpacked(const SweepRow& row, std::size_t place) {
  const double* const own = &row.numbers[3 * place];
  analysis::MeanEstimate estimate;
  if (!std::isnan(own[0])) estimate.mean = own[0];
  if (!std::isnan(own[1])) estimate.interval = {own[1], own[2]};
  if (place < kMetrics.size() && !std::isnan(row.numbers[kFirstDeviation + place]))
    estimate.standard_deviation = row.numbers[kFirstDeviation + place];
  return estimate;
}

}  // namespace

analysis::MeanEstimate SweepRow::of(const Metric& metric) const {
  return unpacked(*this, std::find(kMetrics.begin(), kMetrics.end(), &metric) - kMetrics.begin());
}

analysis::MeanEstimate SweepRow::eradication() const { return unpacked(*this, kEradication); }

analysis::MeanEstimate SweepRow::averted_per_dose() const {
  return unpacked(*this, kAvertedPerDose);
}

bool SweepRow::beats(const SweepRow& other) const {
  const std::pair own(*of(kDoses).mean, *of(kInfections).mean);
  const std::pair others(*other.of(kDoses).mean, *other.of(kInfections).mean);
  return own < others && own.second <= others.second;
}

std::vector<SweepRow> sweep_rows(std::uint32_t point, const Results& results) {
  RunSettings run;
  run.dt = results.dt;
  std::vector<SweepRow> rows;
  for (const PolicyResults& policy : results.policies) {
    SweepRow& row = rows.emplace_back(SweepRow{point, false, results.replicates(), policy.name});
    for (std::size_t m = 0; m < kMetrics.size(); ++m)
      pack(row, m, estimate(*kMetrics[m], policy, run));
    pack(row, kEradication, eradication(policy));
    pack(row, kAvertedPerDose, averted_per_dose(policy, results.policies.front()));
  }
  for (SweepRow& row : rows)
    row.unbeaten = std::none_of(rows.begin(), rows.end(),
                                [&](const SweepRow& other) { return other.beats(row); });
  return rows;
}

void write_sweep_header(RowSink& rows, const SweepGrid& grid) {
  std::vector<std::string> names(grid.axes.size());
  std::ranges::transform(grid.axes, names.begin(), &Axis::key);
  names.insert(names.end(), {"policy", "replicates"});
  const auto columns = [&](std::string_view name, std::initializer_list<const char*> endings) {
    for (const char* ending : endings) names.push_back(std::string(name) + ending);
  };
  for (const Metric* metric : kMetrics)
    columns(metric->name, {"_mean", "_sd", "_ci_low", "_ci_high"});
  for (const char* name : {"extinct_share", "averted_per_dose"})
    columns(name, {"", "_ci_low", "_ci_high"});
  names.emplace_back("unbeaten");
  rows.header(names);
}

void write_sweep_row(RowSink& rows, const SweepGrid& grid, const SweepRow& row) {
  for (const std::string& value : grid.values_at(row.point))
    parse_number(value) ? rows.numeral(value) : rows.text(value);
  rows.text(row.policy).count(row.replicates);
  for (const Metric* metric : kMetrics) {
    const analysis::MeanEstimate mean = row.of(*metric);
    rows.number(mean.mean).number(mean.standard_deviation).number(mean.low()).number(mean.high());
  }
  for (const analysis::MeanEstimate& ratio : {row.eradication(), row.averted_per_dose()})
    rows.number(ratio.mean).number(ratio.low()).number(ratio.high());
  rows.count(row.unbeaten ? 1 : 0).end_row();
}

}  // namespace epigrid::host

#include "host/studies/sweep/sweep_table.hpp"

#include <algorithm>
#include <cmath>

#include "host/io/table/delimited.hpp"

namespace epigrid::host {
namespace {

enum Part : std::uint8_t { kMean, kDeviation, kMedian, kTail, kParts, kCount = kParts };
enum Index : std::uint8_t {
  kAverted = kParts * kMetrics.size(),
  kAvertedLow,
  kAvertedHigh,
  kMajorFrom,
  kGivenMajor,
  kGapDeviation
};

std::size_t index_of(const Metric& metric) {
  return kParts * (std::ranges::find(kMetrics, metric == kFreeShare ? kExtinctionTime : metric,
                                     [](const Metric* one) { return *one; }) -
                   kMetrics.begin());
}

double part_of(const SweepRow& row, const Metric& metric, Part part) {
  if (metric.is_measure())
    return (*row.measured)[SweepRow::kNumbersOfMeasure * metric.measure + part];
  return metric == (row.imports ? kExtinctionTime : kFreeShare)
             ? NAN
             : row.numbers[index_of(metric) + part];
}

void pack(SweepRow& row, const Metric& metric, const PolicyResults& policy,
          const RunSettings& run) {
  const bool is_free = metric == kFreeShare;
  const analysis::MeanEstimate mean =
      is_free ? free_share(policy, run) : estimate(metric, policy, run);
  const Quantiles spread =
      is_free && !mean.mean ? Quantiles{NAN, NAN, NAN} : quantiles(metric, policy, run);
  const std::array parts{mean.mean.value_or(NAN), mean.standard_deviation.value_or(NAN),
                         spread.median, is_free ? spread.q05 : spread.q95};
  if (metric.is_measure()) {
    row.measured->insert(row.measured->end(), parts.begin(), parts.end());
    row.measured->push_back(static_cast<double>(mean.count));
    return;
  }
  std::ranges::copy(parts, &row.numbers[index_of(metric)]);
  if (metric == kExtinctionTime) row.extinct = mean.count;
}

std::optional<double> if_finite(double value) {
  return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

std::vector<std::string> standard_metric_names() {
  return {kStandardColumns.begin(), kStandardColumns.end()};
}

const TableSpec::Group kVariedKeys{index_column("*", ColumnType::kNumber)};
const TableSpec::Group kMeanColumns{{"*_mean"}, {"*_sd"}, {"*_ci_low"}, {"*_ci_high"}};
const TableSpec::Group kQuantileColumns{{"*_median"}, {"*_q95"}};

void write_keys(RowSink& rows, const SweepGrid& grid, const SweepRow& row) {
  for (const std::string& value : grid.values_at(row.point))
    parse_number(value) ? rows.numeral(value) : rows.text(value);
  rows.text(row.policy());
}

}  // namespace

analysis::MeanEstimate SweepRow::of(const Metric& metric) const {
  std::uint64_t count = metric == kExtinctionTime ? extinct : replicates;
  if (metric.is_measure()) count = static_cast<std::uint64_t>(part_of(*this, metric, kCount));
  return kept_within(analysis::estimate_mean(count, part_of(*this, metric, kMean),
                                             part_of(*this, metric, kDeviation)),
                     run != nullptr ? range_of(metric, *run) : metric.range);
}

double SweepRow::median(const Metric& metric) const { return part_of(*this, metric, kMedian); }
double SweepRow::tail(const Metric& metric) const { return part_of(*this, metric, kTail); }
double SweepRow::major_from() const { return numbers[kMajorFrom]; }
double SweepRow::infections_given_major() const { return numbers[kGivenMajor]; }

analysis::MeanEstimate SweepRow::eradication() const {
  return imports ? analysis::MeanEstimate() : analysis::estimate_share(extinct, replicates);
}

analysis::MeanEstimate SweepRow::major_share() const {
  return std::isnan(major_from()) ? analysis::MeanEstimate()
                                  : analysis::estimate_share(majors, replicates);
}

analysis::MeanEstimate SweepRow::averted_per_dose() const {
  analysis::MeanEstimate ratio{replicates, if_finite(numbers[kAverted]), {}, {}};
  if (!std::isnan(numbers[kAvertedLow]))
    ratio.interval = {numbers[kAvertedLow], numbers[kAvertedHigh]};
  return ratio;
}

bool SweepRow::acted(const Measures& measures) const {
  for (std::size_t m = 0; m < measures.all.size(); ++m) {
    if (measures.all[m].is_of_action() && !measures.all[m].is_of_import &&
        part_of(*this, {"", nullptr, m}, kMean) > 0)
      return true;
  }
  return part_of(*this, kDoses, kMean) > 0;
}

double SweepRow::score(const Metric& objective) const {
  return objective.is_measure() && part_of(*this, objective, kCount) < replicates
             ? HUGE_VAL
             : part_of(*this, objective, kMean);
}

analysis::MeanEstimate SweepRow::gap_to(const SweepRow& best, const Metric& objective) const {
  const auto own = [&](Part part) { return part_of(*this, objective, part); };
  const auto other = [&](Part part) { return part_of(best, objective, part); };
  // Points share their random numbers, so taking them as independent errs on the side of doubt.
  const bool paired =
      point == best.point || (own(kMean) == other(kMean) && own(kDeviation) == other(kDeviation) &&
                              numbers[kGapDeviation] == 0);
  return analysis::estimate_mean(std::min(replicates, best.replicates), own(kMean) - other(kMean),
                                 paired ? numbers[kGapDeviation]
                                        : std::sqrt(own(kDeviation) * own(kDeviation) +
                                                    other(kDeviation) * other(kDeviation)));
}

bool SweepRow::dominates(const SweepRow& other, const Metric& objective) const {
  const std::pair own(score(kDoses), score(objective));
  const std::pair others(other.score(kDoses), other.score(objective));
  return own < others && own.second <= others.second;
}

std::vector<SweepRow> sweep_rows(std::uint32_t point, const Results& results) {
  RunSettings run;
  run.dt = results.dt;
  run.first_step = results.first_step;
  run.schedule.stop_at_extinction = results.traits.ends_when_free;
  const std::optional<double> common_threshold = major_from(results);
  std::vector<SweepRow> rows;
  for (const PolicyResults& policy : results.policies) {
    SweepRow& row =
        rows.emplace_back(SweepRow{point, false, results.traits.imports, results.replicates(), 0, 0,
                                   std::make_shared<std::string>(policy.name)});
    for (const Metric* metric : kMetrics)
      pack(row, row.imports && metric == &kExtinctionTime ? kFreeShare : *metric, policy, run);
    if (!policy.measured.empty()) {
      row.measured = std::make_unique<std::vector<double>>();
      row.measured->reserve(SweepRow::kNumbersOfMeasure * policy.measured.size());
    }
    for (std::size_t m = 0; m < policy.measured.size(); ++m)
      pack(row, {"", nullptr, m}, policy, run);
    const std::optional<double> threshold = major_from(policy, common_threshold);
    const analysis::MeanEstimate averted = averted_per_dose(results, policy);
    const analysis::MeanEstimate major =
        threshold ? estimate(kInfections, outbreaks_of(policy, *threshold, true).members, run)
                  : analysis::MeanEstimate();
    row.majors = major.count;
    std::ranges::transform(
        std::array{averted.mean, averted.low(), averted.high(), threshold, major.mean},
        &row.numbers[kAverted], [](std::optional<double> value) { return value.value_or(NAN); });
  }
  const Metric objective = objective_of(results.measures);
  const auto best = std::ranges::min_element(
                        rows, {}, [&](const SweepRow& row) { return row.score(objective); }) -
                    rows.begin();
  for (std::size_t p = 0; p < rows.size(); ++p)
    rows[p].numbers[kGapDeviation] =
        compare(objective, results.policies[p], results.policies[best], run)
            .difference.standard_deviation.value_or(NAN);
  for (SweepRow& row : rows)
    row.pareto_optimal = std::none_of(rows.begin(), rows.end(), [&](const SweepRow& other) {
      return other.dominates(row, objective);
    });
  return rows;
}

const TableSpec kSweepTable{"sweep",
                            {kVariedKeys,
                             {index_column("policy"), {"replicates", ColumnType::kInteger}},
                             kMeanColumns,
                             {{"extinct_share"},
                              {"extinct_share_ci_low"},
                              {"extinct_share_ci_high"},
                              {"averted_per_dose"},
                              {"averted_per_dose_ci_low"},
                              {"averted_per_dose_ci_high"},
                              {"unbeaten", ColumnType::kInteger}},
                             kMeanColumns}};

const TableSpec kOutbreaksTable{"outbreaks",
                                {kVariedKeys,
                                 {index_column("policy")},
                                 kQuantileColumns,
                                 {{"major_from"},
                                  {"major_share"},
                                  {"major_share_ci_low"},
                                  {"major_share_ci_high"},
                                  {"infections_given_major"},
                                  {"free_share"},
                                  {"free_share_ci_low"},
                                  {"free_share_ci_high"}},
                                 kQuantileColumns}};

void write_sweep_header(RowSink& rows, const SweepGrid& grid, const Measures& measures) {
  rows.header(kSweepTable.header(
      {grid.keys(), standard_metric_names(), names_of(measure_metrics(measures))}));
}

void write_sweep_row(RowSink& rows, const SweepGrid& grid, const Measures& measures,
                     const SweepRow& row) {
  write_keys(rows, grid, row);
  rows.count(row.replicates);
  const auto write_mean = [&](const Metric& metric) {
    const analysis::MeanEstimate mean = row.of(metric);
    rows.number(mean.mean).number(mean.standard_deviation).number(mean.low()).number(mean.high());
  };
  for (const Metric* metric : kMetrics) write_mean(*metric);
  for (const analysis::MeanEstimate& ratio : {row.eradication(), row.averted_per_dose()})
    rows.number(ratio.mean).number(ratio.low()).number(ratio.high());
  rows.count(row.pareto_optimal ? 1 : 0);
  for (const Metric& metric : measure_metrics(measures)) write_mean(metric);
  rows.end_row();
}

void write_outbreaks(RowSink& rows, const SweepGrid& grid, const Measures& measures,
                     std::span<const SweepRow> all) {
  const std::vector<Metric> added = measure_metrics(measures);
  rows.header(kOutbreaksTable.header({grid.keys(), standard_metric_names(), names_of(added)}));
  for (const SweepRow& row : all) {
    write_keys(rows, grid, row);
    const auto write_spread = [&](const Metric& metric) {
      rows.number(if_finite(row.median(metric))).number(if_finite(row.tail(metric)));
    };
    for (const Metric* metric : kMetrics) write_spread(*metric);
    const analysis::MeanEstimate major = row.major_share();
    const analysis::MeanEstimate free = row.of(kFreeShare);
    for (const std::optional<double>& value :
         {if_finite(row.major_from()), major.mean, major.low(), major.high(),
          if_finite(row.infections_given_major()), free.mean, free.low(), free.high()})
      rows.number(value);
    std::ranges::for_each(added, write_spread);
    rows.end_row();
  }
}

}  // namespace epigrid::host

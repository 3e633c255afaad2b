// Parameters, doses and case data that a table gives by time.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

#include "host/scenario/read/input_files.hpp"
#include "host/scenario/read/readers.hpp"
#include "host/scenario/tables/table_checks.hpp"
#include "host/scenario/tables/table_keys.hpp"

namespace epigrid::host {
namespace {

InputPreview preview_of(const InputSeries& input, const SeriesOptions& options,
                        const Scenario& scenario) {
  const TimeSeries& series = *input.series;
  const auto [min, max] = std::ranges::minmax(series.rows, {}, &TimedValue::value);
  const TimedValue& first = series.rows.front();
  InputPreview preview{input.key, input.path};
  preview.facts = {{"column", series.name.empty() ? "the second" : series.name},
                   {"rows", fmt::format("{}, from time {} to {}", series.rows.size(),
                                        moment_text(scenario, first.time),
                                        moment_text(scenario, series.rows.back().time))},
                   {"values", fmt::format("from {:.6g} to {:.6g}", min.value, max.value)}};
  if (!series.time_name.empty()) preview.facts.push_back({"times in", series.time_name});
  if (!options.where.empty()) preview.facts.push_back({"where", describe_filters(options.where)});
  if (options.has_periods)
    preview.facts.push_back(
        {"first period", fmt::format("from time {} to {}", moment_text(scenario, first.start),
                                     moment_text(scenario, first.time))});
  if (!series.notes.empty())
    preview.facts.push_back({"read so", fmt::format("{}", fmt::join(series.notes, "; "))});
  return preview;
}

InputSeries read_column(const Section& table, const std::string& likely_name, TableUse use,
                        ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  table.check_keys();
  SeriesOptions options = read_table_keys(table, context);
  options.likely_name = likely_name;
  warn_of_keys_for_counts(table, false, scenario.diagnostics);
  const Field file = table.require("table");
  const InputFile bytes = read_input_file(file, context);
  InputSeries input =
      read_series(file, bytes, {options}, use, context, scenario.diagnostics).front();
  scenario.corrects_a_table =
      scenario.corrects_a_table ||
      (!input.series->misreading_of_0_1.empty() && !options.is_from_release_0_1);
  return input;
}

std::uint64_t doses_in(const TimedValue& row, const Origin& origin) {
  if (row.value < 0)
    origin.fail(fmt::format("expected a whole number of doses, found {}; {}", row.value,
                            advice_on_negative(row.value)));
  if (row.value > 0x1p53 || row.value != std::floor(row.value))
    origin.fail(fmt::format(
        R"(expected a whole number of doses, found {}; if that has a separator of thousands, say which the decimal mark is, with decimal = "." or ",")",
        row.value));
  return static_cast<std::uint64_t>(row.value);
}

}  // namespace

std::vector<InputSeries> read_series(const Field& file, const InputFile& input,
                                     const std::vector<SeriesOptions>& options, TableUse use,
                                     ReadContext& context, Diagnostics& diagnostics) {
  ParsedScenario& scenario = context.scenario;
  std::vector<InputSeries> all;
  for (const auto& series : context.source.series_cache->read(input.bytes, input.path, options)) {
    const SeriesOptions& own = options[all.size()];
    const bool shares_column =
        std::ranges::count(options, to_lower(own.column),
                           [](const SeriesOptions& one) { return to_lower(one.column); }) > 1;
    std::string name = use == TableUse::kObservations ? own.column : series->name;
    if (shares_column && !own.where.empty()) name += " (" + describe_filters(own.where) + ")";
    scenario.series.push_back(
        all.emplace_back(InputSeries{file.origin().key, input.path, name, series}));
    scenario.previews.push_back(preview_of(all.back(), own, scenario));
    Diagnostics found = series->diagnostics;
    const Origin origin = use == TableUse::kObservations ? Origin{input.path, ""} : file.origin();
    append(found, check_series(*series, own, use, origin, scenario));
    // The columns of one table may give the same warning.
    for (Diagnostic& one : found) {
      if (std::ranges::count(diagnostics, one.text(), &Diagnostic::text) == 0)
        diagnostics.push_back(std::move(one));
    }
  }
  return all;
}

std::string advice_on_negative(double value) {
  return fmt::format(
      R"(to skip corrections add negative = "skip", or for a mark of a missing value, no_data = [{}])",
      value);
}

DecimalMark read_decimal_mark(const Field& field) {
  return field.exact_keyword() == 0 ? DecimalMark::kPoint : DecimalMark::kComma;
}

analysis::TimeTable read_parameter_table(const Section& table, const std::string& name,
                                         ReadContext& context) {
  const InputSeries input = read_column(table, name, TableUse::kParameter, context);
  analysis::TimeTable values;
  if (const auto field = table.find("between")) values.is_linear = field->keyword() == 1;
  for (const TimedValue& row : input.series->rows) {
    values.times.push_back(row.time);
    values.values.push_back(row.value);
  }
  return values;
}

void read_dose_table(const Section& table, ActionSettings& action, ReadContext& context) {
  constexpr std::uint32_t kMaxScheduleLength = 10'000'000;
  const InputSeries input =
      read_column(table, action.is_import ? "count" : "doses", TableUse::kDoses, context);
  const TimeSeries& column = *input.series;
  const std::string advice = advice_on_fractional_step(column, context.scenario);
  const RunSettings& run = *context.scenario.run;
  kernels::Action& pulses = action.numbers;
  std::map<std::uint32_t, std::uint64_t> by_step;
  std::uint64_t too_early = 0;
  for (const TimedValue& row : column.rows) {
    const Origin origin{fmt::format("{}:{}", input.path, row.line), ""};
    const std::uint64_t doses = doses_in(row, origin);
    too_early += row.time < 0 ? doses : 0;
    if (doses == 0 || row.time < 0 || row.time > run.time_at(pulses.stop)) continue;
    if (const std::uint32_t step = steps_in(row.time, run.dt, 0, origin, advice);
        step >= pulses.start)
      by_step[step] += doses;
  }
  if (too_early > 0 && column.rows.back().time >= 0) {
    context.scenario.diagnostics.push_back(warning(
        "doses_before_start", table.origin(),
        fmt::format(
            "{} {} come before time 0, and are not given; put those who had them in [initial]",
            too_early, action.unit)));
  }
  if (by_step.empty()) return;
  pulses.start = by_step.begin()->first;
  pulses.stop = by_step.rbegin()->first;
  pulses.every = 0;
  for (const auto& [step, doses] : by_step)
    pulses.every = std::gcd(pulses.every, step - pulses.start);
  pulses.every = std::max(pulses.every, 1U);
  const std::uint32_t indices = (pulses.stop - pulses.start) / pulses.every + 1;
  if (indices > kMaxScheduleLength)
    table.origin().fail(fmt::format("uneven pulses can span at most {} steps; take longer steps",
                                    kMaxScheduleLength));
  auto schedule = std::make_shared<std::vector<std::uint64_t>>(indices);
  for (const auto& [step, doses] : by_step)
    (*schedule)[(step - pulses.start) / pulses.every] = doses;
  pulses.doses = std::ranges::max(*schedule);
  pulses.schedule = schedule->data();
  action.schedule = std::move(schedule);
}

}  // namespace epigrid::host

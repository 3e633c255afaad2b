#include "host/studies/threshold/threshold_result.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace epigrid::host {

const TableSpec kLevelsTable{"levels",
                             {{{"duration"},
                               {"width"},
                               {"height"},
                               {"replicates", ColumnType::kInteger},
                               {"value"},
                               {"ci_low"},
                               {"ci_high"}}},
                             "level"};
const TableSpec kProbesTable{"probes",
                             {{{"duration"},
                               {"value"},
                               {"replicates", ColumnType::kInteger},
                               {"exponent"},
                               {"ci_low"},
                               {"ci_high"}}}};

std::string to_margin(double value, double margin) {
  if (!(margin > 1e-12 && margin < 1e6)) return fmt::format("{:.6g}", value);
  return format_fixed(value, std::max(0, 1 - static_cast<int>(std::floor(std::log10(margin)))));
}

std::vector<ResultTable> ThresholdResult::tables() const {
  const auto write_levels = [this](RowSink& rows) {
    rows.header(kLevelsTable.header());
    for (const auto& [duration, width, height, replicates, value, interval] : levels) {
      write_numbers(rows,
                    {duration, width, height, replicates, value, interval.low, interval.high});
      rows.end_row();
    }
  };
  const auto write_probes = [this](RowSink& rows) {
    rows.header(kProbesTable.header());
    for (const auto& [duration, value, replicates, growth, interval] : probes) {
      write_numbers(rows, {duration, value, replicates, growth, interval.low, interval.high});
      rows.end_row();
    }
  };
  return {{&kLevelsTable, write_levels}, {&kProbesTable, write_probes}};
}

Json ThresholdResult::own_json() const {
  return {{"key", key},
          {"policy", policy ? Json(*policy) : Json()},
          {"value", critical ? Json(critical->value) : Json()},
          {"ci_low", critical ? Json(critical->interval.low) : Json()},
          {"ci_high", critical ? Json(critical->interval.high) : Json()},
          {"mean_field", or_null(mean_field)},
          {"pairs", or_null(pairs)},
          {"spreads", critical ? Json(critical->spreads_above ? "above" : "below") : Json()},
          {"precision", precision},
          {"precision_met", is_precise},
          {"measure", measure ? Json(*measure) : Json()},
          {"kind", universality
                       ? Json(kUniversalityClassNames.at(static_cast<std::size_t>(*universality)))
                       : Json()},
          {"exponent", or_null(exponent)}};
}

void ThresholdResult::from_json(const Json& summary, const std::filesystem::path& folder) {
  key = summary.at("key");
  if (!summary.at("policy").is_null()) policy = summary.at("policy").get<std::string>();
  if (!summary.at("value").is_null()) {
    critical = CriticalValue{summary.at("value"),
                             {summary.at("ci_low"), summary.at("ci_high")},
                             summary.at("spreads") == "above"};
  }
  mean_field = optional_number(summary.at("mean_field"));
  pairs = optional_number(summary.at("pairs"));
  precision = summary.at("precision");
  is_precise = summary.at("precision_met");
  // Release 0.1 did not store the measure.
  if (const Json stored = summary.value("measure", Json()); !stored.is_null())
    measure = stored.get<std::string>();
  for (std::size_t i = 0; i < kUniversalityClassNames.size(); ++i) {
    if (summary.at("kind") == kUniversalityClassNames[i])
      universality = static_cast<UniversalityClass>(i);
  }
  exponent = optional_number(summary.at("exponent"));
  for (RowReader row(kLevelsTable, folder, kLevelsTable.header()); row.next_row();)
    levels.push_back({row.number(),
                      row.number(),
                      row.number(),
                      row.number(),
                      row.number(),
                      {row.number(), row.number()}});
  for (RowReader row(kProbesTable, folder, kProbesTable.header()); row.next_row();)
    probes.push_back(
        {row.number(), row.number(), row.number(), row.number(), {row.number(), row.number()}});
}

std::string ThresholdResult::describe() const {
  return fmt::format("The threshold of {} {}, seed {}", key,
                     policy ? "under “" + *policy + "”" : "with no policy", scenario().run->seed);
}

std::vector<TextTable> ThresholdResult::console_tables() const {
  if (levels.empty()) return {};
  TextTable table{"Estimates from successively longer runs, ± 95 % sampling error",
                  {{"duration", "cells", "replicates", "estimate"}},
                  0};
  for (const LevelRow& level : levels) {
    const double margin = level.interval.high - level.value;
    table.rows.push_back({fmt::format("{:.6g}", level.duration),
                          fmt::format("{} x {}", level.width, level.height),
                          format_fixed(level.replicates),
                          to_margin(level.value, margin) + " ± " + to_margin(margin, margin)});
  }
  return {table};
}

}  // namespace epigrid::host

#include "host/scenario/observations/strata_by_column.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/table/delimited.hpp"

namespace epigrid::host {
namespace {

/// Returns the index of the name that a label stands for. Failing an exact match, it may differ in
/// letter case, or be the same number, as "01" and "1" are.
std::optional<std::size_t> index_of_label(const std::string& label,
                                          std::span<const std::string> names) {
  if (const auto exact = std::ranges::find(names, label); exact != names.end())
    return exact - names.begin();
  const std::optional<double> number = read_number(label, ',');
  const auto is_alike = [&](const std::string& name) {
    return to_lower(name) == to_lower(label) || (number && read_number(name, ',') == number);
  };
  if (std::ranges::count_if(names, is_alike) != 1) return std::nullopt;
  return std::ranges::find_if(names, is_alike) - names.begin();
}

}  // namespace

std::vector<StratumRows> strata_by_column(const Field& by, const InputFile& data,
                                          const SeriesOptions& options, const ReadContext& context,
                                          Diagnostics& diagnostics) {
  const Scenario& scenario = context.scenario;
  const std::vector<std::string> no_zones;
  const std::vector<std::string>& zones =
      scenario.lattice ? scenario.lattice->landscape.zone_names : no_zones;
  const std::vector<std::string>& groups = scenario.model->groups.names;
  if (zones.empty() && groups.empty())
    by.fail("this needs a [zones] or a [groups] table; to choose some rows, use `where`");
  const auto column =
      context.source.series_cache->labels(data.bytes, data.path, options, by.label());
  if (!column->is_found) {
    by.fail(fmt::format(R"({} has no column "{}"{})", data.path, by.label(),
                        suggest(by.label(), column->header)));
  }
  std::vector<std::string> labels = column->labels;
  const auto is_among = [](const std::vector<std::string>& names) {
    return [&names](const std::string& label) { return index_of_label(label, names).has_value(); };
  };
  const auto of_zones = std::ranges::count_if(labels, is_among(zones));
  const auto of_groups = std::ranges::count_if(labels, is_among(groups));
  if (of_zones == of_groups && of_zones != 0)
    by.fail("this column's values could be zones or groups; rename the groups");
  const bool by_zone = groups.empty() || of_zones > of_groups;
  const std::vector<std::string>& names = by_zone ? zones : groups;

  std::vector<StratumRows> strata(names.size());
  for (const std::string& label : labels) {
    if (const std::optional<std::size_t> index = index_of_label(label, names)) {
      strata[*index].filter.values.texts.push_back(label);
    } else if (options.no_data && options.no_data->find(label)) {
      continue;
    } else if (is_missing(label)) {
      diagnostics.push_back(warning(
          "rows_without_stratum", by.origin(),
          fmt::format(
              R"(some rows of {} have no "{}", and are not fitted; if that is known, add no_data = ["{}"])",
              data.path, by.label(), label)));
    } else {
      by.fail(fmt::format(
          R"({} has "{}" in this column, which is no {}{}. To skip those rows, add no_data = ["{}"])",
          data.path, label, by_zone ? "zone" : "group", suggest(label, names), label));
    }
  }
  // A line list has no row for a place without cases, and those zeros are data.
  const bool lists_all =
      options.count_every > 0 &&
      std::ranges::count(options.where, to_lower(by.label()),
                         [](const RowFilter& filter) { return to_lower(filter.column); }) == 0;
  for (std::size_t s = 0; s < strata.size(); ++s) {
    strata[s].stratum = {by_zone ? Stratum::Kind::kZone : Stratum::Kind::kGroup, s};
    strata[s].filter.column = by.label();
    strata[s].has_rows = !strata[s].filter.values.texts.empty();
    if (!strata[s].has_rows) strata[s].filter.values.texts = {names[s]};
  }
  if (std::ranges::none_of(strata, &StratumRows::has_rows))
    by.fail(fmt::format("no row of {} that is read names a zone or a group here", data.path));
  if (!lists_all) std::erase_if(strata, [](const StratumRows& one) { return !one.has_rows; });
  return strata;
}

}  // namespace epigrid::host

#include "host/scenario/vary/point_lists.hpp"

#include <fmt/format.h>

#include "analysis/statistics/sobol.hpp"
#include "host/scenario/read/document.hpp"
#include "host/scenario/vary/ranges.hpp"

namespace epigrid::host {
namespace {

SweepGrid sample_of(const SweepRequest& request, ScenarioSource& source) {
  constexpr int kDigits = 7;
  const Origin origin{fmt::format("--sample {}", request.sample), ""};
  if (request.sample > kMaxPoints) origin.fail(fmt::format("the limit is {} points", kMaxPoints));
  if (request.axes.empty()) origin.fail("say what to sample, as in --vary parameters.beta=0.5:2");
  const std::vector<Range> ranges = parse_ranges(request.axes, source, source.diagnostics);
  const auto points = analysis::sobol_points(request.sample, ranges.size());
  SweepGrid grid{{}, true};
  for (std::size_t a = 0; a < ranges.size(); ++a) {
    Axis& axis = grid.axes.emplace_back(Axis{ranges[a].key, {}});
    for (const std::vector<double>& point : points)
      axis.values.push_back(ranges[a].at(point[a], kDigits));
  }
  return grid;
}

}  // namespace

std::vector<std::string> parameter_names(const ScenarioSource& source) {
  const Document document = edited_document(source);
  std::vector<std::string> names;
  if (const toml::table* table = document.table["parameters"].as_table()) {
    for (const auto& [name, value] : *table) names.emplace_back(name.str());
  }
  return names;
}

SweepGrid listed_in(std::vector<ValueColumn> columns, const std::string& file,
                    const ScenarioSource& source) {
  const std::vector<std::string> parameters = parameter_names(source);
  const Origin origin{file, ""};
  SweepGrid grid{{}, true};
  for (auto& [name, values] : columns) {
    const bool is_key = name.find('.') != std::string::npos;
    if (!is_key && std::ranges::count(parameters, name) == 0) {
      origin.fail(
          fmt::format("every column must be a parameter, or a key as --set takes it, so remove any "
                      "others; the column \"{}\" is not a parameter{}",
                      name, suggest(name, parameters)));
    }
    const std::string key = is_key ? name : "parameters." + name;
    if (std::ranges::count(grid.axes, key, &Axis::key) != 0)
      origin.fail(fmt::format("two columns are for {}; remove one", key));
    grid.axes.push_back({key, std::move(values)});
  }
  return grid;
}

SweepGrid points_of(const SweepRequest& request, ScenarioSource& source) {
  if (!request.points)
    return request.sample > 0 ? sample_of(request, source) : parse_axes(request.axes);
  if (request.sample > 0 || !request.axes.empty())
    Origin{"--points", ""}.fail("the table gives all the points, so leave out --vary and --sample");
  return listed_in(
      read_value_table(*request.points->bytes, request.points->path, kMaxPoints, source.diagnostics)
          .columns,
      request.points->path, source);
}

}  // namespace epigrid::host

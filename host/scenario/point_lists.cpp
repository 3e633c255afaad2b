#include "host/scenario/point_lists.hpp"

#include <fmt/format.h>

#include "analysis/statistics/sobol.hpp"
#include "host/formats/delimited.hpp"
#include "host/formats/text_table.hpp"
#include "host/formats/value_table.hpp"
#include "host/scenario/document.hpp"
#include "host/scenario/ranges.hpp"

namespace epigrid::host {
namespace {

/// A column is headed by a key, or by a parameter's name alone.
SweepGrid listed_in(const InputFile& file, std::size_t most_rows, ScenarioSource& source) {
  const Document document = edited_document(source);
  std::vector<std::string> parameters;
  if (const toml::table* table = document.table["parameters"].as_table()) {
    for (const auto& [name, value] : *table) parameters.emplace_back(name.str());
  }
  const Origin origin{file.path, ""};
  SweepGrid grid{{}, true};
  for (auto& [name, values] :
       read_value_table(*file.bytes, file.path, most_rows, source.warnings)) {
    const bool is_key = name.find('.') != std::string::npos;
    if (!is_key && std::ranges::count(parameters, name) == 0) {
      origin.fail(fmt::format(
          "every column must be a parameter, or a key as --set takes it, so remove any others; "
          "the column \"{}\" is no parameter{}",
          name, suggest(name, parameters)));
    }
    const std::string key = is_key ? name : "parameters." + name;
    if (std::ranges::count(grid.axes, key, &Axis::key) != 0)
      origin.fail(fmt::format("two columns are for {}; remove one", key));
    grid.axes.push_back({key, std::move(values)});
  }
  return grid;
}

SweepGrid sample_of(const SweepRequest& request, ScenarioSource& source) {
  constexpr int kDigits = 7;
  const Origin origin{fmt::format("--sample {}", request.sample), ""};
  if (request.sample > kMostPoints) origin.fail(fmt::format("the limit is {} points", kMostPoints));
  if (request.axes.empty()) origin.fail("say what to sample, as in --vary parameters.beta=0.5:2");
  const std::vector<Range> ranges = parse_ranges(request.axes, source, source.warnings);
  const auto points = analysis::sobol_points(request.sample, ranges.size());
  SweepGrid grid{{}, true};
  for (std::size_t a = 0; a < ranges.size(); ++a) {
    Axis& axis = grid.axes.emplace_back(Axis{ranges[a].key, {}});
    for (const std::vector<double>& point : points)
      axis.values.push_back(ranges[a].at(point[a], kDigits));
  }
  return grid;
}

/// One of the values, so that it is whole if they are. The first, if they are not all numbers.
std::string median_of(const std::vector<std::string>& values) {
  std::vector<std::pair<double, std::size_t>> numbers;
  for (const std::string& value : values) {
    const std::optional<double> number = parse_number(value);
    if (!number) return values.front();
    numbers.emplace_back(*number, numbers.size());
  }
  std::ranges::sort(numbers);
  return values[numbers[(numbers.size() - 1) / 2].second];
}

}  // namespace

SweepGrid points_of(const SweepRequest& request, ScenarioSource& source) {
  if (!request.points)
    return request.sample > 0 ? sample_of(request, source) : parse_axes(request.axes);
  if (request.sample > 0 || !request.axes.empty())
    Origin{"--points", ""}.fail("the table gives all the points, so leave out --vary and --sample");
  return listed_in(*request.points, kMostPoints, source);
}

Draws::Draws(InputFile table, ScenarioSource& source, const std::vector<std::string>& varied)
    : file(std::move(table)) {
  constexpr std::size_t kMostRows = 500'000;
  file.kept_name = kKeptName;
  rows = listed_in(file, kMostRows, source);
  for (const Axis& axis : rows.axes) {
    const Origin origin{file.path, axis.key};
    if (axis.key.starts_with("run."))
      origin.fail("all replicates share the keys under [run]; for this one, use `sweep --points`");
    if (std::ranges::count(varied, axis.key) != 0)
      origin.fail("this key is both drawn and varied; remove its column, or its --vary");
    if (std::ranges::any_of(source.overrides, [&](const Override& change) {
          return change.assignment.starts_with(axis.key + "=");
        }))
      source.warnings.push_back(origin.describe("the draws take the place of what --set gives"));
    const std::string assignment = axis.key + "=" + median_of(axis.values);
    source.overrides.push_back({assignment, "--draws " + assignment});
  }
}

std::vector<Axis> Draws::after(std::vector<Axis> axes) const {
  axes.insert(axes.end(), rows.axes.begin(), rows.axes.end());
  return axes;
}

std::vector<std::string> Draws::after(std::vector<std::string> values,
                                      std::uint32_t replicate) const {
  for (const Axis& axis : rows.axes) values.push_back(axis.values[replicate % size()]);
  return values;
}

std::string Draws::setting() const { return fmt::format("{} rows of {}", size(), file.setting()); }

std::string Draws::warning_for(std::uint32_t replicates) const {
  constexpr std::uint64_t kFewest = 20;
  if (replicates >= std::min(size(), kFewest)) return "";
  return Origin{file.path, ""}.describe(
      fmt::format("only {} of its {} will be used, one for each replicate; add --replicates",
                  replicates, counted(static_cast<double>(size()), "row")));
}

}  // namespace epigrid::host

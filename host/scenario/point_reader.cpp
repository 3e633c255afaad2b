#include "host/scenario/point_reader.hpp"

#include <algorithm>
#include <utility>

#include "host/formats/delimited.hpp"
#include "host/scenario/document.hpp"
#include "host/scenario/rates.hpp"
#include "host/scenario/readers.hpp"

namespace epigrid::host {
namespace {

/// One that `parse_number` reads as TOML would, or else as an expression would.
bool is_plain_number(const std::string& text) {
  const std::size_t point = text.find('.');
  const auto digit_at = [&](std::size_t i) {
    return i < text.size() && std::isdigit(text[i]) != 0;
  };
  return parse_number(text) && digit_at(0) && (point == std::string::npos || digit_at(point + 1));
}

AxisReach reach_of(const Axis& axis) {
  const std::string& key = axis.key;
  if (key.starts_with("parameters.") && std::ranges::count(key, '.') == 1 &&
      std::ranges::all_of(axis.values, is_plain_number))
    return AxisReach::kParameter;
  if (key.starts_with("initial.")) return AxisReach::kInitial;
  // The first two decide which policy another key means, and all of them what is counted.
  constexpr std::array kStructural{".name", ".strategy", ".action",
                                   ".unit", ".watch",    ".transitions"};
  if (key.starts_with("policy.") &&
      std::ranges::none_of(kStructural, [&](const char* ending) { return key.ends_with(ending); }))
    return AxisReach::kPolicy;
  return AxisReach::kAnything;
}

Override override_at(const SweepGrid& grid, std::size_t axis, std::uint64_t point) {
  std::string assignment =
      grid.axes[axis].key + "=" + grid.axes[axis].values[grid.place_on(axis, point)];
  return {assignment, "--vary " + assignment};
}

void set_parameter(Scenario& scenario, const Override& change) {
  const std::string_view assignment = change.assignment;
  const std::size_t first = assignment.find('.') + 1;
  const std::size_t equals = assignment.find('=');
  analysis::Parameters& parameters = scenario.model->parameters;
  const std::vector<std::string>& names = parameters.variable_names();
  const std::size_t parameter =
      std::find(names.begin(), names.end(), assignment.substr(first, equals - first)) -
      names.begin() - parameters.first_variable();
  scenario.parameter_origins.at(parameter).place = change.flag;
  parameters.set(parameter, *parse_number(assignment.substr(equals + 1)));
}

}  // namespace

std::vector<AxisReach> reaches_of(const SweepGrid& grid) {
  const auto table_of = [](const Axis& axis) { return axis.key.substr(0, axis.key.find('.')); };
  std::vector<AxisReach> reaches(grid.axes.size());
  std::ranges::transform(grid.axes, reaches.begin(), reach_of);
  // Within one table the order of changes can matter, so one such axis takes the others with it.
  for (std::size_t a = 0; a < reaches.size(); ++a) {
    for (std::size_t b = 0; b < reaches.size() && reaches[a] == AxisReach::kAnything; ++b) {
      if (table_of(grid.axes[a]) == table_of(grid.axes[b])) reaches[b] = AxisReach::kAnything;
    }
  }
  return reaches;
}

std::vector<Override> overrides_at(const SweepGrid& grid, std::uint64_t point) {
  std::vector<Override> overrides(grid.axes.size());
  for (std::size_t a = 0; a < overrides.size(); ++a) overrides[a] = override_at(grid, a, point);
  return overrides;
}

PointReader::PointReader(const ScenarioSource& source, const SweepGrid& grid,
                         const std::vector<AxisReach>& reaches)
    : source_(source), grid_(grid), reaches_(reaches), document_(std::make_unique<Document>()) {}

PointReader::~PointReader() = default;

bool PointReader::read(std::uint64_t point) {
  const std::optional<std::uint64_t> last = std::exchange(point_, {});
  const bool anew = !last || !read_changes(*last, point);
  if (anew) {
    scenario_ = {};  // First, so that two maps are never in memory together.
    scenario_ = read_scenario(source_, overrides_at(grid_, point), *document_);
  }
  point_ = point;
  return anew;
}

bool PointReader::read_changes(std::uint64_t last, std::uint64_t point) try {
  // Calls `apply` for all the axes of that reach, if any has another value now.
  const auto changes = [&](AxisReach reach, const auto& apply) {
    const auto wanted = [&](std::size_t a) { return reaches_[a] == reach; };
    if (grid_.combination(last, wanted) == grid_.combination(point, wanted)) return false;
    for (std::size_t a = 0; a < reaches_.size(); ++a) {
      if (wanted(a)) apply(override_at(grid_, a, point));
    }
    return true;
  };
  if (changes(AxisReach::kAnything, [](const Override& /*change*/) {})) return false;
  const auto edit = [&](const Override& change) { apply_override(*document_, change); };
  const Section root(document_->table, {source_.name, ""});
  scenario_.warnings.clear();
  if (changes(AxisReach::kParameter,
              [&](const Override& change) { set_parameter(scenario_, change); })) {
    check_starting_rates(scenario_);
    scenario_.expand_model();
  }
  if (changes(AxisReach::kInitial, edit)) read_initial(root, scenario_);
  if (!changes(AxisReach::kPolicy, edit)) return true;
  std::erase_if(scenario_.input_files,
                [](const InputFile& file) { return file.key.starts_with("policy."); });
  scenario_.readings.clear();
  scenario_.source = &source_;
  read_policies(root, scenario_);
  scenario_.source = nullptr;
  return true;
} catch (const InputError&) {
  return false;  // Reading it all gives the message that a run would.
}

}  // namespace epigrid::host

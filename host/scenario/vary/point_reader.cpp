#include "host/scenario/vary/point_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/io/table/delimited.hpp"
#include "host/scenario/forecast/forecast_clock.hpp"
#include "host/scenario/rates.hpp"
#include "host/scenario/read/document.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

/// Returns whether `parse_number` reads the text as TOML would, or else as an expression would.
bool is_plain_number(const std::string& text) {
  const std::size_t point = text.find('.');
  const auto digit_at = [&](std::size_t i) {
    return i < text.size() && std::isdigit(text[i]) != 0;
  };
  return parse_number(text) && digit_at(text.starts_with('-') ? 1 : 0) &&
         (point == std::string::npos || digit_at(point + 1));
}

Invalidation invalidation_of(const Axis& axis, const Scenario& first) {
  const Invalidation declared = effect_of(axis.key).invalidates;
  if (declared != Invalidation::kParameter) return declared;
  return !first.plan_reads_parameters && std::ranges::all_of(axis.values, is_plain_number)
             ? declared
             : Invalidation::kEverything;
}

Override override_of(const std::string& key, const std::string& value, const std::string& flag) {
  std::string assignment = key + "=" + value;
  return {assignment, flag + " " + assignment};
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
  scenario.origins.parameters.at(parameter).location = change.flag;
  parameters.set(parameter, *parse_number(assignment.substr(equals + 1)));
}

}  // namespace

VariedKeys::VariedKeys(const std::vector<Axis>& axes, const Scenario& first, std::string flag_name)
    : flag(std::move(flag_name)) {
  for (const Axis& axis : axes) {
    if (const auto other = alternative_to(axis.key);
        other && std::ranges::count(keys, *other) != 0) {
      throw InputError(fmt::format(
          "{} and {} are two ways to say one thing, so the second would replace the first "
          "everywhere; vary only one of them",
          *other, axis.key));
    }
    // A count is given for the compartment as a whole.
    if (axis.key.starts_with("initial.") && std::ranges::any_of(keys, [&](const std::string& key) {
          return key + ".count" == axis.key || key == axis.key + ".count";
        }))
      throw InputError(fmt::format(
          "{} is varied both as a share and as a count; vary only one of them", axis.key));
    keys.push_back(axis.key);
    invalidations.push_back(invalidation_of(axis, first));
  }
  const auto table_of = [&](std::size_t a) { return keys[a].substr(0, keys[a].find('.')); };
  // Within one table the order of changes can matter, so one such axis takes the others with it.
  for (std::size_t a = 0; a < invalidations.size(); ++a) {
    for (std::size_t b = 0;
         b < invalidations.size() && invalidations[a] == Invalidation::kEverything; ++b) {
      if (table_of(a) == table_of(b)) invalidations[b] = Invalidation::kEverything;
    }
  }
}

std::vector<Override> overrides_of(const std::vector<std::string>& keys,
                                   const std::vector<std::string>& values,
                                   const std::string& flag) {
  std::vector<Override> overrides(keys.size());
  for (std::size_t a = 0; a < keys.size(); ++a)
    overrides[a] = override_of(keys[a], values[a], flag);
  return overrides;
}

PointReader::PointReader(const ScenarioSource& source, const VariedKeys& varied)
    : source_(source), varied_(varied), document_(std::make_unique<Document>()) {}

PointReader::~PointReader() = default;

bool PointReader::read(std::vector<std::string> values) {
  const std::optional<std::vector<std::string>> last = std::exchange(values_, {});
  const bool anew = !last || !read_changes(*last, values);
  if (anew) {
    scenario_ = {};  // First, so that two maps are never in memory together.
    ReadContext context{source_, scenario_};
    read_scenario(context, overrides_of(varied_.keys, values, varied_.flag), *document_);
  }
  values_ = std::move(values);
  return anew;
}

bool PointReader::read_changes(const std::vector<std::string>& last,
                               const std::vector<std::string>& values) try {
  // Calls `apply` for all the keys that invalidate `part`, if any has another value now.
  const auto changes = [&](Invalidation part, const auto& apply) {
    bool differs = false;
    for (std::size_t a = 0; a < values.size(); ++a)
      differs = differs || (varied_.invalidations[a] == part && values[a] != last[a]);
    for (std::size_t a = 0; differs && a < values.size(); ++a) {
      if (varied_.invalidations[a] == part)
        apply(override_of(varied_.keys[a], values[a], varied_.flag));
    }
    return differs;
  };
  if (changes(Invalidation::kEverything, [](const Override& /*change*/) {})) return false;
  const auto edit = [&](const Override& change) { apply_override(*document_, change); };
  const Section root(document_->table, {source_.name, ""});
  scenario_.diagnostics.clear();
  const bool has_other_parameters = changes(
      Invalidation::kParameter, [&](const Override& change) { set_parameter(scenario_, change); });
  if (has_other_parameters) {
    check_starting_rates(scenario_);
    scenario_.expand_model();
  }
  if (changes(Invalidation::kInitialState, edit) ||
      (has_other_parameters && scenario_.initial_reads_parameters))
    read_initial(root, scenario_);
  if (!changes(Invalidation::kPolicies, edit) &&
      !(has_other_parameters && scenario_.policies_read_parameters))
    return true;
  std::erase_if(scenario_.input_files, [](const InputFile& file) {
    return file.key.starts_with("policy.") || file.key.starts_with("import.");
  });
  scenario_.previews.clear();
  scenario_.series.clear();
  ReadContext context{source_, scenario_};
  with_policies_from_time_zero(scenario_, [&] { read_policies(root, context); });
  return true;
} catch (const InputError&) {
  return false;  // Reading it all gives the message that a run would.
}

}  // namespace epigrid::host

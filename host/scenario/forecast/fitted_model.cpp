#include "host/scenario/forecast/fitted_model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "host/scenario/rates.hpp"
#include "host/scenario/read/document.hpp"

namespace epigrid::host {
namespace {

std::string value_or_unset(const ParsedScenario& scenario, const std::string& key) {
  const auto found = scenario.settings.find(key);
  return found != scenario.settings.end() ? found->second : "not set";
}

/// Returns a parameter's value at time 0, or NaN if there is no such parameter.
double starting_value(const Scenario& scenario, const std::string& name) {
  const analysis::Parameters& parameters = scenario.model->parameters;
  const std::vector<std::string>& names = parameters.variable_names();
  const std::size_t index = std::ranges::find(names, name) - names.begin();
  return index >= parameters.first_variable() && index < names.size()
             ? parameters.exact_variables(0, scenario.run->dt)[index]
             : NAN;
}

}  // namespace

FittedModel::FittedModel(const std::filesystem::path& folder, const std::vector<Override>& values,
                         std::uint32_t step)
    : folder_(folder), step_(step), source_(read_source(folder / "scenario.toml")) {
  source_.is_stored = true;
  fitted_ = source_.parse(values);
  rates_ = past_rates(fitted_);
}

bool FittedModel::is_structural(const std::string& key) {
  if (key.starts_with("transition.")) return !key.ends_with(".name") && !key.ends_with(".rate");
  return key.starts_with("model.") || key.starts_with("lattice.") || key.starts_with("groups.") ||
         key == "run.dt" || key == "run.scheme" || key == "run.start_date";
}

void FittedModel::lend_observations(ScenarioSource& source) const {
  if (edited_document(source).table.contains("fit")) return;
  Document own = edited_document(source_);
  toml::table& fit = *own.table["fit"].as_table();
  const std::filesystem::path data = folder_ / fit["data"].value_or(std::string());
  fit.insert_or_assign("data", std::filesystem::absolute(data).string());
  fit.is_inline(true);
  std::ostringstream text;
  text << fit;
  source.overrides.insert(source.overrides.begin(),
                          {"fit=" + text.str(), "the [fit] table of " + source_.name});
}

void FittedModel::refuse(const std::string& difference, const char* advice) const {
  Origin{"--from-fit " + folder_.string(), ""}.fail(fmt::format(
      "a forecast needs the model and the lattice of its fit, but {}. Undo that, or fit "
      "again{}",
      difference, advice));
}

void FittedModel::require_same_structure(const ParsedScenario& scenario) const {
  for (const ParsedScenario* one : {&fitted_, &scenario}) {
    for (const auto& entry : one->settings) {
      const std::string& key = entry.first;
      if (is_structural(key) && value_or_unset(fitted_, key) != value_or_unset(scenario, key))
        refuse(fmt::format("{} is {} there, and {} here", key, value_or_unset(fitted_, key),
                           value_or_unset(scenario, key)));
    }
  }
}

kernels::RateTable FittedModel::past_rates(const Scenario& scenario) const {
  RunSettings past = *scenario.run;
  past.first_step = 0;
  past.schedule.steps = step_;
  return tabulate_rates(scenario, past);
}

void FittedModel::require_same_maps(const Scenario& scenario) const {
  const std::size_t cells = kernels::padded_cells(scenario.lattice->geometry);
  const auto has_same_past = [&](const kernels::ParameterMap& a, const kernels::ParameterMap& b) {
    const auto band_at = [&](const kernels::ParameterMap& map, std::uint32_t step) {
      return map.values.all().subspan(
          std::min<std::size_t>(step / map.every, map.values.size() / cells - 1) * cells, cells);
    };
    const bool has_bands = std::max(a.values.size(), b.values.size()) > cells;
    for (std::uint32_t step = 0; step < (has_bands ? step_ : 1); ++step) {
      if ((step % a.every == 0 || step % b.every == 0) &&
          !std::ranges::equal(band_at(a, step), band_at(b, step)))
        return false;
    }
    return true;
  };
  if (!std::ranges::equal(scenario.lattice->landscape.tables.maps,
                          fitted_.lattice->landscape.tables.maps, has_same_past))
    refuse("a parameter's map differs before the last observation");
}

void FittedModel::require_same_past(const Scenario& scenario) const {
  for (const auto& [key, text] : fitted_.settings) {
    if (!key.starts_with("lattice.") || key == "lattice.movement.rate") continue;
    for (const std::string& name : analysis::identifiers_in(text)) {
      const double there = starting_value(fitted_, name);
      if (!std::isnan(there) && there != starting_value(scenario, name))
        refuse(fmt::format("the parameter {}, which {} reads, is {} there, and {} here", name, key,
                           there, starting_value(scenario, name)));
    }
  }
  require_same_maps(scenario);
  const kernels::RateTable rates = past_rates(scenario);
  if (rates.columns != rates_.columns ||
      compile_rates(scenario).programs != compile_rates(fitted_).programs)
    refuse("the rates depend on the cell in another way");
  const std::size_t groups = scenario.model->group_count();
  for (std::uint32_t step = 0; step < (rates.varies() || rates_.varies() ? step_ : 1); ++step) {
    const auto [here, there] =
        std::mismatch(rates.at(step), rates.at(step) + rates.columns, rates_.at(step));
    const std::size_t column = here - rates.at(step);
    if (column == rates.columns) continue;
    const std::size_t transition = column / groups;
    refuse(
        fmt::format("at time {:.12g} {} is {:.6g} there, and {:.6g} here",
                    fitted_.run->time_at(step),
                    transition < scenario.model->transitions.size()
                        ? fmt::format("the rate of transition {}", transition + 1)
                        : "a rate",
                    *there, *here),
        R"(. To change a rate from now on, use a policy with strategy = "scale", or step(t - ...))");
  }
}

}  // namespace epigrid::host

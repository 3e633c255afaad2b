#include "host/scenario/scenario.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/mean_field/mean_field_analysis.hpp"
#include "host/io/binary/binary_codec.hpp"
#include "host/io/text/text_file.hpp"
#include "host/scenario/forecast/forecast_clock.hpp"
#include "host/scenario/landscape/compile_rates.hpp"
#include "host/scenario/landscape/counting_model.hpp"
#include "host/scenario/model_lint.hpp"
#include "host/scenario/rates.hpp"
#include "host/scenario/read/document.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

void check_format(const Section& root) {
  const auto field = root.find("format");
  if (field && field->whole() > kScenarioFormat) {
    field->fail(fmt::format("this version of epigrid reads formats up to {}; use a newer one",
                            kScenarioFormat));
  }
}

void require_companions(const Section& root) {
  const std::vector<std::pair<std::string, std::string>> needs{
      {"parameters", "model"}, {"transition", "model"}, {"initial", "model"}, {"analysis", "model"},
      {"lattice", "model"},    {"policy", "model"},     {"policy", "run"},    {"patch", "lattice"},
      {"outcomes", "model"},   {"groups", "model"},     {"fit", "model"},     {"zones", "lattice"},
      {"import", "model"},     {"import", "run"}};
  for (const auto& [table, needed] : needs) {
    const auto field = root.find(table);
    if (field && !root.find(needed)) field->fail(fmt::format("this needs a [{}] table", needed));
  }
  if (!root.find("model") && !root.find("age")) {
    root.origin().fail(
        "there is no [model] table; `epigrid example paper` prints a scenario to start from");
  }
}

void read_period(const Field& field, ParsedScenario& scenario) {
  scenario.period = field.number();

  if (!scenario.model->varies_in_time()) {
    scenario.diagnostics.push_back(
        warning("period_unused", field.origin(), "has no effect, since no rate depends on t"));
  } else if (scenario.model->infected.size() > analysis::kMaxInfectedWithPeriod) {
    field.fail(fmt::format("with a period the limit is {} infected compartments",
                           analysis::kMaxInfectedWithPeriod));
  }
}

void read_analysis(const Section& table, ParsedScenario& scenario) {
  table.check_keys();
  if (const auto r0 = table.find("r0")) scenario.expects_r0_spatial = r0->exact_keyword() == 1;
  if (const auto period = table.find("period")) read_period(*period, scenario);
  const auto field = table.find("disease_free");
  if (!field) return;
  const analysis::Model& model = *scenario.model;
  scenario.disease_free = read_state(field->section(), scenario);
  for (const std::size_t c : model.infected) {
    // Rounding can leave a trace in the first compartment, which gets the rest.
    double& share = (*scenario.disease_free)[c];
    if (share > 1e-12)
      field->fail(
          fmt::format("{} is infected, so its share must be 0 here", model.compartments[c]));
    share = 0;
  }
}

void read_tables(const Section& root, ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  if (const auto field = root.find("title")) scenario.title = field->text();
  if (const auto field = root.find("time_unit")) scenario.time_unit = field->text();
  if (const auto field = root.find("run")) read_run(field->section(), scenario);
  scenario.forecast = context.source.forecast;
  if (scenario.forecast && scenario.run) scenario.run->layout_seed = scenario.forecast->seed;
  if (root.find("model")) read_model(root, context);
  if (root.find("lattice")) read_lattice(root, context);
  if (const auto field = root.find("groups")) read_groups(field->section(), context);
  if (const auto field = root.find("patch")) read_patches(*field, scenario);
  if (scenario.model) read_initial(root, scenario);
  read_policies(root, context);
  if (scenario.model) read_measures(root, scenario);
  if (const auto field = root.find("analysis")) read_analysis(field->section(), scenario);
  if (root.find("fit")) read_fit(root, context);
  if (const auto field = root.find("age")) read_age(field->section(), context);
}

}  // namespace

std::string InputFile::setting() const {
  return fmt::format("a file with checksum {:08x}", checksum(*bytes));
}

bool ActionSettings::imports(const analysis::Model& model) const {
  return has_pulses() && numbers.preventive && model.is_infected(numbers.to) &&
         std::ranges::any_of(from, [&](std::size_t c) { return !model.is_infected(c); });
}

std::uint64_t TriggerLevel::count_among(double population) const {
  // Less a rounding error, so that 0.07 of 100 is 7 and not 8.
  return static_cast<std::uint64_t>(std::ceil(value * (is_count ? 1 : population) * (1 - 1e-14)));
}

std::string PolicySettings::strategy() const {
  std::string text;
  for (const ActionSettings& action : own_actions())
    text += (text.empty() ? "" : " + ") + action.strategy;
  return text.empty() ? "none" : text;
}

std::vector<std::string> Scenario::policy_names() const {
  std::vector<std::string> names;
  names.reserve(policies.size());
  for (const PolicySettings& policy : policies) names.push_back(policy.name);
  return names;
}

const analysis::Model& Scenario::analysed_model() const {
  const bool size_matters =
      in_heads && (model->cell_heads() || (model->is_open() && lattice->counts->spec.per));
  return size_matters ? *in_heads : plain_model();
}

void Scenario::expand_model() {
  if (model->has_groups() || !model->stages.empty()) expansion.emplace(*model);
  if (!lattice || !lattice->counts || model->in_amounts ||
      (model->outside.empty() && !model->is_open()))
    return;
  if (model->has_groups()) follow_group_sizes(*this, *expansion);
  in_heads = model_in_heads(*this);
}

ParsedScenario ScenarioSource::parse(const std::vector<Override>& more) const {
  Document edited;
  ParsedScenario scenario;
  ReadContext context{*this, scenario};
  read_scenario(context, more, edited);
  toml::table& document = edited.table;
  document.insert("format", kScenarioFormat);
  const auto name_files = [&](const auto& name_of) {
    for (const InputFile& file : scenario.input_files) {
      if (!file.key.empty())
        replace_text(document, context.file_nodes.at(file.kept_name), std::invoke(name_of, file));
    }
  };
  name_files(&InputFile::setting);
  scenario.settings = flatten(document);
  name_files(&InputFile::kept_name);
  std::erase_if(scenario.settings,
                [](const auto& setting) { return !effect_of(setting.first).in_identity; });
  if (scenario.calendar)
    scenario.settings["the days in a unit of time"] =
        fmt::format("{}", scenario.calendar->days_per_unit);
  if (scenario.run) scenario.settings["run.seed"] = std::to_string(scenario.run->seed);
  if (scenario.lattice && scenario.lattice->has_mask) scenario.settings[kMaskSetting] = "on";
  // A fit that is told what it assumed, as a warning asks, can still be resumed.
  if (const auto dated_by = scenario.settings.find("fit.dated_by");
      dated_by != scenario.settings.end() &&
      to_lower(dated_by->second).find("end") != std::string::npos)
    scenario.settings.erase(dated_by);
  if (scenario.forecast) {
    const InputFile& kept = scenario.input_files.emplace_back(scenario.forecast->as_file());
    scenario.settings[ForecastStart::kSetting] = kept.setting();
  }
  if (scenario.corrects_a_table) scenario.settings[kTableSetting] = "on";
  scenario.settings.insert(scenario.sidecar_settings.begin(), scenario.sidecar_settings.end());
  scenario.toml = format_document(document);
  return scenario;
}

void read_scenario(ReadContext& context, const std::vector<Override>& more,
                   Document& document) try {
  const ScenarioSource& source = context.source;
  document = edited_document(source);
  for (const Override& change : more) apply_override(document, change);

  const Section root(document.table, {source.name, ""});
  check_format(root);
  root.check_keys();
  require_companions(root);
  ParsedScenario& scenario = context.scenario;
  scenario.name = source.name;
  scenario.diagnostics = source.diagnostics;
  read_tables(root, context);
  if (scenario.model) {
    require_no_share_per_head(scenario);
    check_starting_rates(scenario);
    lint_model(scenario);
    scenario.expand_model();
  }
  if (scenario.forecast) start_at_last_observation(scenario);
} catch (const InputError& error) {
  if (context.source.diagnostics.empty()) throw;
  // A wrong guess at the encoding may be the real cause.
  throw InputError(fmt::format("{}\n{}", error.what(), context.source.diagnostics.front().text()));
}

ScenarioSource read_source(const std::filesystem::path& path,
                           const std::vector<Override>& overrides) {
  ScenarioSource source{"", path.string(), overrides};
  source.text = read_text_file(path, source.diagnostics);
  return source;
}

ParsedScenario load_scenario(const std::filesystem::path& path,
                             const std::vector<Override>& overrides) {
  return read_source(path, overrides).parse();
}

ParsedScenario parse_scenario(const std::string& text, const std::string& name,
                              const std::vector<Override>& overrides) {
  return ScenarioSource{text, name, overrides}.parse();
}

}  // namespace epigrid::host

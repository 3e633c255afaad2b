#include "host/scenario/scenario.hpp"

#include <fmt/core.h>

#include "host/scenario/document.hpp"
#include "host/scenario/rates.hpp"
#include "host/scenario/readers.hpp"
#include "host/scenario/text_file.hpp"

namespace epigrid::host {
namespace {

void check_format(const Section& root) {
  const auto field = root.find("format");
  if (field && field->whole(1, UINT32_MAX) > kScenarioFormat) {
    field->fail(fmt::format("this version of epigrid reads formats up to {}; use a newer one",
                            kScenarioFormat));
  }
}

void require_companions(const Section& root) {
  const std::vector<std::pair<std::string, std::string>> needs{
      {"parameters", "model"}, {"transition", "model"}, {"initial", "model"}, {"analysis", "model"},
      {"lattice", "model"},    {"policy", "model"},     {"policy", "run"},    {"patch", "lattice"}};
  for (const auto& [table, needed] : needs) {
    const auto field = root.find(table);
    if (field && !root.find(needed)) field->fail(fmt::format("this needs a [{}] table", needed));
  }
  if (!root.find("model") && !root.find("age")) {
    root.origin().fail(
        "there is no [model] table; `epigrid example paper` prints a scenario to start from");
  }
}

void read_analysis(const Section& table, Scenario& scenario) {
  table.allow({"disease_free"});
  const auto field = table.find("disease_free");
  if (!field) return;
  const analysis::Model& model = *scenario.model;
  scenario.disease_free = read_shares(field->section(), model);
  for (const std::size_t c : model.infected) {
    // Rounding can leave a trace in the first compartment, which gets the rest.
    double& share = (*scenario.disease_free)[c];
    if (share > 1e-12)
      field->fail(
          fmt::format("{} is infected, so its share must be 0 here", model.compartments[c]));
    share = 0;
  }
}

void read_tables(const Section& root, Scenario& scenario) {
  if (const auto field = root.find("title")) scenario.title = field->text();
  if (const auto field = root.find("time_unit")) scenario.time_unit = field->text();
  if (root.find("model")) {
    read_model(root, scenario);
    const toml::table nobody;
    const auto initial = root.find("initial");
    scenario.initial_shares =
        read_shares(initial ? initial->section() : Section(nobody, {}), *scenario.model);
  }
  if (const auto field = root.find("run")) read_run(field->section(), scenario);
  if (const auto field = root.find("lattice")) read_lattice(field->section(), scenario);
  if (const auto field = root.find("patch")) {
    for (const Section& table : field->sections()) read_patch(table, scenario);
  }
  if (const auto field = root.find("policy")) {
    for (const Section& table : field->sections()) read_policy(table, scenario);
  }
  if (scenario.policies.empty()) scenario.policies.push_back({"none", "none", {}, {}});
  if (const auto field = root.find("analysis")) read_analysis(field->section(), scenario);
  if (const auto field = root.find("age")) read_age(field->section(), scenario);
}

}  // namespace

const InputFile& read_input_file(const Field& field, Scenario& scenario) {
  constexpr std::size_t kMostMebibytes = 2048;
  const std::filesystem::path path =
      std::filesystem::path(scenario.name).parent_path() / field.label();
  const std::string& key = field.origin().key;
  try {
    return scenario.input_files.emplace_back(
        InputFile{key, path.string(),
                  "inputs/" + key.substr(key.find('.') + 1) + to_lower(path.extension().string()),
                  read_bytes(path, kMostMebibytes)});
  } catch (const InputError& error) {
    field.fail(error.what());
  }
}

Scenario parse_scenario(const std::string& text, const std::string& name,
                        const std::vector<Override>& overrides) {
  toml::table document = parse_document(text, name);
  for (const Override& change : overrides) apply_override(document, change);

  const Section root(document, {name, ""});
  check_format(root);
  root.allow({"format", "title", "time_unit", "model", "parameters", "transition", "lattice",
              "initial", "patch", "run", "policy", "analysis", "age"});
  require_companions(root);
  Scenario scenario;
  scenario.name = name;
  read_tables(root, scenario);
  if (scenario.model) check_starting_rates(scenario);

  document.insert("format", kScenarioFormat);
  for (const InputFile& file : scenario.input_files) {
    *document.at_path(file.key).as_string() = file.kept_name;
  }
  scenario.toml = format_document(document);
  return scenario;
}

Scenario load_scenario(const std::filesystem::path& path, const std::vector<Override>& overrides) {
  std::vector<std::string> warnings;
  const std::string text = read_text_file(path, warnings);
  try {
    Scenario scenario = parse_scenario(text, path.string(), overrides);
    scenario.warnings.insert(scenario.warnings.begin(), warnings.begin(), warnings.end());
    return scenario;
  } catch (const InputError& error) {
    if (warnings.empty()) throw;
    // A wrong guess at the encoding may be the real cause.
    throw InputError(fmt::format("{}\n{}", error.what(), warnings.front()));
  }
}

}  // namespace epigrid::host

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
  if (const auto field = root.find("analysis")) {
    const Section table = field->section();
    table.allow({"disease_free"});
    if (const auto shares = table.find("disease_free"))
      read_shares(shares->section(), *scenario.model);
  }
  if (const auto field = root.find("age")) {
    field->section().allow({"max_age", "mortality", "incubation", "recovery", "contact",
                            "contact_file", "vaccination"});
  }
}

}  // namespace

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

#include <algorithm>
#include <sstream>

#include "host/api/internal.hpp"
#include "host/base/version.hpp"
#include "host/results/findings_output.hpp"
#include "host/results/trajectory.hpp"
#include "host/scenario/examples.hpp"
#include "host/scenario/mean_field.hpp"

namespace epigrid {
namespace {

std::shared_ptr<const Scenario::Data> changed(host::ScenarioSource source,
                                              const std::vector<std::string>& overrides,
                                              const std::vector<Scenario::File>& files) {
  for (const std::string& assignment : overrides) source.overrides.push_back({assignment});
  for (const auto& [name, bytes] : files) {
    source.files.insert(
        source.files.begin(),
        {"", (std::filesystem::path(source.name).parent_path() / name).string(), "", bytes});
  }
  host::Scenario parsed = in_public([&] { return source.parse(); });
  // The scenario must stay what it is if its files change, or the working directory does.
  for (const host::InputFile& file : parsed.input_files) {
    const auto same = [&](const host::InputFile& held) { return held.path == file.path; };
    if (std::none_of(source.files.begin(), source.files.end(), same)) source.files.push_back(file);
  }
  return std::make_shared<Scenario::Data>(Scenario::Data{std::move(source), std::move(parsed)});
}

}  // namespace

std::string version() { return host::kVersion; }

Scenario Scenario::load(const std::filesystem::path& path,
                        const std::vector<std::string>& overrides, const std::vector<File>& files) {
  return Scenario(changed(in_public([&] { return host::read_source(path); }), overrides, files));
}

Scenario Scenario::parse(const std::string& text, const std::vector<std::string>& overrides,
                         const std::vector<File>& files) {
  return Scenario(changed({text, "scenario"}, overrides, files));
}

Scenario Scenario::example(const std::string& name) {
  return Scenario(
      changed({in_public([&] { return host::example_named(name).text; }), name}, {}, {}));
}

std::vector<std::string> Scenario::example_names() {
  std::vector<std::string> names;
  for (const host::Example& example : host::built_in_examples()) names.push_back(example.name);
  return names;
}

Scenario Scenario::with(const std::vector<std::string>& overrides,
                        const std::vector<File>& files) const {
  return Scenario(changed(data_->source, overrides, files));
}

std::string Scenario::title() const { return data_->parsed.title; }
std::vector<std::string> Scenario::compartments() const {
  return data_->parsed.model ? data_->parsed.model->compartments : std::vector<std::string>();
}
std::vector<std::string> Scenario::policies() const { return data_->parsed.policy_names(); }
std::vector<std::string> Scenario::warnings() const { return data_->parsed.warnings; }
std::string Scenario::toml() const { return data_->parsed.toml; }

Table ode(const Scenario& scenario, const OdeOptions& options) {
  std::ostringstream csv;
  in_public([&] {
    host::write_trajectory(csv, scenario.data().parsed,
                           {options.policy, options.discrete, options.counts});
  });
  return parse_table(csv.str());
}

std::string analyze_json(const Scenario& scenario) {
  const host::Scenario& parsed = scenario.data().parsed;
  const analysis::Findings findings =
      in_public([&] { return analysis::analyze(host::analysis_input(parsed)); });
  if (findings.why_no_r0) throw InputError(host::locate(parsed, *findings.why_no_r0));
  return host::findings_json(parsed, findings);
}

std::string age_json(const Scenario& scenario) {
  const host::Scenario& parsed = scenario.data().parsed;
  return in_public([&] { return host::age_json(parsed, host::age_findings(parsed)); });
}

}  // namespace epigrid

#include <algorithm>

#include "host/api/internal.hpp"
#include "host/io/text/json.hpp"
#include "host/io/text/text_table.hpp"
#include "host/scenario/examples.hpp"
#include "host/scenario/parameter_values.hpp"

namespace epigrid {
namespace {

std::shared_ptr<const Scenario::Data> changed(host::ScenarioSource source,
                                              const std::vector<std::string>& overrides,
                                              const std::vector<Scenario::File>& files) {
  for (const std::string& assignment : overrides) source.overrides.push_back({assignment});
  for (const auto& [name, bytes] : files) {
    source.files.insert(source.files.begin(),
                        {"", (std::filesystem::path(source.name).parent_path() / name).string(), "",
                         std::make_shared<std::string>(bytes)});
  }
  host::ParsedScenario parsed = translate_errors([&] { return source.parse(); });
  // The scenario must stay what it is if its files change, or the working directory does.
  for (const host::InputFile& file : parsed.input_files) {
    const auto same = [&](const host::InputFile& held) { return held.path == file.path; };
    if (std::none_of(source.files.begin(), source.files.end(), same)) source.files.push_back(file);
  }
  return std::make_shared<Scenario::Data>(Scenario::Data{std::move(source), std::move(parsed)});
}

}  // namespace

host::ScenarioSource source_of(const ScenarioFile& file) {
  const bool is_piped = file.path == "-";
  host::ScenarioSource source = host::read_source(is_piped ? "/dev/stdin" : file.path);
  if (is_piped) source.name = "scenario";  // A name with no folder, as `Scenario::parse` gives.
  for (const auto& [assignment, flag] : file.overrides)
    source.overrides.push_back({assignment, flag});
  return source;
}

Scenario ScenarioFile::load() const {
  return Scenario(changed(translate_errors([&] { return source_of(*this); }), {}, {}));
}

Scenario Scenario::load(const std::filesystem::path& path,
                        const std::vector<std::string>& overrides, const std::vector<File>& files) {
  return Scenario(
      changed(translate_errors([&] { return host::read_source(path); }), overrides, files));
}

Scenario Scenario::parse(const std::string& text, const std::vector<std::string>& overrides,
                         const std::vector<File>& files) {
  return Scenario(changed({text, "scenario"}, overrides, files));
}

Scenario Scenario::example(const std::string& name) {
  return Scenario(changed({example_text(name), name}, {}, {}));
}

std::string Scenario::example_text(const std::string& name) {
  return translate_errors([&] { return host::example_named(name).text; });
}

std::vector<std::string> Scenario::example_names() {
  std::vector<std::string> names;
  for (const host::Example& example : host::built_in_examples()) names.push_back(example.name);
  return names;
}

std::string describe_examples() {
  std::vector<host::TextRow> rows;
  for (const auto& [name, question] : host::example_questions()) rows.push_back({name, question});
  return host::format_table(rows, 2);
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
std::vector<std::string> Scenario::warnings() const { return texts_of(data_->parsed.diagnostics); }
std::string Scenario::toml() const { return data_->parsed.toml; }

std::string Scenario::parameters_json() const {
  host::Json all = host::Json::object();
  for (const auto& [name, number, as_written] :
       host::parameter_values(data_->source, data_->parsed))
    all[name] = number ? host::Json(*number) : host::Json::parse(as_written);
  return host::format_json(all);
}

}  // namespace epigrid

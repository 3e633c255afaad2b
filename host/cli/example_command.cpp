#include <algorithm>

#include "host/base/embedded.hpp"
#include "host/cli/commands.hpp"
#include "host/formats/text_table.hpp"
#include "host/scenario/examples.hpp"

namespace epigrid::host {

std::vector<Example> built_in_examples() {
  std::vector<Example> examples;
  for (const auto& [path, text] : embedded_files()) {
    if (path.starts_with("examples/"))
      examples.push_back({std::filesystem::path(path).stem().string(), std::string(text)});
  }
  std::sort(examples.begin(), examples.end(),
            [](const Example& a, const Example& b) { return a.name < b.name; });
  return examples;
}

Example example_named(const std::string& name) {
  std::vector<std::string> names;
  for (const Example& example : built_in_examples()) {
    if (example.name == name || example.name + ".toml" == name) return example;
    names.push_back(example.name);
  }
  throw InputError("there is no example \"" + name + "\"" + suggest(name, names));
}

void example_command(const std::string& name, const Console& console) {
  if (!name.empty()) {
    console.results << example_named(name).text;
    return;
  }
  std::vector<TextRow> rows;
  for (const Example& example : built_in_examples())
    rows.push_back({example.name, parse_scenario(example.text, example.name).title});
  console.results << format_table(rows, 2);
  console.messages << "\nSave one with: epigrid example NAME > scenario.toml\n";
}

}  // namespace epigrid::host

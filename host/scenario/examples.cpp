#include "host/scenario/examples.hpp"

#include <algorithm>
#include <filesystem>
#include <sstream>

#include "host/base/embedded.hpp"
#include "host/base/input_error.hpp"

namespace epigrid::host {

std::vector<Example> built_in_examples() {
  std::vector<Example> examples;
  for (const auto& [path, text] : embedded_files()) {
    if (path.starts_with("examples/") && path.ends_with(".toml"))
      examples.push_back({std::filesystem::path(path).stem().string(), std::string(text)});
  }
  std::sort(examples.begin(), examples.end(),
            [](const Example& a, const Example& b) { return a.name < b.name; });
  return examples;
}

std::vector<std::pair<std::string, std::string>> example_questions() {
  std::vector<std::pair<std::string, std::string>> listed;
  std::istringstream page{std::string(embedded_files().at("examples/README.md"))};
  // A row there is "| QUESTION | [`NAME`](NAME.toml) | COMMAND |".
  for (std::string row; std::getline(page, row);) {
    const std::size_t link = row.find(" | [`");
    if (link == std::string::npos) continue;
    const std::size_t name = row.find('`', link) + 1;
    listed.emplace_back(row.substr(name, row.find('`', name) - name), row.substr(2, link - 2));
  }
  return listed;
}

Example example_named(const std::string& name) {
  std::vector<std::string> names;
  for (const Example& example : built_in_examples()) {
    if (example.name == name || example.name + ".toml" == name) return example;
    names.push_back(example.name);
  }
  throw InputError("there is no example \"" + name + "\"" + suggest(name, names));
}

}  // namespace epigrid::host

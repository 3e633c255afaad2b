// The scenarios of examples/.
#pragma once

#include <string>
#include <vector>

namespace epigrid::host {

struct Example {
  std::string name;
  std::string text;
};

/// Sorted by name.
std::vector<Example> built_in_examples();
/// Names, each with the question that it answers, as examples/README.md lists them.
std::vector<std::pair<std::string, std::string>> example_questions();

/// Throws InputError.
Example example_named(const std::string& name);

}  // namespace epigrid::host

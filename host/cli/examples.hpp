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

}  // namespace epigrid::host

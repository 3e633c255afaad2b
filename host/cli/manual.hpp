// What is generated from the definitions of the commands.
#pragma once

#include <string>

namespace CLI {
class App;
}

namespace epigrid::cli {

/// In roff.
std::string manual_page(const CLI::App& app);

std::string bash_completion(const CLI::App& app);

}  // namespace epigrid::cli

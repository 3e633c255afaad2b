// Choosing the back end that the user asked for.
#pragma once

#include <memory>
#include <string>

#include "kernels/backend.hpp"

namespace epigrid::host {

struct BackendChoice {
  std::string name = "auto";
  int threads = 0;  ///< 0 for all that the process may use.
  std::string simd{};
};

/// Throws InputError for an unknown name, and std::runtime_error for a back end that cannot run
/// here.
std::unique_ptr<kernels::Backend> choose_backend(const BackendChoice& choice);

}  // namespace epigrid::host

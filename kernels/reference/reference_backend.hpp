// The model one cell at a time, as docs/model.md states it. Other back ends are tested against it,
// so it shares only the streams and the threshold arithmetic with them.
#pragma once

#include <memory>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

std::unique_ptr<Backend> make_reference_backend(int threads);

}  // namespace epigrid::kernels

#pragma once

namespace epigrid::host {

/// From the project() line of CMakeLists.txt.
inline constexpr const char* kVersion = EPIGRID_VERSION;

}  // namespace epigrid::host

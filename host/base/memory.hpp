// How much memory this process may still take.
#pragma once

#include <string>

namespace epigrid::host {

/// The least of what the system has available, the control group's limit and the process's, in
/// bytes.
double available_memory();

/// "1.5 GiB"
std::string format_bytes(double bytes);

}  // namespace epigrid::host

// How much memory this process may still take.
#pragma once

#include <string>

#include "host/base/control_groups.hpp"

namespace epigrid::host {

/// What the machine has available, and what is left to each of the process's control groups.
std::vector<GroupLimit> shared_memory_limits();

/// From now on this process keeps to `bytes`, as one of the machine's `ranks`.
void keep_to_memory_share(double bytes, int ranks);

/// The least of the shared limits, its share of them and the process's own limit, in bytes.
double available_memory();

/// "1.5 GiB"
std::string format_bytes(double bytes);

/// The same, and whose share it is if there are several ranks.
std::string format_available(double bytes = available_memory());

}  // namespace epigrid::host

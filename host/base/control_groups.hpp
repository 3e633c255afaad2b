// The limits that containers and schedulers put on a process's control group, or on one above it.
// Versions 1 and 2 are read, under /sys/fs/cgroup. `root` is the top of the file tree.
#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

namespace epigrid::host {

/// What the processes of one group have between them.
struct GroupLimit {
  std::uint64_t group;  ///< The same for all of them, in whatever container. 0 is the machine.
  double amount;
};

/// The bytes that are left. Cached files count as free.
std::vector<GroupLimit> memory_limits(const std::filesystem::path& root = "/");

/// In cores: 1.5 is 150 ms of processor time in every 100.
std::vector<GroupLimit> cpu_quotas(const std::filesystem::path& root = "/");

}  // namespace epigrid::host

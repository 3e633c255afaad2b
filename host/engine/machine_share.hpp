// The cores and the memory that a process may use, alone or beside the other ranks of its machine.
#pragma once

#include <span>
#include <vector>

#include "host/base/control_groups.hpp"

namespace epigrid::host {

/// What a process would have if it were alone.
struct Allowance {
  std::vector<int> cores;            ///< Of its affinity mask.
  std::vector<GroupLimit> quotas{};  ///< In cores.
  std::vector<GroupLimit> memory{};  ///< In bytes.
};

Allowance own_allowance();

/// These are for process `own` of those on one machine. Each gets a thread at least.
int share_of_cores(std::span<const Allowance> all, std::size_t own);
double share_of_memory(std::span<const Allowance> all, std::size_t own);

/// OMP_NUM_THREADS, which job scripts set for any threaded program, or 0.
int threads_asked_for();

/// Those asked for, or one for each core that this process can keep busy.
int default_threads();

}  // namespace epigrid::host

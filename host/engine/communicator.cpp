#include "host/engine/communicator.hpp"

#include <algorithm>
#include <cstdlib>
#include <thread>

namespace epigrid::host {

int launched_ranks() {
  // Open MPI, MPICH and Slurm with PMI, and Slurm with PMIx. They are read before any thread
  // starts.
  // NOLINTNEXTLINE(concurrency-mt-unsafe)
  const auto read = [](const char* name) { return std::getenv(name); };
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE",
                           read("PMIX_RANK") != nullptr ? "SLURM_STEP_NUM_TASKS" : "PMI_SIZE"}) {
    if (const char* value = read(name)) return std::atoi(value);
  }
  return 1;
}

void in_step(Communicator* communicator, const std::function<void()>& step) {
  if (communicator == nullptr) return step();
  std::exception_ptr failure;
  try {
    step();
  } catch (...) {
    failure = std::current_exception();
  }
  if (communicator->sum(failure ? 1 : 0) == 0) return;
  // Ranks often fail alike, and then only the leader says why.
  const bool leader_failed = communicator->sum(failure && communicator->rank() == 0 ? 1 : 0) != 0;
  if (failure && (communicator->rank() == 0 || !leader_failed)) std::rethrow_exception(failure);
  throw OtherRankFailed();
}

BackendChoice choice_for_rank(BackendChoice choice, const Communicator& communicator) {
  const int cores = thread_count({});
  if (choice.threads == 0 && cores >= static_cast<int>(std::thread::hardware_concurrency()))
    choice.threads = std::max(cores / communicator.local_size(), 1);
  choice.gpu_turn = communicator.local_rank();
  return choice;
}

}  // namespace epigrid::host

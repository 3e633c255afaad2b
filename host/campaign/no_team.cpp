#include "host/campaign/team.hpp"
#include "host/input_error.hpp"

namespace epigrid::host {

bool built_with_mpi() { return false; }

std::unique_ptr<Team> join_team() {
  throw InputError(
      "this epigrid was built without MPI, so it cannot share work between ranks; build it with "
      "libopenmpi-dev, or use --shard");
}

}  // namespace epigrid::host

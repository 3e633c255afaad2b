#include "host/base/input_error.hpp"
#include "host/engine/communicator.hpp"

namespace epigrid::host {

bool built_with_mpi() { return false; }

std::unique_ptr<Communicator> join_ranks() {
  throw InputError(
      "this epigrid was built without MPI, so it cannot share work between ranks; build it with "
      "libopenmpi-dev, or use --shard");
}

}  // namespace epigrid::host

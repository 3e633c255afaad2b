#include <stdexcept>

#include "host/engine/communicator.hpp"

namespace epigrid::host {

std::string mpi_library() { return ""; }

std::unique_ptr<Communicator> join_ranks() { throw std::logic_error("this build has no MPI"); }

}  // namespace epigrid::host

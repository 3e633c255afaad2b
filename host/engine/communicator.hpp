// The processes that mpirun or srun started together. Rank 0 leads.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

namespace epigrid::host {

/// A point, and a range among its jobs that were left.
using Task = std::array<std::uint64_t, 3>;

class Communicator {
 public:
  virtual ~Communicator() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;
  /// Among the ranks on this machine.
  virtual int local_rank() const = 0;
  virtual int local_size() const = 0;

  /// Waits for all ranks, and gives each the sum of their numbers.
  virtual std::uint64_t sum(std::uint64_t number) = 0;

  /// Every rank, the leader too, does `work` on tasks that the leader's `deal` gives out as ranks
  /// come free. Once either throws on any rank no more are dealt, and it is thrown again there.
  virtual void share(const std::function<std::optional<Task>()>& deal,
                     const std::function<void(const Task&)>& work) = 0;
};

/// What a launcher has put in the environment, or 1.
int launched_ranks();

bool built_with_mpi();

/// Only once in a process. Throws InputError if the build has no MPI.
std::unique_ptr<Communicator> join_ranks();

}  // namespace epigrid::host

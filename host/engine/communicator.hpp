// The processes that mpirun or srun started together. Rank 0 leads.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "host/engine/backends.hpp"

namespace epigrid::host {

/// The start and the end of a stretch of a study's work, which is never empty.
using Task = std::array<std::uint64_t, 2>;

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

/// Ends a rank quietly, because another has failed and says why.
class OtherRankFailed : public std::exception {};

/// Does `step` on every rank, and throws on all of them if it throws on any. With no communicator
/// it only does it.
void in_step(Communicator* communicator, const std::function<void()>& step);

/// One GPU of those chosen, and a share of the cores if the launcher has not bound the rank to
/// some.
BackendChoice choice_for_rank(BackendChoice choice, const Communicator& communicator);

/// What a launcher has put in the environment, or 1.
int launched_ranks();

bool built_with_mpi();

/// Only once in a process. Throws InputError if the build has no MPI.
std::unique_ptr<Communicator> join_ranks();

}  // namespace epigrid::host

// A campaign's jobs, shared between ranks. Each rank saves its own results in the common folder.
#pragma once

#include "host/engine/communicator.hpp"
#include "host/studies/design.hpp"

namespace epigrid::host {

/// Ends a rank quietly, because another has failed and says why.
class OtherRankFailed : public std::exception {};

/// Does `step` on every rank, and throws on all of them if it throws on any.
void in_step(Communicator& communicator, const std::function<void()>& step);

/// One GPU of those chosen, and a share of the cores if the launcher has not bound the rank to
/// some.
BackendChoice choice_for_rank(BackendChoice choice, const Communicator& communicator);

/// Runs all the jobs that are left, and returns the cell updates of the whole team. The leader must
/// then gather the checkpoint.
std::uint64_t work_as_ranks(Communicator& communicator, const Design& design,
                            const BackendChoice& choice, const std::filesystem::path& out,
                            Supervision supervision);

/// What is stored for a point, made to fit the ensemble, or blank results. Throws InputError.
Results stored_results(const Checkpoint& checkpoint, std::uint64_t point, const Ensemble& ensemble);

}  // namespace epigrid::host

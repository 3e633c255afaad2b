// What the batches of a fit or a search have given so far. Such a study is fixed by its seed, so it
// resumes by starting again and reading from here what it would otherwise simulate.
#pragma once

#include "host/store/checkpoint.hpp"

namespace epigrid::host {

struct Journal {
  struct Batch {
    /// Of what was asked for. If another thing is asked for now, this and all after it are dropped.
    std::uint32_t fingerprint = 0;
    std::uint64_t cell_updates = 0;
    std::vector<double> numbers{};  ///< Of its items so far.
  };

  std::vector<Batch> batches;
  double seconds = 0;
};

std::string encode(const Journal& journal);
/// Throws Damaged.
Journal decode_journal(std::string_view bytes);

/// Empty if there is none.
Journal load_journal(const Checkpoint& checkpoint);
void save_journal(const Checkpoint& checkpoint, const Journal& journal);

}  // namespace epigrid::host

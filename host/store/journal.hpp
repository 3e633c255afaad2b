// The results of a fit's or a search's batches so far. Such a study is fixed by its seed, so it
// resumes by starting again and reading from the journal what it would otherwise simulate.
#pragma once

#include "host/store/checkpoint.hpp"

namespace epigrid::host {

struct Journal {
  struct Batch {
    /// A checksum of the request. If a resumed study makes another request, this batch and all
    /// after it are dropped.
    std::uint32_t fingerprint = 0;
    std::uint64_t cell_updates = 0;
    std::vector<double> numbers{};  ///< The numbers of the batch's items that are done so far.
    std::vector<std::string>
        attachments{};  ///< The bytes of each of those items, if they have any.
  };

  std::vector<Batch> batches;
  double seconds = 0;
};

std::string encode(const Journal& journal);
/// Reads a journal that `encode` wrote. Throws CorruptData.
Journal decode_journal(std::string_view bytes);

/// Returns the checkpoint's journal, or an empty journal if it has none.
Journal load_journal(const Checkpoint& checkpoint);
void save_journal(const Checkpoint& checkpoint, const Journal& journal);

}  // namespace epigrid::host

#include "host/store/journal.hpp"

namespace epigrid::host {

std::string encode(const Journal& journal) {
  Encoder out;
  out.real(journal.seconds);
  for (const Journal::Batch& batch : journal.batches) {
    out.whole(batch.fingerprint);
    out.whole(batch.cell_updates);
    out.whole(batch.numbers.size());
    for (const double number : batch.numbers) out.real(number);
  }
  return std::move(out.bytes);
}

Journal decode_journal(std::string_view bytes) {
  Decoder in(bytes);
  Journal journal{{}, in.real()};
  while (!in.at_end()) {
    Journal::Batch& batch = journal.batches.emplace_back(
        Journal::Batch{static_cast<std::uint32_t>(in.whole(UINT32_MAX)), in.whole()});
    for (std::size_t left = in.count(); left > 0; --left) batch.numbers.push_back(in.real());
  }
  return journal;
}

Journal load_journal(const Checkpoint& checkpoint) {
  Journal journal;
  for (const CheckpointFile& file : checkpoint.files("journal"))
    checkpoint.read(file, [&](std::string_view bytes) { journal = decode_journal(bytes); });
  return journal;
}

void save_journal(const Checkpoint& checkpoint, const Journal& journal) {
  checkpoint.write({"journal", {0}}, [&](const Put& put) { put(encode(journal)); });
}

}  // namespace epigrid::host

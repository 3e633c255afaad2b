#include "host/store/journal.hpp"

namespace epigrid::host {

namespace {

/// The number, which no fingerprint is, that starts the attachments of the batch before.
constexpr std::uint64_t kAttachmentsMark = std::uint64_t{1} << 32U;

}  // namespace

std::string encode(const Journal& journal) {
  Encoder out;
  out.real(journal.seconds);
  for (const Journal::Batch& batch : journal.batches) {
    out.whole(batch.fingerprint);
    out.whole(batch.cell_updates);
    out.whole(batch.numbers.size());
    for (const double number : batch.numbers) out.real(number);
    if (batch.attachments.empty()) continue;
    out.whole(kAttachmentsMark);
    out.whole(batch.attachments.size());
    for (const std::string& bytes : batch.attachments) out.text(bytes);
  }
  return std::move(out.bytes);
}

Journal decode_journal(std::string_view bytes) {
  Decoder in(bytes);
  Journal journal{{}, in.real()};
  while (!in.at_end()) {
    const std::uint64_t first = in.whole(journal.batches.empty() ? UINT32_MAX : kAttachmentsMark);
    if (first == kAttachmentsMark) {
      for (std::size_t left = in.count(); left > 0; --left)
        journal.batches.back().attachments.emplace_back(in.text());
      continue;
    }
    Journal::Batch& batch =
        journal.batches.emplace_back(Journal::Batch{static_cast<std::uint32_t>(first), in.whole()});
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

#include "host/store/checksummed_file.hpp"

#include <fmt/format.h>

#include <boost/interprocess/file_mapping.hpp>
#include <boost/interprocess/mapped_region.hpp>
#include <cstring>
#include <fstream>

#include "host/base/input_error.hpp"
#include "host/io/binary/atomic_file.hpp"
#include "host/store/checkpoint_format.hpp"

namespace epigrid::host {
namespace {

constexpr std::string_view kMark = "EPIGRID\x1A";
constexpr std::size_t kHeader = 16;

std::string word_bytes(std::uint32_t word) {
  return {reinterpret_cast<const char*>(&word), sizeof word};
}

std::uint32_t word_at(std::string_view bytes, std::size_t offset) {
  std::uint32_t word = 0;
  std::memcpy(&word, &bytes[offset], sizeof word);
  return word;
}

[[noreturn]] void fail_as_corrupt(const std::filesystem::path& path, const CorruptData& error) {
  const std::string name = path.filename().string();
  const bool can_be_redone = name.starts_with("results") || name.starts_with("points") ||
                             name.starts_with("midway") || name.starts_with("warnings");
  Origin{path.string(), ""}.fail(fmt::format(
      "the checkpoint is damaged: {}. Restore it from a copy, or {}", error.what(),
      can_be_redone ? "delete it and --resume to redo its part" : "start again with --force"));
}

}  // namespace

void write_checksummed(const std::filesystem::path& path, std::uint32_t format,
                       std::uint32_t identity, const std::function<void(const Put&)>& write) {
  write_atomically(path, [&](std::ostream& out) {
    const std::string header = std::string(kMark) + word_bytes(format) + word_bytes(identity);
    std::uint32_t sum = checksum(header);
    out << header;
    write([&](std::string_view part) {
      sum = checksum(part, sum);
      out << part;
    });
    out << word_bytes(sum);
  });
}

void read_checksummed(const std::filesystem::path& path, std::optional<std::uint32_t> identity,
                      const std::function<void(std::string_view)>& read) {
  namespace ipc = boost::interprocess;
  constexpr std::size_t kTrailer = 4;
  const Origin origin{path.string(), ""};
  try {
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    if (error) origin.fail("cannot read the checkpoint: " + error.message());
    if (size < kHeader + kTrailer) throw CorruptData("it is truncated");
    // Mapped, so that a large lattice is not held twice.
    const ipc::mapped_region region(ipc::file_mapping(path.c_str(), ipc::read_only),
                                    ipc::read_only);
    const std::string_view bytes(static_cast<const char*>(region.get_address()), region.get_size());
    if (!bytes.starts_with(kMark)) throw CorruptData("it has the wrong header");
    if (checksum(bytes.substr(0, size - kTrailer)) != word_at(bytes, size - kTrailer))
      throw CorruptData("its checksum is wrong");
    if (const std::uint32_t format = word_at(bytes, kMark.size()); format > kCheckpointFormat) {
      origin.fail(
          fmt::format("the checkpoint has format {}, and this version of epigrid reads up to {}; "
                      "use a newer one",
                      format, kCheckpointFormat));
    }
    if (identity && *identity != word_at(bytes, kMark.size() + 4))
      throw CorruptData("it belongs to another run");
    read(bytes.substr(kHeader, size - kHeader - kTrailer));
  } catch (const ipc::interprocess_exception& error) {
    origin.fail(std::string("cannot read the checkpoint: ") + error.what());
  } catch (const CorruptData& error) {
    fail_as_corrupt(path, error);
  }
}

void read_checksummed_part(const std::filesystem::path& path, std::uint64_t offset,
                           std::uint64_t size,
                           const std::function<void(std::string_view)>& read) try {
  std::string bytes(size, 0);
  if (!std::ifstream(path, std::ios::binary).seekg(kHeader + offset).read(bytes.data(), size))
    throw CorruptData("it has changed while it was read");
  read(bytes);
} catch (const CorruptData& error) {
  fail_as_corrupt(path, error);
}

}  // namespace epigrid::host

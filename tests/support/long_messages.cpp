// Run as several ranks: passes messages of the given length between them, and exits with 1 if one
// arrives changed.
#include <algorithm>
#include <cstdio>
#include <string>

#include "host/engine/communicator.hpp"

namespace {

/// A prime, so that a piece in the wrong place shows.
constexpr std::size_t kPeriod = 251;

std::string message(std::size_t size, int rank) {
  std::string bytes(size, '\0');
  for (std::size_t i = 0; i < std::min(size, kPeriod); ++i) bytes[i] = static_cast<char>(i + rank);
  for (std::size_t done = kPeriod; done < size; done *= 2)
    std::copy_n(bytes.data(), std::min(done, size - done), &bytes[done]);
  return bytes;
}

bool is_message(std::string_view bytes, std::size_t size, int rank) {
  const std::size_t head = std::min(size, kPeriod);
  return bytes.size() == size && bytes.starts_with(message(head, rank)) &&
         bytes.substr(head) == bytes.substr(0, size - head);
}

}  // namespace

int main(int /*count*/, char** arguments) {
  const std::size_t longest = std::stoull(arguments[1]);
  const auto ranks = epigrid::host::join_ranks();
  const int own = ranks->rank();
  bool is_right = is_message(ranks->from_leader(message(own == 0 ? longest : 0, 0)), longest, 0);
  // The first rank's part is long, the second's is short, and any others have none.
  const auto size_of = [&](int rank) -> std::size_t {
    return rank == 0 ? longest : rank == 1 ? 999 : 0;
  };
  const std::vector<std::string> parts = ranks->gather(message(size_of(own), own));
  for (int rank = 0; rank < ranks->size(); ++rank)
    is_right = is_right && is_message(parts[rank], size_of(rank), rank);
  std::puts(is_right ? "intact" : "changed");
  return is_right ? 0 : 1;
}

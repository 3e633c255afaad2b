#include "host/base/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <fstream>
#include <limits>

namespace epigrid::host {
namespace {

constexpr double kNoLimit = std::numeric_limits<double>::infinity();

std::atomic<double> memory_share{kNoLimit};
std::atomic<int> memory_sharers{1};

double system_memory() {
  std::ifstream info("/proc/meminfo");
  for (std::string word; info >> word;) {
    double kibibytes = 0;
    if (word == "MemAvailable:" && info >> kibibytes) return kibibytes * 1024;
  }
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

double address_space_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return kNoLimit;
  return static_cast<double>(limit.rlim_cur);
}

}  // namespace

std::vector<GroupLimit> shared_memory_limits() {
  std::vector<GroupLimit> limits = memory_limits();
  limits.push_back({0, system_memory()});
  return limits;
}

void keep_to_memory_share(double bytes, int ranks) {
  memory_share = bytes;
  memory_sharers = ranks;
}

double available_memory() {
  // The shared limits shrink as other ranks take their shares, but not below this one's.
  const double shared = std::ranges::min(shared_memory_limits(), {}, &GroupLimit::amount).amount;
  return std::min({shared, memory_share.load(), address_space_limit()});
}

std::string format_bytes(double bytes) {
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB"};
  std::size_t unit = 0;
  for (bytes /= 1024; bytes >= 1000 && unit + 1 < kUnits.size(); bytes /= 1024) ++unit;
  return fmt::format("{:.1f} {}", bytes, kUnits[unit]);
}

std::string format_available(double bytes) {
  const int ranks = memory_sharers;
  return format_bytes(bytes) +
         (ranks > 1 ? fmt::format(" (a share for each of the {} ranks on this machine)", ranks)
                    : "");
}

}  // namespace epigrid::host

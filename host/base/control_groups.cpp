#include "host/base/control_groups.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <fstream>
#include <optional>
#include <string>

namespace epigrid::host {
namespace {

namespace fs = std::filesystem;

using LimitReader = std::optional<double> (*)(const fs::path& group, bool is_version_2);

std::optional<double> bytes_left(const fs::path& group, bool is_version_2) {
  double left = 0;
  std::ifstream(group / (is_version_2 ? "memory.max" : "memory.limit_in_bytes")) >> left;
  // No limit is "max" in version 2, which is read as 0, and almost 2^63 in version 1.
  if (left <= 0 || left > 0x1p62) return {};
  const std::string anonymous = is_version_2 ? "anon" : "total_rss";
  const std::string shared = is_version_2 ? "shmem" : "total_shmem";
  std::ifstream uses(group / "memory.stat");
  std::string use;
  for (double bytes = 0; uses >> use >> bytes;) {
    if (use == anonymous || use == shared) left -= bytes;
  }
  return std::max(left, 0.0);
}

std::optional<double> quota(const fs::path& group, bool is_version_2) {
  double time = 0;
  double period = 0;
  if (is_version_2) {
    std::ifstream(group / "cpu.max") >> time >> period;
  } else if (std::ifstream(group / "cpu.cfs_quota_us") >> time; time > 0) {
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return time > 0 && period > 0 ? std::optional(time / period) : std::nullopt;
}

std::uint64_t identity_of(const fs::path& group) {
  struct stat status {};
  stat(group.c_str(), &status);
  return status.st_ino;
}

std::vector<GroupLimit> limits_of(const fs::path& root, const std::string& controller,
                                  LimitReader read) {
  std::vector<GroupLimit> limits;
  std::ifstream memberships(root / "proc/self/cgroup");
  // "4:cpu,cpuacct:/job/step", or in version 2 "0::/job/step". The path may have colons too.
  for (std::string number, controllers, path; std::getline(memberships, number, ':') &&
                                              std::getline(memberships, controllers, ':') &&
                                              std::getline(memberships, path);) {
    if (!controllers.empty() &&
        ("," + controllers + ",").find("," + controller + ",") == std::string::npos)
      continue;
    fs::path mount = root / "sys/fs/cgroup" / controllers;
    if (std::error_code unknown; !fs::exists(mount, unknown)) mount.replace_filename(controller);
    // A container may have its own group mounted as the top, so that the lower ones are missing.
    for (fs::path group = fs::path(path).relative_path();; group = group.parent_path()) {
      if (const auto amount = read(mount / group, controllers.empty()))
        limits.push_back({identity_of(mount / group), *amount});
      if (group.empty()) break;
    }
  }
  return limits;
}

}  // namespace

std::vector<GroupLimit> memory_limits(const fs::path& root) {
  return limits_of(root, "memory", bytes_left);
}

std::vector<GroupLimit> cpu_quotas(const fs::path& root) { return limits_of(root, "cpu", quota); }

}  // namespace epigrid::host

// Who holds a folder's lock, and what this machine can tell of whether they live.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace epigrid::host {

struct LockHolder {
  std::string host;
  std::int64_t process = 0;
  std::string started;       ///< Tells the process from a later one with its number.
  std::string boot;          ///< Tells machines apart, even if they have one name.
  std::string container;     ///< The name space in which the process has that number.
  std::uint64_t inode = 0;   ///< Of the lock file, to tell it from a copy.
  std::uint64_t device = 0;  ///< Of the folder, if the process also has `flock` on it, or else 0.

  static LockHolder this_process(std::uint64_t inode, std::uint64_t device);
  /// As one line, which is the lock file's content.
  std::string text() const;
  static std::optional<LockHolder> parse(const std::string& text);

  /// Nothing if this machine cannot tell. The arguments are as this process finds them.
  std::optional<bool> lives(std::uint64_t found_inode, std::uint64_t own_device) const;
};

}  // namespace epigrid::host

#include "host/output/folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "host/input_error.hpp"

namespace epigrid::host {
namespace {

namespace fs = std::filesystem;

bool flush_to_disk(const fs::path& path) {
  const int descriptor = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) return false;
  const bool flushed = fsync(descriptor) == 0;
  return close(descriptor) == 0 && flushed;
}

std::string last_error() { return std::generic_category().message(errno); }

/// Empty if nothing stands in the way of writing these files.
std::string obstacle(const fs::path& folder, std::span<const std::string> names, bool force) {
  for (const std::string& name : names) {
    std::error_code unknown;
    const fs::file_status status = fs::symlink_status(folder / name, unknown);
    if (fs::is_directory(status))
      return fmt::format("{} is a folder, and a result file needs that name", name);
    if (fs::exists(status) && !force) {
      return fmt::format(
          "the folder already holds results ({}); choose another, or add --force to replace them",
          name);
    }
  }
  return "";
}

}  // namespace

OutputFolder::OutputFolder(fs::path path, std::span<const std::string> names, bool force)
    : path_(std::move(path)) {
  const Origin origin{"--out " + path_.string(), ""};
  std::error_code error;
  fs::create_directories(path_, error);
  if (error) origin.fail("cannot create the folder: " + error.message());
  descriptor_ = open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor_ < 0) origin.fail("cannot open the folder: " + last_error());

  // Some cluster file systems have no locks. Only a lock that is held by another is a reason to
  // stop.
  const bool taken = flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  std::string problem =
      taken ? "another epigrid is writing to this folder" : obstacle(path_, names, force);
  if (problem.empty()) {
    const fs::path trial = staging_path("trial");
    if (!std::ofstream(trial)) problem = "cannot write in the folder: " + last_error();
    fs::remove(trial, error);
  }
  if (!problem.empty()) {
    close(descriptor_);
    origin.fail(problem);
  }
}

OutputFolder::~OutputFolder() {
  std::error_code ignored;
  for (const std::string& name : staged_) fs::remove(staging_path(name), ignored);
  close(descriptor_);
}

fs::path OutputFolder::staging_path(const std::string& name) const {
  std::string flat = name;
  std::replace(flat.begin(), flat.end(), '/', '-');
  return path_ / (".epigrid-partial-" + flat);
}

void OutputFolder::stage(const std::string& name, const std::function<void(std::ostream&)>& write) {
  staged_.push_back(name);
  std::ofstream file(staging_path(name), std::ios::binary);
  write(file);
  file.close();
  if (!file || !flush_to_disk(staging_path(name))) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot write " + (path_ / name).string());
  }
}

void OutputFolder::publish() {
  for (const std::string& name : staged_) fs::create_directories((path_ / name).parent_path());
  for (const std::string& name : staged_) fs::rename(staging_path(name), path_ / name);
  staged_.clear();
  fsync(descriptor_);
}

}  // namespace epigrid::host

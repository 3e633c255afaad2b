#include "host/store/folder.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <system_error>

#include "host/base/input_error.hpp"

namespace epigrid::host {
namespace {

namespace fs = std::filesystem;

/// Names every file that epigrid has published in the folder, so that it removes no others.
constexpr const char* kListName = ".epigrid-files";

std::string last_error() { return std::generic_category().message(errno); }

fs::file_status status_of(const fs::path& path) {
  std::error_code unknown;
  return fs::symlink_status(path.has_filename() ? path : path.parent_path(), unknown);
}

}  // namespace

OutputFolder::OutputFolder(fs::path path) : path_(std::move(path)) {
  const Origin origin{path_.string(), ""};
  std::error_code error;
  fs::create_directories(path_, error);
  if (error) origin.fail("cannot create the folder: " + error.message());
  descriptor_ = open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor_ < 0) origin.fail("cannot open the folder: " + last_error());

  // Some cluster file systems have no locks. Only one that another holds is a reason to stop.
  std::string problem;
  if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    problem = "another epigrid is writing to this folder";
  } else {
    if (!std::ofstream(staging_path(0))) problem = "cannot write in the folder: " + last_error();
    remove_drafts(path_);
  }
  if (!problem.empty()) {
    close(descriptor_);
    origin.fail(problem);
  }
}

OutputFolder::~OutputFolder() {
  remove_drafts(path_);
  close(descriptor_);
}

void OutputFolder::require_free(std::span<const std::string> names, std::string_view advice) const {
  for (const std::string& name : names) {
    std::error_code unknown;
    if (!fs::exists(status_of(path_ / name)) ||
        (name.ends_with('/') && fs::is_empty(path_ / name, unknown)))
      continue;
    Origin{path_.string(), ""}.fail(
        fmt::format("the folder already holds results ({}); choose another, or {}", name, advice));
  }
}

void OutputFolder::require_replaceable(std::span<const std::string> names) const {
  const std::set<std::string> own = published();
  const Origin origin{path_.string(), ""};
  for (const std::string& name : names) {
    const fs::file_status status = status_of(path_ / name);
    if (!fs::exists(status)) continue;
    if (fs::is_directory(status) != name.ends_with('/')) {
      origin.fail(fmt::format("{} is {}a folder, and the results need that name", name,
                              name.ends_with('/') ? "not " : ""));
    }
    if ((name == "scenario.toml" || (name.starts_with("inputs/") && !name.ends_with('/'))) &&
        !own.contains(name)) {
      origin.fail(fmt::format(
          "epigrid did not write {}, and will not replace it; choose another folder", name));
    }
  }
}

fs::path OutputFolder::staging_path(std::size_t index) const {
  return path_ / fmt::format("{}{}", kDraftPrefix, index);
}

void OutputFolder::stage(const std::string& name, const FileWriter& write) {
  write_draft(staging_path(staged_.size()), path_ / name, write);
  staged_.push_back(name);
}

void OutputFolder::stage_bytes(const std::string& name, std::string_view bytes) {
  stage(name, [&](std::ostream& out) { out << bytes; });
}

std::set<std::string> OutputFolder::published() const {
  std::set<std::string> names;
  std::ifstream list(path_ / kListName);
  for (std::string name; std::getline(list, name);) {
    // The folder may come from someone else, so the list must not lead out of it.
    const fs::path folder = fs::path(name).parent_path();
    const bool own_folder = (folder == "figures" || folder == "snapshots" || folder == "inputs") &&
                            fs::is_directory(status_of(path_ / folder));
    if ((folder.empty() || own_folder) && !name.empty() &&
        !fs::is_directory(status_of(path_ / name)))
      names.insert(name);
  }
  return names;
}

void OutputFolder::list_as_published(const std::set<std::string>& names) const {
  write_whole(path_ / kListName, [&](std::ostream& out) {
    for (const std::string& name : names) out << name << '\n';
  });
}

void OutputFolder::publish(Earlier earlier) {
  const std::set<std::string> fresh(staged_.begin(), staged_.end());
  std::set<std::string> all = published();
  all.insert(fresh.begin(), fresh.end());
  std::set<fs::path> folders;
  for (const std::string& name : fresh) folders.insert((path_ / name).parent_path());
  for (const fs::path& folder : folders) fs::create_directories(folder);
  list_as_published(all);
  for (std::size_t i = 0; i < staged_.size(); ++i) fs::rename(staging_path(i), path_ / staged_[i]);
  staged_.clear();
  for (const fs::path& folder : folders) sync_folder(folder);
  if (earlier == Earlier::kKeep || all == fresh) return;
  for (const std::string& name : all) {
    if (fresh.contains(name)) continue;
    fs::remove(path_ / name);
    std::error_code not_empty;
    if (fs::path(name).has_parent_path()) fs::remove((path_ / name).parent_path(), not_empty);
  }
  list_as_published(fresh);
}

}  // namespace epigrid::host

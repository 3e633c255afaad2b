// The output folder: results appear whole, and never over earlier ones unless that is asked for.
#pragma once

#include <filesystem>
#include <functional>
#include <ostream>
#include <span>
#include <string>
#include <vector>

namespace epigrid::host {

class OutputFolder {
 public:
  /// Creates the folder and tries it out, so that a run cannot end with nowhere to write. Throws
  /// InputError, also if it holds one of the `names` and `force` is not set.
  OutputFolder(std::filesystem::path path, std::span<const std::string> names, bool force);
  /// Removes what was staged and not published.
  ~OutputFolder();
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  /// Writes a file under a hidden name. Throws std::system_error.
  void stage(const std::string& name, const std::function<void(std::ostream&)>& write);
  /// Gives the staged files their names, in the order in which they were staged.
  void publish();

 private:
  std::filesystem::path staging_path(const std::string& name) const;

  std::filesystem::path path_;
  int descriptor_ = -1;  ///< Of the folder. It holds the lock.
  std::vector<std::string> staged_;
};

}  // namespace epigrid::host

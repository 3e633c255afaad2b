// The rest of epigrid's public C++ interface: what a front end such as the `epigrid` command needs.
#pragma once

#include <atomic>
#include <ostream>

#include "epigrid.hpp"

#pragma GCC visibility push(default)

namespace epigrid {

/// "stream version 1, with MPI"
std::string build_description();

/// A scenario that has not been read yet. A sweep's may lack the keys that it varies.
struct ScenarioFile {
  struct Override {
    std::string assignment;  ///< KEY=VALUE
    std::string flag{};      ///< How errors name it, if not as `--set KEY=VALUE`.
  };

  std::filesystem::path path;
  std::vector<Override> overrides{};

  Scenario load() const;
};

/// Any of these may be empty, and they may be called on another thread.
struct Listener {
  std::function<void(const std::string& warning)> warn{};
  /// Says what the jobs, which come next, run on.
  std::function<void(const std::string& message)> start{};
  /// Gets the closing tables before the files are written, so that a full disk loses nothing.
  std::function<void(const std::string& text)> conclude{};
};

struct FolderRun {
  RunOptions options;               ///< `out` is needed.
  std::vector<std::string> axes{};  ///< None for a run.
  std::string shard{};              ///< "I/N"
  /// Setting it saves the work and ends it with Interrupted. A signal handler may do that.
  std::atomic<bool>* stop = nullptr;
  /// Shares the jobs with the other MPI ranks, if the process was launched as one of several. A
  /// process can do that once, and only in a build with MPI.
  bool joins_ranks = false;
  Listener listener{};
  /// A sweep's points in place of a grid: so many within the axes, or the rows of a table.
  std::uint64_t sample = 0;
  TableFile points{};
};

/// Ends an MPI rank quietly, because another has failed and says why.
class OtherRankFailed : public std::exception {};

struct WorkDone {
  std::uint64_t cell_updates = 0;
  double seconds = 0;
  std::string shard;  ///< "I/N", or empty if the work is whole.
};

/// What `epigrid run` and `epigrid sweep` do. Of several ranks, only the first calls the listener's
/// `start` and `conclude`.
WorkDone run_in_folder(const ScenarioFile& file, const FolderRun& run);
/// What `epigrid fit` and `epigrid optimize` do. They have no shards, and do not read the run's
/// axes.
WorkDone fit_in_folder(const ScenarioFile& file, const FitOptions& fitting, const FolderRun& run);
WorkDone optimize_in_folder(const ScenarioFile& file, const SearchOptions& search,
                            const FolderRun& run);
/// The same for `epigrid threshold`, which needs no `out`.
WorkDone threshold_in_folder(const ScenarioFile& file, const ThresholdOptions& search, bool as_json,
                             const FolderRun& run);
/// It takes `out`, `force` and `report` from the options.
void merge(const std::vector<std::string>& shards, const RunOptions& options,
           const Listener& listener = {});
/// From the folder's checkpoint. Returns the report's path.
std::filesystem::path write_report(const std::filesystem::path& folder);
/// The same, with warnings about the folder's lock.
std::filesystem::path rebuild_report(const std::filesystem::path& folder, const Listener& listener);

/// What a command prints.
struct Findings {
  std::string text;
  std::vector<std::string> warnings{};
  std::string
      failure{};  ///< Of `analyze`, why there is no R0. Of `verify`, what must not be trusted.
  /// Of `analyze` and `age`. It replaces no file without `force`.
  std::function<void(const std::filesystem::path& folder, bool force)> save_figures{};
};

Findings check(const Scenario& scenario, const Hardware& hardware = {});
Findings analyze(const Scenario& scenario, bool as_json = false);
Findings age(const Scenario& scenario, bool as_json = false);
Findings verify(const Hardware& hardware = {}, bool with_speeds = true);

struct BenchOptions {
  std::uint32_t side = 4096;  ///< Of the large lattices.
  std::uint32_t steps = 200;
  double seconds = 1;       ///< That each timing lasts at least.
  std::uint32_t study = 0;  ///< Its row in the table, from 1, or 0 for all.
};

Findings bench(const Hardware& hardware = {}, const BenchOptions& options = {});
std::string describe_devices();
/// The built-in scenarios, each with the question that it answers.
std::string describe_examples();
/// As CSV, a row at a time.
void write_ode(std::ostream& out, const Scenario& scenario, const OdeOptions& options = {});

}  // namespace epigrid

#pragma GCC visibility pop
